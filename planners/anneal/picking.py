"""Where in the plan a move strikes: two places that are likely to have to do with each other."""

from __future__ import annotations

import math
from typing import NamedTuple

from planners.anneal.problem import Problem
from planners.anneal.work import Work, draw, pick
from planners.situation import NONE
from sar_gym.compiled.jit import helper

_TRIES = 3  # for a carrier with many stops
_SAME, _ANYONE = 0.25, 0.2  # chances that the partner is the carrier itself, or any at all
_CARRIERS_PER_LOOK = 24  # a larger fleet takes more looks to find a neighbour
_ANY_TIME = 0.4  # chance that a gap is anywhere in its route


class Position(NamedTuple):
    """A stop, or the gap before it. The index of a gap can be the route's length."""

    carrier: int
    stop: int


@helper
def some_stop(work: Work) -> Position:
    """More likely one of a long route. Its carrier is NONE if a few tries find no stop."""
    routes, best, most = work.draft.routes, NONE, 0
    for _ in range(_TRIES):
        carrier = pick(work.tally, len(routes))
        if routes[carrier].length > most:
            best, most = carrier, routes[carrier].length
    return Position(best, pick(work.tally, most))


@helper
def gap_near(problem: Problem, work: Work, here: Position) -> Position:
    """Mostly at about the same time as a stop, in a route that passes near it."""
    draft, carrier = work.draft, _partner(problem, work, here)
    length, index = draft.routes[carrier].length, 0
    if draw(work.tally) < _ANY_TIME:
        return Position(carrier, pick(work.tally, length + 1))
    time = draft.stops[here.carrier, here.stop].time
    while index < length and draft.stops[carrier, index].time < time:
        index += 1
    return Position(carrier, min(max(index + pick(work.tally, 3) - 1, 0), length))


@helper
def some_fire(problem: Problem, work: Work, carrier: int) -> int:
    """Likely one of the carrier's. Some fire must burn."""
    terms, length = problem.terms, work.draft.routes[carrier].length
    site = work.draft.stops[carrier, pick(work.tally, length)].site if length else NONE
    if site < terms.first_fire:
        site = terms.first_fire + pick(work.tally, terms.sites - terms.first_fire)
    return site


@helper
def _partner(problem: Problem, work: Work, here: Position) -> int:
    draft, lot = work.draft, draw(work.tally)
    if lot < _SAME:
        return here.carrier
    if lot < _SAME + _ANYONE:
        return pick(work.tally, len(draft.routes))
    mine = problem.places[draft.stops[here.carrier, here.stop].site]
    best, least = here.carrier, math.inf
    for _ in range(1 + len(draft.routes) // _CARRIERS_PER_LOOK):
        there = some_stop(work)
        if there.carrier != NONE and there.carrier != here.carrier:
            theirs = problem.places[draft.stops[there.carrier, there.stop].site]
            distance = abs(theirs.x - mine.x) + abs(theirs.y - mine.y)
            if distance < least:
                best, least = there.carrier, distance
    return best
