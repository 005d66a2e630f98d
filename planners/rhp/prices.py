"""The weights and prices that make the bound of `bound.py` highest, fitted once at the root."""

from __future__ import annotations

import math

from planners.rhp.bound import balanced_finish
from planners.rhp.problem import Problem, demand_of
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.unboxed import fill

_MOST_TYPES = 6  # up to here every subset of the types is tried
_LEAST_WEIGHT = 1e-6  # of a type that has a carrier
_MOST_CLIMBS = 100


@helper
def weigh_by_speed(problem: Problem) -> None:
    """A first guess: how fast each type works, beside the fastest, on what it can serve."""
    fill(problem.weights, 0.0)
    for resource in problem.resources:
        problem.weights[resource.type] = 1.0
    _set_prices(problem)
    for agent_type in range(len(problem.weights)):
        own = fastest = 0.0
        for site in problem.tasks:
            if problem.effort[agent_type, site] < math.inf:
                own += demand_of(problem, site) * problem.effort[agent_type, site]
                fastest += demand_of(problem, site) * problem.prices[site]
        problem.weights[agent_type] *= max(fastest / own if own > 0 else 0.0, _LEAST_WEIGHT)
    _set_prices(problem)


@helper
def fit_weights(problem: Problem) -> None:
    """Climb. A price follows the cheapest type, so types that tie must be scaled together."""
    types = len(problem.weights)
    best, factor = balanced_finish(problem), 2.0
    for _ in range(_MOST_CLIMBS):
        start = best
        for subset in range(1, 2**types - 1 if types <= _MOST_TYPES else 2 * types + 1):
            if not _scale(problem, subset, factor):
                continue
            _set_prices(problem)
            value = balanced_finish(problem)
            if value > best * (1 + 1e-5):
                best = value
            else:
                _scale(problem, subset, 1 / factor)
        if best == start:
            factor = math.sqrt(factor)
            if factor < 1.001:
                break
    _set_prices(problem)


@helper
def _scale(problem: Problem, subset: int, factor: float) -> bool:
    """Scale some types' weights. False, with nothing done, if a smaller subset does the same."""
    types = len(problem.weights)
    for agent_type in range(types):
        is_absent = problem.weights[agent_type] == 0
        if is_absent and types <= _MOST_TYPES and _holds(subset, agent_type, types):
            return False
    for agent_type in range(types):
        if _holds(subset, agent_type, types):
            problem.weights[agent_type] *= factor
    return True


@inlined
def _holds(subset: int, agent_type: int, types: int) -> bool:
    if types <= _MOST_TYPES:
        return subset >> agent_type & 1 == 1
    return (agent_type == subset % types) == (subset <= types)  # one type, or all but one


@helper
def _set_prices(problem: Problem) -> None:
    for site in problem.tasks:
        price = math.inf
        for agent_type in range(len(problem.weights)):
            if problem.weights[agent_type] > 0:
                price = min(price, problem.weights[agent_type] * problem.effort[agent_type, site])
        problem.prices[site] = price if price < math.inf else 0.0
