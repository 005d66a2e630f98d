"""The dispatching rules: which tasks an agent may take next, and what taking one does."""

from __future__ import annotations

import math

from planners.rhp.fires import add_pour, play_fire
from planners.rhp.problem import Problem, Worker
from planners.situation import NONE
from sar_gym.jit import helper, inlined
from sar_gym.world.terrain import length


@helper
def may_take(problem: Problem, worker: Worker, site: int) -> bool:
    """Rule (7). Every task that an agent has the means for can start as soon as it is free.

    A fire can start only after the refill that it needs, so it becomes a child one level down.
    """
    situation, kind = problem.situation, problem.setting.kinds[worker.kind]
    if problem.travel[worker.origin, site] == math.inf:
        return False
    if site < situation.first_hospital:
        return worker.water < kind.water and _has_a_fire(problem, worker)
    if site < situation.first_victim:
        return worker.load > 0
    if site < situation.first_fire:
        return problem.jobs[site].open and worker.load < kind.seats
    return problem.jobs[site].open and worker.water > 0


@inlined
def _has_a_fire(problem: Problem, worker: Worker) -> bool:
    for site in range(problem.situation.first_fire, len(problem.situation.sites)):
        if problem.jobs[site].open and problem.travel[worker.origin, site] < math.inf:
            return True
    return False


@helper
def take(problem: Problem, worker: Worker, site: int, slot: int) -> float:
    """Send the worker to a site and serve it. Returns a time before which the mission cannot end."""
    situation = problem.situation
    _go(problem, worker, site)
    end = worker.time
    if site < situation.first_hospital:
        worker.water, end = problem.setting.kinds[worker.kind].water, 0.0
    elif site < situation.first_victim:
        worker.load = 0
    elif site < situation.first_fire:
        worker.load += problem.jobs[site].open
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
    return worker.time + problem.to_hospital[worker.origin] if worker.load else 0.0


@inlined
def _go(problem: Problem, worker: Worker, site: int) -> None:
    """An agent stops a reach short of its target. On open ground we know just where."""
    laws, place = problem.setting.laws, problem.situation.sites[site]
    network = problem.setting.roads.networks[worker.kind]
    seconds, share = problem.travel[worker.origin, site], 1.0
    distance = length(place.x - worker.x, place.y - worker.y)
    unhindered = not network.nodes and network.top_speed * laws.tick <= laws.reach * problem.setting.roads.grid.gain * 1.000001
    if unhindered:
        seconds = (distance - laws.reach) / network.top_speed
    seconds = max(math.ceil(seconds / laws.tick - 1e-4), 1) * laws.tick
    if unhindered and distance > 0:
        step = network.top_speed * seconds if distance > laws.reach else min(network.top_speed * seconds, distance * problem.setting.roads.grid.gain)
        share = min(step / distance, 1.0)
    worker.time += seconds
    worker.x += share * (place.x - worker.x)
    worker.y += share * (place.y - worker.y)
    worker.origin = worker.kind * len(problem.situation.sites) + site
