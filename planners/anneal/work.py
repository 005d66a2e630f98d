"""A search in progress: the accepted plan, the change being tried, and how to take it back.

Only the routes and jobs that a change touches are forecast again, kept or put back. So a move costs
about the same for any size of fleet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.anneal.draft import Draft, copy_outcome, copy_route, empty_draft
from planners.anneal.problem import Problem
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.random import uniform
from sar_gym.compiled.records import Bits, Ints, Record, column, row


class Tally(Record):
    stream: Bits
    draws: int
    move: int  # the draw with which the present change began
    carriers: int  # that the change has touched
    sites: int
    forecasts: int
    accepted: int
    cost: float  # s, of the accepted plan
    route_cost: float  # the part of it that the routes' ends make
    limit: float  # the most that the change may cost
    best_cost: float


class Work(NamedTuple):
    tally: Tally
    draft: Draft  # with the change
    kept: Draft  # without it
    best: Draft  # the routes of the cheapest plan so far
    carriers: Ints  # the first `tally.carriers` have been touched
    sites: Ints


def new_work(problem: Problem, stream: Bits) -> Work:
    """Empty routes, as a change that touches everything and will be accepted at any cost."""
    terms, carriers = problem.terms, np.arange(len(problem.starts))
    sites = np.arange(terms.first_victim, terms.sites)
    tally = row(Tally, stream=stream, carriers=len(carriers), sites=len(sites))
    tally.limit = tally.best_cost = np.inf
    draft, kept, best = (empty_draft(problem) for _ in range(3))
    column(draft.routes, "stale")[:] = True
    column(draft.outcomes, "left")[sites] = column(problem.places, "need")[sites]
    return Work(tally, draft, kept, best, carriers, sites)


@helper
def draw(tally: Tally) -> float:
    """Evenly from [0, 1)."""
    tally.draws += 1
    return uniform(tally.stream, tally.draws)


@helper
def pick(tally: Tally, count: int) -> int:
    return int(draw(tally) * count)


@helper
def _add(members: Ints, count: int, member: int) -> int:
    for index in range(count):
        if members[index] == member:
            return count
    members[count] = member
    return count + 1


@inlined
def touch_route(work: Work, carrier: int) -> None:
    work.tally.carriers = _add(work.carriers, work.tally.carriers, carrier)
    work.draft.routes[carrier].stale = True


@inlined
def touch_job(work: Work, site: int) -> None:
    work.tally.sites = _add(work.sites, work.tally.sites, site)


@helper
def insert(work: Work, carrier: int, index: int, site: int, refill: bool, unload: bool) -> None:
    """There must be room for one more stop."""
    route, stops = work.draft.routes[carrier], work.draft.stops
    touch_route(work, carrier)
    for later in range(route.length, index, -1):
        stops[carrier, later] = stops[carrier, later - 1]
    route.length += 1
    stop = stops[carrier, index]
    stop.site, stop.refill, stop.unload = site, refill, unload


@helper
def remove(work: Work, carrier: int, index: int) -> None:
    route, stops = work.draft.routes[carrier], work.draft.stops
    touch_route(work, carrier)
    route.length -= 1
    for later in range(index, route.length):
        stops[carrier, later] = stops[carrier, later + 1]


@inlined
def has_room(draft: Draft, carrier: int) -> bool:
    return draft.routes[carrier].length < draft.stops.shape[1]


@helper
def close_change(problem: Problem, work: Work, accept: bool) -> None:
    """Make the two drafts the same again."""
    source, target = (work.draft, work.kept) if accept else (work.kept, work.draft)
    for index in range(work.tally.carriers):
        copy_route(source, target, work.carriers[index])
    for index in range(work.tally.sites):
        copy_outcome(source, target, work.sites[index], problem.terms.first_fire)
    work.tally.carriers = work.tally.sites = 0
