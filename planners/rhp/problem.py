"""A partial schedule: the state that the search changes as it goes down the tree, and back up.

Times are seconds from the moment of planning.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.situation import Situation
from sar_gym.records import Floats, Record, Rows, column, rows
from sar_gym.world.setting import Setting


class Method(Record):
    """The options that compiled code needs."""

    depth: int
    growth: bool
    spread: bool
    trip_times: bool
    cautious: bool  # h must never overestimate
    alpha: float
    beta: float
    gamma: float
    eps: float
    floor: float
    target: float
    refills: bool
    warm: bool
    lds: int
    sigma: float
    topup: float


class Worker(Record):
    """A carrier at the end of its part of the schedule."""

    kind: int
    origin: int  # its row of `Problem.travel`
    x: float
    y: float
    time: float  # y in (6): when it can start another task
    water: float
    load: int
    tasks: int  # given to it in the tree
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
    setting: Setting
    situation: Situation
    method: Method
    workers: Rows[Worker]  # (carriers,)
    jobs: Rows[Job]  # (sites + 1,) the last stands for the missing victims
    pours: Rows[Pour]  # one for each carrier, then one for each level of the tree
    # An origin is a type at a site, or a carrier where it is now.
    travel: Floats  # (origins, sites)
    to_base: Floats  # (origins,) the nearest; infinite if there is none
    to_hospital: Floats  # (origins,)
    effort: Floats  # (types, sites + 1) T / C in (9): seconds for one unit of demand
    prices: Floats  # (sites + 1,) dual to (9b)
    weights: Floats  # (types,) dual to (9c)
    outlook: Floats  # (1,) the makespan expected at the root, which fires grow toward


def pose(
    setting: Setting, situation: Situation, method: Method, levels: int, search_trips: Floats
) -> Problem:
    """`search_trips` is (types,) the round trip to a victim that is still missing."""
    carriers, sites, types = len(situation.carriers), len(situation.sites), len(setting.kinds)
    travel = np.concatenate([situation.between.reshape(-1, sites), situation.direct])
    hospitals = slice(situation.first_hospital, situation.first_victim)
    to_base = travel[:, : hospitals.start].min(axis=1, initial=np.inf)
    to_hospital = travel[:, hospitals].min(axis=1, initial=np.inf)
    return Problem(
        setting,
        situation,
        method,
        workers=rows(Worker, carriers),
        jobs=rows(Job, sites + 1),
        pours=rows(Pour, carriers + levels),
        travel=travel,
        to_base=to_base,
        to_hospital=to_hospital,
        effort=_effort(setting, situation, method, to_base, to_hospital, search_trips),
        prices=np.zeros(sites + 1),
        weights=np.zeros(types),
        outlook=np.zeros(1),
    )


def _effort(
    setting: Setting,
    situation: Situation,
    method: Method,
    to_base: Floats,
    to_hospital: Floats,
    search_trips: Floats,
) -> Floats:
    types, sites = situation.between.shape[:2]
    to_base = to_base[: types * sites].reshape(types, sites)
    to_hospital = to_hospital[: types * sites].reshape(types, sites)
    is_fire = np.append(np.arange(sites) >= situation.first_fire, False)
    if method.cautious:
        # One trip can carry water out and people back, so each is charged one way only.
        slowest = column(setting.roads.rooms, "speed").min()
        slack = 2 * setting.laws.reach / slowest + setting.laws.tick
        trips = np.maximum(np.minimum(to_base, to_hospital) - slack, 0)
        search_trips = np.zeros(types)
    else:
        # With no base to go back to, the water on board still takes a trip.
        to_base = np.where(np.isfinite(to_base), to_base, setting.units.seconds)
        trips = 2 * np.where(is_fire[:-1], to_base, to_hospital)
    servable = np.isfinite(np.diagonal(situation.between, axis1=1, axis2=2))
    trips = np.column_stack([np.where(servable, trips, np.inf), search_trips])
    trips[:, : situation.first_victim] = np.inf
    if not method.trip_times:
        shortest = trips.min(axis=1, keepdims=True)
        trips = np.where(np.isfinite(trips), shortest, np.inf)
    tanks, seats = column(setting.kinds, "water"), column(setting.kinds, "seats")
    capacity = np.where(is_fire, tanks[:, None], seats[:, None])
    return np.divide(trips, capacity, out=np.full(trips.shape, np.inf), where=capacity > 0)
