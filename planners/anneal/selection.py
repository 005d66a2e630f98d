"""Where in the plan a move strikes: two places that are likely to have to do with each other."""

from __future__ import annotations

import math
from typing import NamedTuple

from planners.anneal.run import Run, draw, pick
from planners.evaluator.instance import Instance, sites_of
from planners.observation.situation import NONE
from sar_gym.compiled.jit import helper
from sar_gym.model.static import FIRE

_TRIES = 3  # for a carrier with many stops
_SAME, _ANYONE = 0.25, 0.2  # chances that the partner is the carrier itself, or any at all
_CARRIERS_PER_LOOK = 24  # a larger fleet takes more looks to find a neighbour
_ANY_TIME = 0.4  # chance that a gap is anywhere in its route


class Slot(NamedTuple):
    """A stop, or the gap before it. The index of a gap can be the route's length."""

    carrier: int
    stop: int


@helper
def some_stop(run: Run) -> Slot:
    """More likely one of a long route. Its carrier is NONE if a few tries find no stop."""
    routes, best, most = run.candidate.routes, NONE, 0
    for _ in range(_TRIES):
        carrier = pick(run, len(routes))
        if routes[carrier].length > most:
            best, most = carrier, routes[carrier].length
    return Slot(best, pick(run, most))


@helper
def gap_near(instance: Instance, run: Run, here: Slot) -> Slot:
    """Mostly at about the same time as a stop, in a route that passes near it."""
    solution, carrier = run.candidate, _partner(instance, run, here)
    length, index = solution.routes[carrier].length, 0
    if draw(run) < _ANY_TIME:
        return Slot(carrier, pick(run, length + 1))
    time = solution.stops[here.carrier, here.stop].time
    while index < length and solution.stops[carrier, index].time < time:
        index += 1
    return Slot(carrier, min(max(index + pick(run, 3) - 1, 0), length))


@helper
def some_fire(instance: Instance, run: Run, carrier: int) -> int:
    """Likely one of the carrier's. Some fire must burn."""
    length = run.candidate.routes[carrier].length
    if length:
        site = run.candidate.stops[carrier, pick(run, length)].site
        if instance.sites[site].sort == FIRE:
            return site
    return instance.first_site[FIRE] + pick(run, len(sites_of(instance, FIRE)))


@helper
def _partner(instance: Instance, run: Run, here: Slot) -> int:
    solution, lot = run.candidate, draw(run)
    if lot < _SAME:
        return here.carrier
    if lot < _SAME + _ANYONE:
        return pick(run, len(solution.routes))
    mine = instance.sites[solution.stops[here.carrier, here.stop].site]
    best, least = here.carrier, math.inf
    for _ in range(1 + len(solution.routes) // _CARRIERS_PER_LOOK):
        there = some_stop(run)
        if there.carrier != NONE and there.carrier != here.carrier:
            theirs = instance.sites[solution.stops[there.carrier, there.stop].site]
            distance = abs(theirs.x - mine.x) + abs(theirs.y - mine.y)
            if distance < least:
                best, least = there.carrier, distance
    return best
