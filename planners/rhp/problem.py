"""What the search works on: a partial schedule, and the terms of the paper's LP (9).

Times are seconds from the moment of planning.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planners.evaluator.instance import Instance, build_instance, sites_of
from planners.evaluator.solution import Solution, new_solution
from planners.observation.situation import Situation
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats, Ints, Record, Rows, column, rows
from sar_gym.model.static import BASE, FIRE, HOSPITAL, StaticData
from sar_gym.model.tasks import demand_at


class Method(Record):
    """The options that compiled code needs."""

    depth: int
    growth: bool  # the demand counts a fire's growth until the water arrives
    spread: bool  # and the first fire that it would start
    trip_times: bool  # each target has its own T
    admissible: bool  # h must never overestimate, so that the best whole schedule is found
    reach_time: float  # the longest that anyone takes to cover a reach
    longest_trip: float


class Resource(Record):
    """A carrier, as (9) sees it."""

    type: int
    slack: float  # by which two tabled trips can be too long, as agents stop a reach short
    retired: bool  # it takes nothing more
    ready: float  # y in (9c): when it could start on round trips from a depot


class Problem(NamedTuple):
    instance: Instance
    schedule: Solution  # a route's `time` is y in (6)
    method: Method
    asked: int
    resources: Rows[Resource]  # (carriers,)
    tasks: Ints  # the sites that have a demand
    to_base: Floats  # (types, places) the nearest; infinite if there is none
    to_hospital: Floats
    capacity: Floats  # (types, sites) C in (9): the tank or the seats
    effort: Floats  # (types, sites) T / C in (9): seconds for one unit of demand
    prices: Floats  # (sites,) dual to (9b)
    weights: Floats  # (types,) dual to (9c)


def pose(static: StaticData, situation: Situation, method: Method, levels: int) -> Problem:
    """`root.set_up` fills in the rest."""
    # With more, holding every fire just short of spreading looks better than putting one out.
    instance = build_instance(static, situation, offspring=int(method.spread))
    if not method.growth:
        column(instance.sites, "growth")[:] = 0
    (types, places, sites), carriers = instance.travel.shape, len(instance.carriers)
    return Problem(
        instance,
        new_solution(instance, levels + 1, carriers + levels),
        method,
        situation.asked,
        rows(Resource, carriers),
        column(instance.sites, "demand").nonzero()[0].copy(),
        np.empty((types, places)),
        np.empty((types, places)),
        np.empty((types, sites)),
        np.empty((types, sites)),
        np.zeros(sites),
        np.zeros(types),
    )


@helper
def fill_terms(problem: Problem) -> None:
    instance = problem.instance
    for carrier, resource in enumerate(problem.resources):
        resource.type = instance.carriers[carrier].type
        resource.slack = 2 * instance.options.reach / instance.networks[resource.type].top_speed
    for agent_type, capabilities in enumerate(instance.types):
        for place in range(instance.travel.shape[1]):
            problem.to_base[agent_type, place] = _nearest(instance, agent_type, place, BASE)
            problem.to_hospital[agent_type, place] = _nearest(instance, agent_type, place, HOSPITAL)
        shortest = math.inf
        for site in problem.tasks:
            shortest = min(shortest, _trip_time(problem, agent_type, site))
        for site in problem.tasks:
            trip, is_fire = _trip_time(problem, agent_type, site), instance.sites[site].sort == FIRE
            capacity, effort = capabilities.water if is_fire else capabilities.seats, math.inf
            if trip < math.inf:
                effort = (trip if problem.method.trip_times else shortest) / capacity
            problem.capacity[agent_type, site], problem.effort[agent_type, site] = capacity, effort


@inlined
def _nearest(instance: Instance, agent_type: int, place: int, sort: int) -> float:
    least = math.inf
    for depot in sites_of(instance, sort):
        least = min(least, instance.travel[agent_type, place, depot])
    return least


@helper
def _trip_time(problem: Problem, agent_type: int, site: int) -> float:
    """T in (9): the round trip between a task and its depot."""
    if problem.instance.travel[agent_type, site, site] == math.inf:
        return math.inf
    base, hospital = problem.to_base[agent_type, site], problem.to_hospital[agent_type, site]
    trip = 2 * (base if problem.instance.sites[site].sort == FIRE else hospital)
    if problem.method.admissible:
        # One trip can carry water out and people back, so each is charged one way only.
        trip = max(min(base, hospital) - problem.method.reach_time, 0.0)
    return trip if trip < math.inf else problem.method.longest_trip  # water on board still counts


@inlined
def demand_of(problem: Problem, site: int) -> float:
    """R in (9b): seats, or water."""
    task, outcome = problem.instance.sites[site], problem.schedule.outcomes[site]
    if task.sort != FIRE:
        return task.size * outcome.left
    if problem.method.admissible:
        return task.size * outcome.least
    # A new fire lies elsewhere, where no water is scheduled, so it grows on until the end.
    later = demand_at(task, 0.0, problem.instance.options.horizon)
    return task.size * (outcome.expected + outcome.offspring * later)
