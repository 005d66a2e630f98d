"""What one more task would cost a route, in constant time for each position and with no edit."""

from __future__ import annotations

import math
from typing import NamedTuple

from planners.evaluator.demand import with_leftover
from planners.evaluator.instance import Instance, capabilities_of, depot_between, leg
from planners.evaluator.route import final_trip, position_of, visit
from planners.evaluator.solution import Solution, has_room
from planners.observation.situation import NONE
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import BASE, HOSPITAL
from sar_gym.model.tasks import can_start, payload_of, serve


class Insertion(NamedTuple):
    detour: float  # s by which the route then ends later
    before: int  # this stop
    after_depots: bool  # of that stop


@helper
def if_appended(
    instance: Instance, solution: Solution, carrier: int, site: int, refill: bool
) -> tuple[float, float]:
    """When the carrier would serve one more stop, and when it would be done. These are exact."""
    if not (instance.able[carrier, site] and has_room(solution, carrier)):
        return math.inf, math.inf
    route = solution.routes[carrier]
    stop = solution.stops[carrier, route.length]
    stop.site, stop.refill, stop.unload = site, refill, False
    at = visit(instance, carrier, position_of(route), stop, route.length, True)
    payload = with_leftover(solution, carrier, payload_of(stop), stop.source)
    if not can_start(instance.sites[site], capabilities_of(instance, carrier), payload):
        return math.inf, math.inf
    return at.time, final_trip(instance, carrier, at)[1]


@inlined
def soonest_delivery(
    instance: Instance, solution: Solution, carrier: int, site: int
) -> tuple[float, bool]:
    """When it could serve a shared task after its route, by the table, and if it must refill."""
    route = solution.routes[carrier]
    if can_start(instance.sites[site], capabilities_of(instance, carrier), payload_of(route)):
        return route.time + leg(instance, carrier, route.place, site), False
    base = depot_between(instance, carrier, route.place, site, BASE)
    way = leg(instance, carrier, route.place, base) + leg(instance, carrier, base, site)
    return math.inf if base == NONE else route.time + way, True


@helper
def cheapest_pickup(instance: Instance, solution: Solution, carrier: int, site: int) -> Insertion:
    """Where a victim lengthens a route least. It goes by the table, so may err by a reach a leg."""
    route, task = solution.routes[carrier], instance.sites[site]
    capabilities = capabilities_of(instance, carrier)
    # Going backwards: the fullest payload before the next hospital, and the trip to one if needed.
    fullest, extra = payload_of(route), 0.0
    least = leg(instance, carrier, route.place, site)
    if not can_start(task, capabilities, fullest):
        hospital = depot_between(instance, carrier, route.place, site, HOSPITAL)
        least += _detour(instance, carrier, route.place, hospital, site)
    least += _to_hospital(instance, carrier, site) + route.time - max(route.end, route.time)
    best = Insertion(least, route.length, False)
    if route.hospital == NONE and route.length:
        extra = _to_hospital(instance, carrier, route.place)
    for index in range(route.length - 1, -1, -1):
        stop, earlier = solution.stops[carrier, index], solution.stops[carrier, max(index - 1, 0)]
        if index == 0 and stop.site == instance.carriers[carrier].site:
            break
        place, target = earlier.site if index else route.origin, stop.site
        if stop.first_depot != NONE:
            detour = _detour(instance, carrier, stop.last_depot, site, target) + extra
            if detour < best.detour and can_start(task, capabilities, fullest):
                best = Insertion(detour, index, True)
            target = stop.first_depot
            if instance.sites[target].sort == HOSPITAL or stop.last_depot != target:
                fullest, extra = payload_of(instance.carriers[carrier]), 0.0
                if index:
                    before = payload_of(earlier)
                    fullest = serve(instance.sites[place], math.inf, capabilities, before).payload
        detour = _detour(instance, carrier, place, site, target) + extra
        if detour < best.detour and can_start(task, capabilities, fullest):
            best = Insertion(detour, index, False)
    return best


@inlined
def _to_hospital(instance: Instance, carrier: int, place: int) -> float:
    return leg(instance, carrier, place, depot_between(instance, carrier, place, NONE, HOSPITAL))


@inlined
def _detour(instance: Instance, carrier: int, place: int, site: int, target: int) -> float:
    there_and_on = leg(instance, carrier, place, site) + leg(instance, carrier, site, target)
    return there_and_on - leg(instance, carrier, place, target)
