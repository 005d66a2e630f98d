"""The root of the tree: the tasks under way, which agents keep, and the prices for the bound."""

from __future__ import annotations

import math

from planners.rhp.bound import balanced_finish, update_ready
from planners.rhp.dispatch import delivery_time, take
from planners.rhp.fires import play_fire
from planners.rhp.prices import fit_weights, weigh_by_speed
from planners.rhp.problem import Problem, origin_at
from planners.situation import NONE
from sar_gym.compiled.jit import helper, inlined

_ROUNDS = 3  # fires grow until the mission ends, and it ends later the more they grow


@helper
def set_up(problem: Problem) -> float:
    """Returns g at the root."""
    spent = 0.0
    for _ in range(_ROUNDS):
        spent = _start_over(problem)
        weigh_by_speed(problem)
        _update_all(problem)
        problem.outlook[0] = balanced_finish(problem)
    for site in range(problem.situation.first_fire, len(problem.jobs)):
        if problem.jobs[site].open:
            play_fire(problem, site)
    fit_weights(problem)
    _update_all(problem)
    return spent


@inlined
def _update_all(problem: Problem) -> None:
    for worker in problem.workers:
        update_ready(problem, worker)


@helper
def _start_over(problem: Problem) -> float:
    situation = problem.situation
    for site in range(situation.first_victim, len(problem.jobs)):
        job = problem.jobs[site]
        job.open, job.demand, job.first_pour = True, 1.0, NONE
        if site >= situation.first_fire:
            play_fire(problem, site)
    for index in range(len(problem.workers)):
        worker, carrier = problem.workers[index], situation.carriers[index]
        worker.type, worker.origin = carrier.type, origin_at(problem, len(problem.weights), index)
        worker.x, worker.y = worker.origin_x, worker.origin_y = carrier.x, carrier.y
        worker.water, worker.load = carrier.water, carrier.load
        worker.time = carrier.eta if carrier.site == NONE else 0.0
    spent = _finish_tasks_under_way(problem)
    for site in range(situation.first_victim, len(problem.jobs)):
        if not _has_a_server(problem, site):  # as after a failure; it must not make J infinite
            job = problem.jobs[site]
            job.open, job.demand, job.offspring = False, 0.0, 0.0
    return spent


@helper
def _finish_tasks_under_way(problem: Problem) -> float:
    """In the order in which they end, since the first to arrive may leave nothing for the next."""
    carriers, spent = problem.situation.carriers, 0.0
    last_eta, last = -1.0, NONE
    for _ in range(len(carriers)):
        soonest, chosen = math.inf, NONE
        for index in range(len(carriers)):
            eta = carriers[index].eta
            if eta < soonest and (eta > last_eta or (eta == last_eta and index > last)):
                soonest, chosen = eta, index
        last_eta, last = soonest, chosen
        worker, site = problem.workers[chosen], carriers[chosen].site
        if site == NONE or problem.travel[worker.origin, site] == math.inf:
            spent = max(spent, delivery_time(problem, worker))
        elif site < problem.situation.first_victim or problem.jobs[site].open:
            spent = max(spent, take(problem, worker, site, chosen))
        else:
            worker.time = soonest  # released on the way; we take it to be no further on
    return spent


@helper
def _has_a_server(problem: Problem, site: int) -> bool:
    for worker in problem.workers:
        dry = worker.water == 0 and problem.to_base[worker.origin] == math.inf
        able = site < problem.situation.first_fire or not dry
        if able and problem.travel[worker.origin, site] < math.inf:
            return True
    return False
