"""h: a compiled lower bound on the load-balancing LP (9), from its dual.

Give each agent type a weight w, and each demand the price p = min over types of w T / C. Then every
solution of (9) has s >= (sum of p R + sum of w y) / sum of w. The best weights make it exact.
"""

from __future__ import annotations

import math

from planners.rhp.problem import Problem, Worker, origin_at, slack
from sar_gym.compiled.jit import helper, inlined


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
                total += problem.weights[worker.type] * worker.ready
                weight += problem.weights[worker.type]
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
    if problem.method.cautious:
        worker.ready = worker.time - _head_start(problem, worker)
        return
    lag, weight = _way_back(problem, worker, worker.origin), problem.weights[worker.type]
    if worker.water > 0 and weight > 0:  # or it pours what it has on the way
        for site in range(problem.situation.first_fire, len(problem.jobs)):
            job, way = problem.jobs[site], problem.travel[worker.origin, site]
            if job.open and way < math.inf:
                worth = problem.prices[site] * min(worker.water, job.demand) / weight
                back = _way_back(problem, worker, origin_at(problem, worker.type, site))
                lag = min(lag, way + back - worth)
    worker.ready = worker.time + lag


@inlined
def _way_back(problem: Problem, worker: Worker, origin: int) -> float:
    base, hospital = problem.to_base[origin], problem.to_hospital[origin]
    if worker.load:
        return hospital
    if base < math.inf and problem.situation.first_fire < len(problem.jobs):
        return base
    return min(base, hospital) if min(base, hospital) < math.inf else 0.0


@inlined
def _head_start(problem: Problem, worker: Worker) -> float:
    """Its first trip may be all but made, so it is given the longest one for free."""
    agent_type, longest = problem.static.types[worker.type], 0.0
    for site in range(problem.situation.first_victim, len(problem.jobs)):
        if problem.effort[worker.type, site] < math.inf:
            capacity = (
                agent_type.water if site >= problem.situation.first_fire else agent_type.seats
            )
            longest = max(longest, 2 * capacity * problem.effort[worker.type, site])
    return longest


@helper
def slowest_task(problem: Problem) -> float:
    """No open task is done before some agent has been there, which (9) overlooks."""
    slowest = 0.0
    for site in range(problem.situation.first_victim, len(problem.jobs)):
        if problem.jobs[site].open:
            soonest = math.inf
            for worker in problem.workers:
                if not worker.retired:
                    soonest = min(soonest, _soonest_done(problem, worker, site))
                    if soonest <= slowest:
                        break
            slowest = max(slowest, soonest)
    return slowest


@inlined
def _soonest_done(problem: Problem, worker: Worker, site: int) -> float:
    way, there = problem.travel[worker.origin, site], origin_at(problem, worker.type, site)
    if site < problem.situation.first_fire:
        way += problem.to_hospital[there]
    elif worker.water == 0:
        way = max(way, problem.to_base[worker.origin] + problem.to_base[there])
    return worker.time + way - 2 * slack(problem, worker.type)
