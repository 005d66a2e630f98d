"""The annealing loop: change the plan, forecast it, mend it, and keep the change or take it back.

Work is counted in forecasts: one for each route that is played forward.
"""

from __future__ import annotations

import math

from planners.anneal.cost import job_cost, route_cost
from planners.anneal.draft import copy_route
from planners.anneal.fires import burn, enter_pours, withdraw_pours
from planners.anneal.mending import mend
from planners.anneal.moves import propose
from planners.anneal.problem import Problem
from planners.anneal.routes import follow
from planners.anneal.work import Work, close_change, draw, touch_job
from planners.situation import NONE
from sar_gym.compiled.jit import helper, inlined, kernel
from sar_gym.compiled.reference import by_reference

_GRACE = 1.0  # by how many shares a change may be too dear while mending can still save it


@kernel
def anneal(problem: Problem, work: Work, until: int, heat: float, ruin: bool) -> None:
    """Go on until `until` forecasts have been made. It can stop and resume in mid-change."""
    tally, given, doing = work.tally, by_reference(problem), by_reference(work)
    while tally.forecasts < until:
        if tally.forecasts and not (tally.carriers and mend(given, doing)):
            if tally.carriers:
                _judge(given, doing)
            # Metropolis' rule, drawn beforehand so that a hopeless change can be cut short.
            tally.limit = tally.cost - heat * _share(doing) * math.log(1 - draw(tally))
            tally.move = tally.draws
            propose(given, doing, ruin)
        if not _forecast(given, doing):
            close_change(given, doing, False)


@inlined
def _share(work: Work) -> float:
    """One carrier's share of the cost: the unit of heat, for any map and fleet."""
    return work.tally.route_cost / len(work.draft.routes)


@helper
def _forecast(problem: Problem, work: Work) -> bool:
    """Bring the draft up to date. False, early, if its routes alone rule the change out."""
    tally, draft, followed = work.tally, work.draft, 0
    for index in range(tally.carriers):
        if draft.routes[work.carriers[index]].stale:
            follow(problem, draft, work.carriers[index])
            followed += 1
    tally.forecasts += max(followed, 1)
    if not followed:
        return True
    if route_cost(draft) - tally.route_cost > tally.limit - tally.cost + _GRACE * _share(work):
        return False
    for index in range(tally.carriers):
        if draft.routes[work.carriers[index]].stale:
            _refile(problem, work, work.carriers[index])
    _burn_stale(problem, work)
    return True


@helper
def _refile(problem: Problem, work: Work, carrier: int) -> None:
    """Tell the fires of a route's new pours."""
    for draft in (work.kept, work.draft):
        for index in range(draft.routes[carrier].length):
            if draft.stops[carrier, index].site >= problem.terms.first_fire:
                touch_job(work, draft.stops[carrier, index].site)
    for index in range(work.tally.sites):
        withdraw_pours(problem, work.draft, work.sites[index], carrier)
    enter_pours(problem, work.draft, carrier)
    work.draft.routes[carrier].stale = False


@helper
def _burn_stale(problem: Problem, work: Work) -> None:
    """Leftover water ties a fire to later pours, but never to its own past, so this ends."""
    draft, again = work.draft, True
    while again:
        again = False
        for index in range(work.tally.sites):
            site = work.sites[index]
            if draft.outcomes[site].stale and burn(problem, draft, site):
                for number in range(draft.outcomes[site].pours):
                    onward = draft.pours[site - problem.terms.first_fire, number].onward
                    if onward != NONE:
                        touch_job(work, onward)
                        draft.outcomes[onward].stale = again = True


@helper
def _judge(problem: Problem, work: Work) -> None:
    tally, draft = work.tally, work.draft
    for index in range(tally.sites):
        draft.outcomes[work.sites[index]].hopeless = False
    of_routes = route_cost(draft)
    cost = of_routes + job_cost(problem, draft)
    close_change(problem, work, cost <= tally.limit)
    if cost <= tally.limit:
        tally.cost, tally.route_cost, tally.accepted = cost, of_routes, tally.accepted + 1
        if cost < tally.best_cost:
            tally.best_cost = cost
            for carrier in range(len(draft.routes)):
                copy_route(draft, work.best, carrier)
