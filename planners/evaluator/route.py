"""One route played forward: where its carrier calls, when, and with what on board.

It depends on no other route. What a shared task leaves in the tank does, so a route takes it to be
nothing and notes which stop it would come from. `demand` works out the rest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planners.evaluator.instance import Instance, capabilities_of, depot_between, leg
from planners.evaluator.solution import Route, Solution, Stop
from planners.observation.situation import NONE
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import BASE, HOSPITAL
from sar_gym.model.tasks import (
    Payload,
    can_start,
    depot_for,
    gains_from,
    is_depot,
    is_shared,
    payload_of,
    serve,
    set_payload,
)
from sar_gym.routing.terrain import length

_ROUNDING = 1e-4  # ticks; the observation is float32


class Position(NamedTuple):
    """A carrier that has just served a place. It stands up to a reach short of it."""

    place: int
    x: float
    y: float
    time: float  # infinite if the rules do not let it get this far
    payload: Payload
    source: int  # its last stop at a shared task, unless it has refilled since


@helper
def follow(instance: Instance, solution: Solution, carrier: int) -> None:
    """Fill in the route's times, depots and payloads from its stops."""
    start, route = instance.carriers[carrier], solution.routes[carrier]
    at = Position(len(instance.sites) + carrier, start.x, start.y, 0.0, payload_of(start), NONE)
    # An agent keeps its task, so it goes there first even if the route leaves that out.
    under_way = route.length > 0 and solution.stops[carrier, 0].site == start.site
    if start.site == NONE:
        at = _at_time(at, start.eta)
    elif not under_way:
        at = _go(instance, carrier, at, start.site)
        sort = instance.sites[start.site].sort
        if is_depot(sort) or (is_shared(sort) and at.time <= instance.taken_at[start.site]):
            at = _serve(instance, carrier, at, NONE)
    route.origin = at.place
    for index in range(route.length):
        stop = solution.stops[carrier, index]
        at = visit(instance, carrier, at, stop, index, index > 0 or not under_way)
        if at.time == math.inf:
            break
    end_route(instance, carrier, route, at)


@inlined
def visit(
    instance: Instance, carrier: int, at: Position, stop: Stop, index: int, may_detour: bool
) -> Position:
    """Go to a stop and serve it, by the depots that it asks for or cannot do without."""
    if not instance.able[carrier, stop.site]:
        return _at_time(at, math.inf)
    task, capabilities = instance.sites[stop.site], capabilities_of(instance, carrier)
    shared, refill, unload = is_shared(task.sort), stop.refill, stop.unload
    if not ((shared and at.source != NONE) or can_start(task, capabilities, at.payload)):
        refill |= depot_for(task.sort) == BASE
        unload |= depot_for(task.sort) == HOSPITAL
    may_refill = gains_from(BASE, capabilities, at.payload)
    # So that the stop still has water if a search puts another fire before it.
    stop.refill = refill or (shared and not may_refill)
    refill &= may_refill
    unload &= gains_from(HOSPITAL, capabilities, at.payload)
    stop.first_depot = stop.last_depot = NONE
    if (refill or unload) and may_detour:
        at = _go_by_depots(instance, carrier, at, stop, refill, unload)
    at = _go(instance, carrier, at, stop.site)
    stop.time, stop.source = at.time, at.source if shared else NONE
    set_payload(stop, at.payload)
    allowed = stop.source != NONE or can_start(task, capabilities, at.payload)
    if allowed and at.time <= instance.taken_at[stop.site]:
        return _serve(instance, carrier, at, index)
    return _at_time(at, math.inf)


@inlined
def end_route(instance: Instance, carrier: int, route: Route, at: Position) -> None:
    """Note where the stops leave the carrier, and when it has brought in those on board."""
    route.place, route.x, route.y, route.time, payload, route.source = at
    set_payload(route, payload)
    route.hospital, route.end = final_trip(instance, carrier, at)
    if route.length == 0 and route.hospital == NONE and not _is_delivering(instance, carrier):
        route.end = 0.0


@inlined
def _is_delivering(instance: Instance, carrier: int) -> bool:
    site = instance.carriers[carrier].site
    return site != NONE and instance.sites[site].sort == HOSPITAL


@inlined
def final_trip(instance: Instance, carrier: int, at: Position) -> tuple[int, float]:
    """The hospital that is still to be called at, or NONE, and the time when all is done."""
    is_loaded = gains_from(HOSPITAL, capabilities_of(instance, carrier), at.payload)
    if at.time == math.inf or not is_loaded:
        return NONE, at.time
    hospital = depot_between(instance, carrier, at.place, NONE, HOSPITAL)
    return hospital, _go(instance, carrier, at, hospital).time


@inlined
def position_of(route: Route) -> Position:
    return Position(route.place, route.x, route.y, route.time, payload_of(route), route.source)


@inlined
def _at_time(at: Position, time: float) -> Position:
    return Position(at.place, at.x, at.y, time, at.payload, at.source)


@inlined
def _go_by_depots(
    instance: Instance, carrier: int, at: Position, stop: Stop, refill: bool, unload: bool
) -> Position:
    """A base, a hospital, or both in the quicker order. They are noted in the stop."""
    place, site = at.place, stop.site
    first = depot_between(instance, carrier, place, site, BASE) if refill else NONE
    last = depot_between(instance, carrier, place, site, HOSPITAL) if unload else NONE
    if first == NONE or last == NONE:
        first = last = max(first, last)
    else:
        forth = leg(instance, carrier, place, first) + leg(instance, carrier, last, site)
        if leg(instance, carrier, place, last) + leg(instance, carrier, first, site) < forth:
            first, last = last, first
    if first != NONE:
        at = _serve(instance, carrier, _go(instance, carrier, at, first), NONE)
    stop.first_depot, stop.first_time = first, at.time
    if last != first:
        at = _serve(instance, carrier, _go(instance, carrier, at, last), NONE)
    stop.last_depot, stop.last_time = last, at.time
    return at


@inlined
def _serve(instance: Instance, carrier: int, at: Position, stop: int) -> Position:
    """As if the task could take all that the carrier brings."""
    task = instance.sites[at.place]
    payload = serve(task, math.inf, capabilities_of(instance, carrier), at.payload).payload
    source = stop if is_shared(task.sort) else NONE if task.sort == BASE else at.source
    return Position(at.place, at.x, at.y, at.time, payload, source)


@inlined
def _go(instance: Instance, carrier: int, at: Position, site: int) -> Position:
    """Where and when the carrier is in reach of a site. On open ground it is the world's answer.

    The table's times run from the very middle of a place. But an agent serves a place from up to a
    reach away, and only at the end of a tick.
    """
    start, there, options = instance.carriers[carrier], instance.sites[site], instance.options
    speed, reach = instance.networks[start.type].top_speed, options.reach
    from_x, from_y = start.x, start.y
    if at.place < len(instance.sites):
        from_x, from_y = instance.sites[at.place].x, instance.sites[at.place].y
    dx, dy = there.x - at.x, there.y - at.y
    distance, tabled = length(dx, dy), length(there.x - from_x, there.y - from_y)
    further = max(distance, reach) - max(tabled, reach)
    seconds = instance.travel[start.type, at.place, site] + further * (1 / speed)
    whole = max(float(np.ceil(seconds * (1 / options.tick) - _ROUNDING)), 1.0) * options.tick
    # The rest of the last tick takes it a little closer than `reach`.
    near = min(distance, reach)
    short = max(near - (whole - seconds) * speed, near * (1 - options.gain))
    share = short * (1 / max(distance, 1e-12))
    x, y = there.x - dx * share, there.y - dy * share
    return Position(site, x, y, at.time + whole, at.payload, at.source)
