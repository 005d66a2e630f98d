"""h: a compiled lower bound on the load-balancing LP (9), from its dual.

Give each agent type a weight w, and each demand the price p = min over types of w T / C. Then every
solution of (9) has s >= (sum of p R + sum of w y) / sum of w. The best weights reach the LP's value.
"""

from __future__ import annotations

import math

from planners.rhp.problem import Problem, Worker
from sar_gym.jit import helper, inlined

_MOST_SUBSETS = 6  # types up to which every subset of them is tried


@helper
def balanced_finish(problem: Problem) -> float:
    """When the fleet would be done if it could share out what is left in any fractions."""
    work = priced_work(problem)
    if work == 0:
        return 0.0
    finish = math.inf
    while True:  # an agent that is not ready by then takes no share
        total, weight = work, 0.0
        for worker in problem.workers:
            if not worker.retired and worker.ready < finish:
                total += problem.weights[worker.kind] * worker.ready
                weight += problem.weights[worker.kind]
        if weight == 0:
            return 0.0
        if total / weight >= finish:
            return finish
        finish = total / weight


@inlined
def priced_work(problem: Problem) -> float:
    work = 0.0
    for site in range(problem.situation.first_victim, len(problem.jobs)):
        work += problem.prices[site] * (problem.jobs[site].demand + problem.jobs[site].offspring)
    return work


@helper
def update_ready(problem: Problem, worker: Worker) -> None:
    """(9) counts round trips from a depot. Say when a worker in the field is as good as at one."""
    sites = len(problem.situation.sites)
    if problem.method.cautious:
        # Its first trip may be half made already, so it is given the longest one for free.
        kind, head_start = problem.setting.kinds[worker.kind], 0.0
        for site in range(problem.situation.first_victim, sites):
            if problem.effort[worker.kind, site] < math.inf:
                capacity = kind.water if site >= problem.situation.first_fire else kind.seats
                head_start = max(head_start, 2 * capacity * problem.effort[worker.kind, site])
        worker.ready = worker.time - head_start
        return
    lag = _way_back(problem, worker, worker.origin)
    weight = problem.weights[worker.kind]
    if worker.water > 0 and weight > 0:
        for site in range(problem.situation.first_fire, sites):
            job, way = problem.jobs[site], problem.travel[worker.origin, site]
            if job.open and way < math.inf:
                worth = problem.prices[site] * min(worker.water, job.demand) / weight
                back = _way_back(problem, worker, worker.kind * sites + site)
                lag = min(lag, way + back - worth)
    worker.ready = worker.time + lag


@inlined
def _way_back(problem: Problem, worker: Worker, origin: int) -> float:
    base, hospital = problem.to_base[origin], problem.to_hospital[origin]
    if worker.load:
        return hospital
    if base < math.inf and problem.situation.first_fire < len(problem.situation.sites):
        return base
    return min(base, hospital) if min(base, hospital) < math.inf else 0.0


@helper
def fit_weights(problem: Problem) -> None:
    """Climb to the weights with the highest bound, and set the prices from them.

    Scaling a subset of the types is enough to get off every ridge of this function.
    """
    weights, types = problem.weights, len(problem.weights)
    _even_weights(problem)
    best, factor = _dual_value(problem), 2.0
    climbs = 0
    while factor > 1.0001:
        improved = False
        for subset in range(1, 2**types - 1 if types <= _MOST_SUBSETS else 2 * types + 1):
            if _scale(problem, subset, factor):
                value = _dual_value(problem)
                if value > best * (1 + 1e-9):
                    best, improved = value, True
                else:
                    _scale(problem, subset, 1 / factor)
        climbs += 1
        if not improved or climbs >= problem.method.floor:
            factor, climbs = math.sqrt(factor), 0
        if problem.method.floor == 0:
            _even_weights(problem)
            break
    _dual_value(problem)


@helper
def _even_weights(problem: Problem) -> None:
    """Weigh each type by how fast it works, beside the fastest, on what it can serve."""
    for kind in range(len(problem.weights)):
        problem.weights[kind] = 0.0
    for worker in problem.workers:
        problem.weights[worker.kind] = 1.0
    _dual_value(problem)
    for kind in range(len(problem.weights)):
        own = fastest = 0.0
        for site in range(problem.situation.first_victim, len(problem.jobs)):
            if problem.effort[kind, site] < math.inf:
                own += problem.jobs[site].demand * problem.effort[kind, site]
                fastest += problem.jobs[site].demand * problem.prices[site]
        problem.weights[kind] *= max(fastest / own, 1e-6) if own > 0 else 1e-6


@helper
def _scale(problem: Problem, subset: int, factor: float) -> bool:
    """Scale some types' weights. False, with nothing done, if one of them has no carrier."""
    types = len(problem.weights)
    for kind in range(types):
        if types <= _MOST_SUBSETS and subset >> kind & 1 and problem.weights[kind] == 0:
            return False
    for kind in range(types):
        if types <= _MOST_SUBSETS:
            member = subset >> kind & 1 == 1
        else:  # one type, or all but one
            member = (kind == subset % types) == (subset <= types)
        if member:
            problem.weights[kind] *= factor
    return True


@helper
def _dual_value(problem: Problem) -> float:
    """Set the prices from the weights, and return the bound that they give."""
    for site in range(problem.situation.first_victim, len(problem.jobs)):
        price = math.inf
        for kind in range(len(problem.weights)):
            if problem.weights[kind] > 0:
                price = min(price, problem.weights[kind] * problem.effort[kind, site])
        problem.prices[site] = price if price < math.inf else 0.0
    return balanced_finish(problem)
