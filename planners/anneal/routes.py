"""The forecast of one route: where its carrier calls, and when. It depends on no other route."""

from __future__ import annotations

import math
from typing import NamedTuple

from planners.anneal.draft import Draft, Stop
from planners.anneal.problem import Problem
from planners.situation import NONE
from planners.trips import Gait, end_of_trip
from sar_gym.compiled.jit import helper, inlined


class Spot(NamedTuple):
    """A carrier that has just served a place. It stands up to `reach` short of it."""

    place: int
    x: float
    y: float
    time: float


@helper
def follow(problem: Problem, draft: Draft, carrier: int) -> None:
    """Fill in the route's times, depots and loads from its stops."""
    start, route = problem.starts[carrier], draft.routes[carrier]
    bound = route.length > 0 and draft.stops[carrier, 0].site == start.heading
    spot, water, load = _set_out(problem, carrier, bound)
    route.origin, route.end, poured = spot.place, math.inf, False
    for index in range(route.length):
        stop = draft.stops[carrier, index]
        if not problem.able[carrier, stop.site]:
            return
        fire = stop.site >= problem.terms.first_fire
        if fire and (water == start.tank or (water == 0 and not poured)):
            stop.refill = True  # to go without makes sense only with what a fire may leave over
        refill = stop.refill and water < start.tank and start.can_refill
        unload = load > 0 and (stop.unload or (load == start.seats and not fire))
        stop.first_depot = stop.last_depot = NONE
        if (refill or unload) and (index > 0 or not bound):
            spot = _call_at_depots(problem, carrier, spot, stop, refill, unload)
            water, load = start.tank if refill else water, 0 if unload else load
        spot = _go(problem, carrier, spot, stop.site)
        if spot.time > problem.places[stop.site].gone:
            return
        stop.time, stop.water, stop.load = spot.time, water, load
        if fire:
            water, poured = 0.0, True
        else:
            load += 1
    route.place, route.time, route.water, route.load = spot.place, spot.time, water, load
    route.hospital, route.end = NONE, spot.time if route.length else 0.0
    if load > 0:
        route.hospital = hospital_between(problem, carrier, spot.place, NONE)
        route.end = _go(problem, carrier, spot, route.hospital).time


@inlined
def _set_out(problem: Problem, carrier: int, bound: bool) -> tuple[Spot, float, int]:
    """The carrier, its water and its load, after any task under way that is not its first stop."""
    terms, start = problem.terms, problem.starts[carrier]
    home = problem.places[terms.sites + carrier]
    spot = Spot(terms.sites + carrier, home.x, home.y, start.time)
    water, load = start.water, start.load
    if start.heading != NONE and not bound:
        spot = _go(problem, carrier, spot, start.heading)
        if start.heading < terms.first_hospital:
            water = start.tank
        elif start.heading < terms.first_victim:
            load = 0
        elif start.heading >= terms.first_fire:
            water = 0.0
    return spot, water, load


@inlined
def leg(problem: Problem, carrier: int, place: int, site: int) -> float:
    """Seconds from the very middle of a place; 0 if the site is NONE."""
    return 0.0 if site == NONE else problem.travel[problem.starts[carrier].type, place, site]


@inlined
def base_between(problem: Problem, carrier: int, place: int, site: int) -> int:
    return _depot_between(problem, carrier, place, site, 0, problem.terms.first_hospital)


@inlined
def hospital_between(problem: Problem, carrier: int, place: int, site: int) -> int:
    terms = problem.terms
    return _depot_between(problem, carrier, place, site, terms.first_hospital, terms.first_victim)


@inlined
def _depot_between(
    problem: Problem, carrier: int, place: int, site: int, first: int, end: int
) -> int:
    """Of the depots `first` to `end`, the one that is least out of the way, or NONE."""
    best, least = NONE, math.inf
    for depot in range(first, end):
        seconds = leg(problem, carrier, place, depot) + leg(problem, carrier, depot, site)
        if seconds < least and problem.able[carrier, depot]:
            best, least = depot, seconds
    return best


@inlined
def _call_at_depots(
    problem: Problem, carrier: int, spot: Spot, stop: Stop, refill: bool, unload: bool
) -> Spot:
    """Go by a base, a hospital, or both in the quicker order, and note them in the stop."""
    place, site = spot.place, stop.site
    first = base_between(problem, carrier, place, site) if refill else NONE
    last = hospital_between(problem, carrier, place, site) if unload else first
    forth = leg(problem, carrier, place, first) + leg(problem, carrier, last, site)
    if not refill:
        first = last
    elif unload and leg(problem, carrier, place, last) + leg(problem, carrier, first, site) < forth:
        first, last = last, first
    spot = _go(problem, carrier, spot, first)
    stop.first_depot, stop.first_time = first, spot.time
    if last != first:
        spot = _go(problem, carrier, spot, last)
    stop.last_depot, stop.last_time = last, spot.time
    return spot


@inlined
def _go(problem: Problem, carrier: int, spot: Spot, site: int) -> Spot:
    terms, here, there = problem.terms, problem.places[spot.place], problem.places[site]
    gait = Gait(problem.starts[carrier].speed, terms.tick, terms.reach, terms.gain)
    tabled = leg(problem, carrier, spot.place, site)
    x, y, seconds = end_of_trip(
        gait, tabled, (here.x, here.y), (spot.x, spot.y), (there.x, there.y)
    )
    return Spot(site, x, y, spot.time + seconds)
