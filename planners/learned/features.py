"""From a batch of observations to the network's inputs. Only rows that hold something are kept."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from planners.learned.outlook import (
    FAR,
    TINY,
    Carrier,
    Job,
    Scale,
    read_carriers,
    read_jobs,
    read_scale,
    spreads_in,
    to_depots,
)
from planners.learned.shortlist import KINDS, MOST_ROWS, may_wait, shortlist
from planners.learned.task_features import Scene, TaskFeatures, describe_task
from sar_gym.compiled.jit import helper, kernel
from sar_gym.compiled.records import Floats, Floats32, Ints, Record, Rows, rows
from sar_gym.model.columns import MISSION, TASK, Observation

POOLS = 3  # an observation's rows are averaged in three lots
VICTIMS, FIRES, OTHERS = range(POOLS)


class MissionFeatures(Record):
    scout: float  # the asked agent
    speed: float
    tank: float
    water: float
    empty: float
    seats: float
    load: float
    seats_free: float
    to_base: float
    to_hospital: float
    missing: float  # the mission
    unsearched: float
    waiting: float  # victims for each district
    burning: float  # fires likewise
    water_unmet: float  # in fleets' worth of tanks
    seats_unmet: float
    fire_work: float  # the time that the whole fleet would take for what nobody covers
    victim_work: float
    all_delivered_at: float
    all_poured_at: float
    first_spread: float  # of a fire that nobody covers


_PLACE = 2  # a carrier's x and y are not shown: the weights must not learn the map
NAMES = {
    "tasks": tuple(TaskFeatures.__annotations__),
    "carriers": tuple(Carrier.__annotations__)[_PLACE:],
    "mission": tuple(MissionFeatures.__annotations__),
}


class Features(NamedTuple):
    """The rows of all observations, one after another: numpy arrays, or torch's tensors."""

    tasks: Any  # (rows, task features)
    carriers: Any  # (carriers, carrier features)
    mission: Any  # (batch, mission features)
    pool: Any  # (rows,) POOLS * its observation + VICTIMS, FIRES or OTHERS
    fleet: Any  # (carriers,) its observation
    choices: Any  # (choices,) the rows that may be chosen
    action: Any  # (choices,)


class _Tables(NamedTuple):
    tasks: Rows[TaskFeatures]
    carriers: Any  # Rows[Carrier], which are sliced
    mission: Rows[MissionFeatures]
    pool: Ints
    fleet: Ints
    action: Ints  # of each row of `tasks`
    jobs: Any  # Rows[Job], scratch
    rank: Floats  # scratch


def features_of(observations: Observation) -> Features:
    """Of one observation, or of a batch of them."""
    mission = _batched(observations["mission"], 1)
    tasks, agents = _batched(observations["tasks"], 2), _batched(observations["agents"], 2)
    batch, actions, fleet = len(mission), tasks.shape[1], agents.shape[1]
    out = _Tables(
        tasks=rows(TaskFeatures, batch * MOST_ROWS),
        carriers=rows(Carrier, batch * fleet),
        mission=rows(MissionFeatures, batch),
        pool=np.empty(batch * MOST_ROWS, np.int64),
        fleet=np.empty(batch * fleet, np.int64),
        action=np.empty(batch * MOST_ROWS, np.int64),
        jobs=rows(Job, actions),
        rank=np.empty(actions),
    )
    listed, carriers = _describe_all(tasks, agents, mission, out)
    described = _squashed(out.tasks, listed)
    choices = described[:, NAMES["tasks"].index("allowed")].nonzero()[0]
    return Features(
        tasks=described,
        carriers=_squashed(out.carriers, carriers)[:, _PLACE:],
        mission=_squashed(out.mission, batch),
        pool=out.pool[:listed],
        fleet=out.fleet[:carriers],
        choices=choices,
        action=out.action[choices],
    )


def _batched(array: Floats32, axes: int) -> Floats32:
    array = np.ascontiguousarray(array, np.float32)
    return array[None] if array.ndim == axes else array


def _squashed(table: Rows[Any], count: int) -> Floats32:
    """As a matrix. asinh keeps small values as they are and tames those of unseen scenarios."""
    matrix = np.frombuffer(np.asarray(table)).reshape(len(table), -1)
    return np.arcsinh(matrix[:count].astype(np.float32))


@kernel
def _describe_all(
    tasks: Floats32, agents: Floats32, mission: Floats32, out: _Tables
) -> tuple[int, int]:
    """Fill the tables. Returns how many rows of tasks and of carriers there are."""
    listed = carriers = 0
    for env in range(len(mission)):
        scale = read_scale(tasks[env], agents[env], mission[env])
        size = read_carriers(scale, tasks[env], agents[env], out.carriers[carriers:])
        fleet = out.carriers[carriers : carriers + size]
        jobs = out.jobs[: read_jobs(scale, tasks[env], out.jobs)]
        summary = out.mission[env]
        _describe_asked(scale, tasks[env], mission[env], summary)
        _describe_work(scale, tasks[env], fleet, jobs, summary)
        scene = Scene(scale, tasks[env], mission[env], fleet, jobs, summary.all_delivered_at)
        count = shortlist(scale, tasks[env], mission[env], out.rank, out.action[listed:])
        first_of_kind = out.action[listed]
        for row in range(listed, listed + count):
            action = out.action[row]
            if not _same_kind(tasks[env, action], tasks[env, first_of_kind]):
                first_of_kind = action
            task = out.tasks[row]
            describe_task(scene, action, first_of_kind, task)
            out.pool[row] = POOLS * env + (
                VICTIMS if task.victim else FIRES if task.fire else OTHERS
            )
        out.tasks[listed].allowed = may_wait(tasks[env], agents[env])
        for row in range(carriers, carriers + size):
            out.fleet[row] = env
        listed, carriers = listed + count, carriers + size
    return listed, carriers


@helper
def _same_kind(one: Floats32, other: Floats32) -> bool:
    shared = 0.0
    for kind in KINDS:
        shared += one[kind] * other[kind]
    return shared > 0


@helper
def _describe_asked(scale: Scale, tasks: Floats32, mission: Floats32, out: MissionFeatures) -> None:
    out.speed, out.seats, out.load = (
        mission[MISSION.speed],
        mission[MISSION.seats],
        mission[MISSION.load],
    )
    out.tank, out.water = scale.water * mission[MISSION.tank], scale.water * mission[MISSION.water]
    out.scout, out.empty = out.tank + out.seats == 0, out.water == 0
    out.seats_free = out.seats - out.load
    out.to_base, out.to_hospital = to_depots(scale, tasks, mission[MISSION.x], mission[MISSION.y])
    out.missing, out.unsearched = mission[MISSION.missing], mission[MISSION.unsearched]


@helper
def _describe_work(
    scale: Scale, tasks: Floats32, fleet: Rows[Carrier], jobs: Rows[Job], out: MissionFeatures
) -> None:
    tanks = seats = water_flow = seat_flow = TINY
    for index in range(len(fleet)):
        carrier = fleet[index]
        tanks, water_flow = tanks + carrier.tank, water_flow + carrier.tank * carrier.speed
        seats, seat_flow = seats + carrier.seats, seat_flow + carrier.seats * carrier.speed
        out.all_delivered_at = max(out.all_delivered_at, carrier.delivered_at)
    out.first_spread = FAR
    for index in range(len(jobs)):
        job = jobs[index]
        base, hospital = to_depots(scale, tasks, job.x, job.y)
        if job.fire:
            out.burning += 1 / scale.length**2
            out.water_unmet += job.unmet / tanks
            out.fire_work += job.unmet * 2 * base / water_flow
            out.all_poured_at = max(
                out.all_poured_at, scale.time * tasks[job.action, TASK.last_eta]
            )
            if job.unmet:
                out.first_spread = min(out.first_spread, spreads_in(scale, tasks[job.action]))
        else:
            out.waiting += 1 / scale.length**2
            out.seats_unmet += job.unmet / seats
            out.victim_work += job.unmet * 2 * hospital / seat_flow
