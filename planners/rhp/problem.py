"""What the search works on: a partial schedule, and the terms of the paper's LP (9).

Times are seconds from the moment of planning.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.evaluator.instance import Instance, build_instance
from planners.evaluator.solution import Solution, new_solution
from planners.observation.situation import Situation
from sar_gym.compiled.jit import inlined
from sar_gym.compiled.records import Floats, Ints, Record, Rows, column, rows
from sar_gym.model.static import BASE, FIRE, HOSPITAL, VICTIM, StaticData


class Method(Record):
    """The options that compiled code needs."""

    depth: int
    growth: bool  # the demand counts a fire's growth until the water arrives
    spread: bool  # and the fires that it would start
    trip_times: bool  # each target has its own T
    admissible: bool  # h must never overestimate, so that the best whole schedule is found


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
    instance = build_instance(static, situation, spread=method.spread)
    column(instance.sites, "growth")[:] *= method.growth
    sorts, types = column(instance.sites, "sort"), column(instance.carriers, "type")
    speeds = column(instance.networks, "top_speed")[types]
    to_base, to_hospital = (
        instance.travel[:, :, sorts == sort].min(axis=2, initial=np.inf)
        for sort in (BASE, HOSPITAL)
    )
    capacity = np.outer(column(static.types, "water"), sorts == FIRE)
    capacity += np.outer(column(static.types, "seats"), sorts == VICTIM)
    trips = _trip_times(
        static, instance, method, to_base[:, : len(sorts)], to_hospital[:, : len(sorts)]
    )
    trips[capacity == 0] = np.inf
    if not method.trip_times:
        trips = np.where(np.isfinite(trips), trips.min(axis=1, keepdims=True), np.inf)
    return Problem(
        instance,
        new_solution(instance, levels + 1, len(types) + levels),
        method,
        situation.asked,
        resources=rows(Resource, len(types), type=types, slack=2 * static.params.reach / speeds),
        tasks=np.flatnonzero(column(instance.sites, "demand")),
        to_base=to_base,
        to_hospital=to_hospital,
        capacity=capacity,
        effort=np.divide(trips, capacity, out=trips, where=capacity > 0),
        prices=np.zeros(len(sorts)),
        weights=np.zeros(len(static.types)),
    )


def _trip_times(
    static: StaticData, instance: Instance, method: Method, to_base: Floats, to_hospital: Floats
) -> Floats:
    """(types, sites) T in (9): the round trip between a task and its depot."""
    if method.admissible:
        # One trip can carry water out and people back, so each is charged one way only.
        short = static.params.reach / column(static.nav.patches, "speed").min()
        trips = np.maximum(np.minimum(to_base, to_hospital) - short, 0)
    else:
        trips = 2 * np.where(column(instance.sites, "sort") == FIRE, to_base, to_hospital)
    trips[np.isinf(trips)] = static.units.seconds  # with no base, the water on board still counts
    trips[np.isinf(np.diagonal(instance.travel, axis1=1, axis2=2))] = np.inf
    return trips


@inlined
def demand_of(problem: Problem, site: int) -> float:
    """R in (9b): seats, or water."""
    task, outcome = problem.instance.sites[site], problem.schedule.outcomes[site]
    if outcome.left == 0 or task.sort != FIRE:
        return task.size * outcome.left
    return task.size * (outcome.least if problem.method.admissible else outcome.expected)
