"""The dispatching rules: which tasks an agent may take next, and what taking one does."""

from __future__ import annotations

import math

from planners.rhp.fires import add_pour, play_fire
from planners.rhp.problem import Problem, Worker, origin_at, slack
from planners.situation import NONE
from planners.trips import Gait, end_of_trip
from sar_gym.compiled.jit import helper, inlined


@helper
def may_take(problem: Problem, worker: Worker, site: int) -> bool:
    """Rule (7). Every task that an agent has the means for can start as soon as it is free.

    A fire can start only after the refill that it needs, so it becomes a child one level down.
    """
    situation, agent_type = problem.situation, problem.static.types[worker.type]
    if problem.travel[worker.origin, site] == math.inf:
        return False
    if site < situation.first_hospital:
        return worker.water < agent_type.water and _has_a_fire(problem, worker)
    if site < situation.first_victim:
        return worker.load > 0
    if site < situation.first_fire:
        return problem.jobs[site].open and worker.load < agent_type.seats
    return problem.jobs[site].open and worker.water > 0


@inlined
def _has_a_fire(problem: Problem, worker: Worker) -> bool:
    for site in range(problem.situation.first_fire, len(problem.situation.sites)):
        if problem.jobs[site].open and problem.travel[worker.origin, site] < math.inf:
            return True
    return False


@helper
def take(problem: Problem, worker: Worker, site: int, slot: int) -> float:
    """Have the worker serve a site. Returns a time before which the mission cannot end."""
    situation = problem.situation
    _go(problem, worker, site)
    end = worker.time
    if site < situation.first_hospital:
        worker.water, end = problem.static.types[worker.type].water, 0.0
    elif site < situation.first_victim:
        worker.load = 0
    elif site < situation.first_fire:
        worker.load += 1
        problem.jobs[site].open, problem.jobs[site].demand = False, 0.0
    else:
        add_pour(problem, site, slot, worker.time, worker.water)
        last, left_over = play_fire(problem, site)
        worker.water = left_over if last == slot else 0.0
        if last != NONE:
            end = problem.pours[last].time
    return max(end, delivery_time(problem, worker))


@inlined
def delivery_time(problem: Problem, worker: Worker) -> float:
    """The soonest that those on board can be in a hospital; 0 if there are none."""
    if worker.load == 0:
        return 0.0
    return worker.time + problem.to_hospital[worker.origin] - slack(problem, worker.type)


@helper
def _go(problem: Problem, worker: Worker, site: int) -> None:
    params, nav = problem.static.params, problem.static.nav
    gait = Gait(nav.networks[worker.type].top_speed, params.tick, params.reach, nav.grid.gain)
    there, tabled = problem.situation.sites[site], problem.travel[worker.origin, site]
    worker.x, worker.y, seconds = end_of_trip(
        gait, tabled, (worker.origin_x, worker.origin_y), (worker.x, worker.y), (there.x, there.y)
    )
    worker.time += seconds
    worker.origin = origin_at(problem, worker.type, site)
    worker.origin_x, worker.origin_y = there.x, there.y
