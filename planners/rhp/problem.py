"""A partial schedule: the state that the search changes as it goes down the tree, and back up.

Times are seconds from the moment of planning.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.situation import Situation
from sar_gym.compiled.jit import inlined
from sar_gym.compiled.records import Floats, Record, Rows, column, rows
from sar_gym.model.static import StaticData


class Method(Record):
    """The options that compiled code needs."""

    depth: int
    growth: bool  # the demand counts a fire's growth until the water arrives
    spread: bool  # and the fires that it would start
    trip_times: bool  # each target has its own T
    cautious: bool  # h must never overestimate, so that the best whole schedule is found


class Worker(Record):
    """A carrier at the end of its part of the schedule."""

    type: int
    origin: int  # its row of `Problem.travel`
    origin_x: float  # the place that this row is from
    origin_y: float
    x: float  # where it stands, which is up to a reach from there
    y: float
    time: float  # y in (6): when it can start another task
    water: float
    load: int
    retired: bool  # it takes nothing more
    ready: float  # y in (9c): when it could start on round trips from a depot


class Job(Record):
    """What is left to do at a site."""

    open: bool
    demand: float  # R in (9b): seats, or water
    first_pour: int  # a fire's, in the order of time, or NONE
    offspring: float  # the water that fires spread from this one will need


class Pour(Record):
    time: float
    water: float
    next: int


class Problem(NamedTuple):
    static: StaticData
    situation: Situation
    method: Method
    workers: Rows[Worker]  # (carriers,)
    jobs: Rows[Job]  # (sites,)
    pours: Rows[Pour]  # one for each carrier, then one for each level of the tree
    # An origin is a type at a site, or a carrier where it is now.
    travel: Floats  # (origins, sites)
    to_base: Floats  # (origins,) the nearest; infinite if there is none
    to_hospital: Floats  # (origins,)
    effort: Floats  # (types, sites) T / C in (9): seconds for one unit of demand
    prices: Floats  # (sites,) dual to (9b)
    weights: Floats  # (types,) dual to (9c)
    outlook: Floats  # (1,) the makespan expected at the root, which fires grow toward


def pose(static: StaticData, situation: Situation, method: Method, levels: int) -> Problem:
    carriers, sites, types = len(situation.carriers), len(situation.sites), len(static.types)
    travel = np.concatenate([situation.between.reshape(-1, sites), situation.direct])
    hospitals = slice(situation.first_hospital, situation.first_victim)
    to_base = travel[:, : hospitals.start].min(axis=1, initial=np.inf)
    to_hospital = travel[:, hospitals].min(axis=1, initial=np.inf)
    return Problem(
        static,
        situation,
        method,
        workers=rows(Worker, carriers),
        jobs=rows(Job, sites),
        pours=rows(Pour, carriers + levels),
        travel=travel,
        to_base=to_base,
        to_hospital=to_hospital,
        effort=_effort(static, situation, method, to_base, to_hospital),
        prices=np.zeros(sites),
        weights=np.zeros(types),
        outlook=np.zeros(1),
    )


def _effort(
    static: StaticData, situation: Situation, method: Method, to_base: Floats, to_hospital: Floats
) -> Floats:
    """T is the round trip between a target and its depot; C is the tank or the seats."""
    types, sites = situation.between.shape[:2]
    to_base = to_base[: types * sites].reshape(types, sites)
    to_hospital = to_hospital[: types * sites].reshape(types, sites)
    is_fire = np.arange(sites) >= situation.first_fire
    if method.cautious:
        # One trip can carry water out and people back, so each is charged one way only.
        short = static.params.reach / column(static.nav.patches, "speed").min()
        trips = np.maximum(np.minimum(to_base, to_hospital) - short, 0)
    else:
        trips = 2 * np.where(is_fire, to_base, to_hospital)
    trips[np.isinf(trips)] = static.units.seconds  # with no base, the water on board still counts
    trips[np.isinf(np.diagonal(situation.between, axis1=1, axis2=2))] = np.inf
    trips[:, : situation.first_victim] = np.inf
    if not method.trip_times:
        trips = np.where(np.isfinite(trips), trips.min(axis=1, keepdims=True), np.inf)
    tanks, seats = column(static.types, "water"), column(static.types, "seats")
    capacity = np.where(is_fire, tanks[:, None], seats[:, None])
    return np.divide(trips, capacity, out=np.full(trips.shape, np.inf), where=capacity > 0)


@inlined
def origin_at(problem: Problem, agent_type: int, site: int) -> int:
    return agent_type * len(problem.jobs) + site


@inlined
def slack(problem: Problem, agent_type: int) -> float:
    """Seconds by which a tabled trip can be too long, since agents stop a reach short of a site."""
    return problem.static.params.reach / problem.static.nav.networks[agent_type].top_speed
