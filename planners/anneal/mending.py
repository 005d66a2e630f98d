"""Make a changed plan whole again: drop pours that do nothing, and give out work that is left."""

from __future__ import annotations

import math

from planners.anneal.draft import LONG_ROUTE, MOST_POURS, Draft
from planners.anneal.problem import Problem
from planners.anneal.routes import base_between, hospital_between, leg
from planners.anneal.work import Work, draw, has_room, insert, remove
from planners.situation import NONE
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.random import branch, uniform

_MOST_THRIFT = 2.0  # weight of a pickup's detour beside the end of its route; drawn up to this


@helper
def mend(problem: Problem, work: Work) -> bool:
    """Make one repair, from an up-to-date forecast. False if there is none to make."""
    terms, tally, draft = problem.terms, work.tally, work.draft
    # One fire at a time, since it grows until it is out; then the victims, along the way.
    order, job, first = branch(tally.stream, tally.move), NONE, math.inf
    for index in range(tally.sites):
        site = work.sites[index]
        outcome = draft.outcomes[site]
        if outcome.pours and outcome.wasted != NONE:
            pour = draft.pours[site - terms.first_fire, outcome.wasted]
            remove(work, pour.carrier, pour.stop)
            return True
        if outcome.left > 0 and not outcome.hopeless:
            rank = uniform(order, site) + (site < terms.first_fire)
            if rank < first:
                job, first = site, rank
    if job == NONE:
        return False
    if job >= terms.first_fire:
        draft.outcomes[job].hopeless = not _add_pour(problem, work, job)
    elif _add_pickup(problem, work, job, _MOST_THRIFT * draw(tally)):
        draft.outcomes[job].left = 0
    else:
        draft.outcomes[job].hopeless = True
    return True


@helper
def _add_pour(problem: Problem, work: Work, site: int) -> bool:
    """At the end of the route that can bring water soonest."""
    draft, best, soonest = work.draft, NONE, math.inf
    for carrier in range(len(draft.routes)):
        route = draft.routes[carrier]
        arrival = route.time + leg(problem, carrier, route.place, site)
        if arrival >= soonest or not problem.able[carrier, site] or route.length >= LONG_ROUTE:
            continue
        if route.water == 0:
            base = base_between(problem, carrier, route.place, site)
            if base == NONE:
                continue
            arrival += _detour(problem, carrier, route.place, base, site)
        if arrival < soonest:
            best, soonest = carrier, arrival
    if best == NONE or draft.outcomes[site].pours == MOST_POURS:
        return False
    route = draft.routes[best]
    unload = route.load > 0 and draw(work.tally) < 0.5
    insert(work, best, route.length, site, route.water == 0, unload)
    return True


@helper
def _add_pickup(problem: Problem, work: Work, site: int, thrift: float) -> bool:
    """In the route that then ends soonest, or with `thrift`, that it lengthens least."""
    draft = work.draft
    best, best_index, best_late, least = NONE, 0, False, math.inf
    for carrier in range(len(draft.routes)):
        route = draft.routes[carrier]
        begins = max(route.end, route.time)
        if problem.able[carrier, site] and begins < least and has_room(draft, carrier):
            detour, index, late = _least_detour(problem, draft, carrier, site)
            score = begins + detour * (1 + thrift)
            if score < least:
                best, best_index, best_late, least = carrier, index, late, score
    if best == NONE:
        return False
    refill = unload = False
    if best_late:  # it takes over the depots of the stop that it comes before
        after = draft.stops[best, best_index]
        refill, unload, after.unload = after.refill, after.unload, False
    insert(work, best, best_index, site, refill, unload)
    return True


@helper
def _least_detour(
    problem: Problem, draft: Draft, carrier: int, site: int
) -> tuple[float, int, bool]:
    """For a pickup: about how many seconds, before which stop, and whether after its depots."""
    terms, start, route = problem.terms, problem.starts[carrier], draft.routes[carrier]
    hospital = hospital_between(problem, carrier, site, NONE)
    least = leg(problem, carrier, site, hospital) + route.time - max(route.end, route.time)
    if route.load == start.seats:
        least = leg(problem, carrier, site, hospital) + leg(problem, carrier, route.hospital, site)
    else:
        least += leg(problem, carrier, route.place, site)
    best, late = route.length, False
    # Going backwards: the most on board until the next hospital, and the trip to add if none comes.
    peak, extra = route.load, 0.0
    if route.load == 0 and route.length:
        hospital = hospital_between(problem, carrier, route.place, NONE)
        extra = leg(problem, carrier, route.place, hospital)
    for index in range(route.length - 1, -1, -1):
        stop = draft.stops[carrier, index]
        if index == 0 and stop.site == start.heading:
            break
        place, target = draft.stops[carrier, index - 1].site if index else route.origin, stop.site
        if stop.first_depot != NONE:
            detour = _detour(problem, carrier, stop.last_depot, site, target) + extra
            if peak < start.seats and detour < least:
                least, best, late = detour, index, True
            target = stop.first_depot
            if max(stop.first_depot, stop.last_depot) >= terms.first_hospital:
                peak, extra = start.load, 0.0
                if index:
                    earlier = draft.stops[carrier, index - 1]
                    peak = earlier.load + (earlier.site < terms.first_fire)
        detour = _detour(problem, carrier, place, site, target) + extra
        if peak < start.seats and detour < least:
            least, best, late = detour, index, False
    return least, best, late


@inlined
def _detour(problem: Problem, carrier: int, place: int, site: int, target: int) -> float:
    there_and_on = leg(problem, carrier, place, site) + leg(problem, carrier, site, target)
    return there_and_on - leg(problem, carrier, place, target)
