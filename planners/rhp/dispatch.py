"""The dispatching rules: which tasks an agent may take next, and what that adds to g."""

from __future__ import annotations

from planners.evaluator.evaluation import can_append
from planners.evaluator.instance import sites_of
from planners.observation.situation import NONE
from planners.rhp.problem import Problem
from sar_gym.compiled.jit import inlined
from sar_gym.model.static import BASE, FIRE, HOSPITAL
from sar_gym.model.tasks import Payload, is_shared


@inlined
def may_take(problem: Problem, carrier: int, payload: Payload, site: int) -> bool:
    """Rule (7). Every task that an agent has the means for can start as soon as it is free.

    A fire can start only after the refill that it needs, so it becomes a child one level down.
    """
    if not can_append(problem.instance, carrier, payload, site):
        return False
    sort = problem.instance.sites[site].sort
    if sort == BASE:
        return _has_a_fire(problem, carrier)
    return sort == HOSPITAL or problem.schedule.outcomes[site].left > 0


@inlined
def _has_a_fire(problem: Problem, carrier: int) -> bool:
    for site in sites_of(problem.instance, FIRE):
        if problem.schedule.outcomes[site].left > 0 and problem.instance.able[carrier, site]:
            return True
    return False


@inlined
def earliest_end(problem: Problem, carrier: int) -> float:
    """A time before which the mission cannot end, by what the carrier's route ends with."""
    route = problem.schedule.routes[carrier]
    if route.hospital != NONE or route.length == 0:
        return route.end
    sort, outcome = problem.instance.sites[route.place].sort, problem.schedule.outcomes[route.place]
    if is_shared(sort) and outcome.left == 0:
        return outcome.time
    return 0.0 if sort == BASE else route.end
