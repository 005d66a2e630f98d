"""Make a candidate whole: drop deliveries that do nothing, and insert the work that is left."""

from __future__ import annotations

import math

from planners.anneal.run import LONG_ROUTE, MOST_DELIVERIES, Run, draw
from planners.evaluator.insertion import Insertion, cheapest_pickup, soonest_delivery
from planners.evaluator.instance import Instance, leg
from planners.evaluator.solution import Solution, has_room, insert, remove
from planners.observation.situation import NONE
from sar_gym.compiled.jit import helper
from sar_gym.compiled.random import branch, uniform
from sar_gym.compiled.records import Ints
from sar_gym.model.static import BASE, HOSPITAL
from sar_gym.model.tasks import is_depot, is_shared

_MOST_DETOUR_WEIGHT = 2.0  # of a pickup's detour beside the end of its route; drawn up to this
_UNLOADS = 0.5  # chance that a carrier goes by a hospital before a further delivery


@helper
def resume(instance: Instance, solution: Solution, visits: Ints) -> None:
    """Add what is still open of an earlier plan. Its depots become the flags of the next stop."""
    refill = unload = False
    for number in range(len(visits)):
        carrier, site = visits[number, 0], visits[number, 1]
        sort = instance.sites[site].sort
        same_route = number > 0 and visits[number - 1, 0] == carrier
        refill = (refill and same_route) or sort == BASE
        unload = (unload and same_route) or sort == HOSPITAL
        if not is_depot(sort) and instance.able[carrier, site] and solution.outcomes[site].left > 0:
            if has_room(solution, carrier):
                length = solution.routes[carrier].length
                insert(instance, solution, carrier, length, site, (refill, unload))
            refill = unload = False


@helper
def repair(instance: Instance, run: Run) -> bool:
    """Make one repair to an evaluated candidate. False if there is none to make."""
    solution, move = run.candidate, run.progress.move
    # One fire at a time, since it grows until it is out; then the victims, along the way.
    order, chosen, first = branch(run.progress.stream, move), NONE, math.inf
    for index in range(solution.edits.sites):
        site = solution.edited_sites[index]
        outcome = solution.outcomes[site]
        if outcome.deliveries and outcome.wasted != NONE:
            delivery = solution.deliveries[outcome.row, outcome.wasted]
            remove(instance, solution, delivery.carrier, delivery.stop)
            return True
        if outcome.left > 0 and run.given_up[site] != move:
            rank = uniform(order, site) - is_shared(instance.sites[site].sort)
            if rank < first:
                chosen, first = site, rank
    if chosen == NONE:
        return False
    if is_shared(instance.sites[chosen].sort):
        added = _add_delivery(instance, run, chosen)
    else:
        added = _add_pickup(instance, solution, chosen, _MOST_DETOUR_WEIGHT * draw(run))
    if not added:
        run.given_up[chosen] = move
    return True


@helper
def _add_delivery(instance: Instance, run: Run, site: int) -> bool:
    """At the end of the route that can bring water soonest."""
    solution, best, best_refill, soonest = run.candidate, NONE, False, math.inf
    for carrier, route in enumerate(solution.routes):
        may_win = route.time + leg(instance, carrier, route.place, site) < soonest
        if may_win and instance.able[carrier, site] and route.length < LONG_ROUTE:
            arrival, refill = soonest_delivery(instance, solution, carrier, site)
            if arrival < soonest:
                best, best_refill, soonest = carrier, refill, arrival
    if best == NONE or solution.outcomes[site].deliveries == MOST_DELIVERIES:
        return False
    via = best_refill, solution.routes[best].hospital != NONE and draw(run) < _UNLOADS
    insert(instance, solution, best, solution.routes[best].length, site, via)
    return True


@helper
def _add_pickup(instance: Instance, solution: Solution, site: int, detour_weight: float) -> bool:
    """In the route that then ends soonest or, by `detour_weight`, that it lengthens least."""
    best, where, least = NONE, Insertion(math.inf, 0, False), math.inf
    for carrier, route in enumerate(solution.routes):
        begins = max(route.end, route.time)
        if instance.able[carrier, site] and begins < least and has_room(solution, carrier):
            insertion = cheapest_pickup(instance, solution, carrier, site)
            score = begins + insertion.detour * (1 + detour_weight)
            if score < least:
                best, where, least = carrier, insertion, score
    if best == NONE:
        return False
    refill = unload = False
    if where.after_depots:  # it takes over those of the stop that it comes before
        after = solution.stops[best, where.before]
        refill, unload, after.unload = after.refill, after.unload, False
    insert(instance, solution, best, where.before, site, (refill, unload))
    return True
