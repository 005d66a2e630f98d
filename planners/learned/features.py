"""From a batch of observations to the network's inputs. Only rows that hold something are kept."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from planners.learned.outlook import (
    FAR,
    TINY,
    Carrier,
    Demand,
    Scale,
    read_carriers,
    read_demands,
    read_scale,
    spreads_in,
    to_depots,
)
from planners.learned.shortlist import MOST_ROWS, SORTS, may_wait, shortlist
from planners.learned.task_features import Decoded, TaskFeatures, describe_task
from sar_gym.compiled.jit import helper, kernel
from sar_gym.compiled.records import Floats, Floats32, Ints, Record, Rows, rows
from sar_gym.model.columns import COLUMNS, MISSION, TASK, Observation

# The columns of the observation that the features read.
_READS = {
    "tasks": "allowed wait base hospital victim fire sector servable x y travel onward need "
    "servers claims incoming first_eta last_eta health growth spreads cooldown",
    "agents": "working asked speed tank water seats load busy task eta goal_x goal_y",
    "mission": "missing unsearched pace x y speed tank water seats load",
}
READS = {key: names.split() for key, names in _READS.items()}
_PLAIN: Any = ("C_CONTIGUOUS", "ALIGNED", "WRITEABLE")
POOLS = 3  # an observation's rows are averaged in three groups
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
    demands: Any  # Rows[Demand], scratch
    rank: Floats  # scratch


def require_columns(reader: str, reads: Mapping[str, Iterable[str]], **widths: int) -> None:
    """Raises ValueError unless they are all in an observation whose arrays are that wide."""
    there = {key: names[: widths.get(key)] for key, names in COLUMNS.items()}
    lost = [f"{key}.{name}" for key in reads for name in reads[key] if name not in there[key]]
    if lost:
        raise ValueError(f"{reader} reads columns that the observation lacks: {', '.join(lost)}.")


_require_widths = functools.cache(functools.partial(require_columns, "the network", READS))


def features_of(observations: Observation) -> Features:
    """Of one observation, or of a batch of them."""
    # numba would compile again for arrays that are read-only.
    tasks, agents, mission = (np.require(observations[key], np.float32, _PLAIN) for key in READS)
    if mission.ndim == 1:
        tasks, agents, mission = tasks[None], agents[None], mission[None]
    # The compiled code checks no bounds.
    _require_widths(tasks=tasks.shape[2], agents=agents.shape[2], mission=mission.shape[1])
    batch, actions, fleet = len(mission), tasks.shape[1], agents.shape[1]
    out = _Tables(
        tasks=rows(TaskFeatures, batch * MOST_ROWS),
        carriers=rows(Carrier, batch * fleet),
        mission=rows(MissionFeatures, batch),
        pool=np.empty(batch * MOST_ROWS, np.int64),
        fleet=np.empty(batch * fleet, np.int64),
        action=np.empty(batch * MOST_ROWS, np.int64),
        demands=rows(Demand, actions),
        rank=np.empty(actions),
    )
    listed, carriers = _describe_all(tasks, agents, mission, out)
    described = _normalised(out.tasks, listed)
    choices = described[:, NAMES["tasks"].index("allowed")].nonzero()[0]
    return Features(
        tasks=described,
        carriers=_normalised(out.carriers, carriers)[:, _PLACE:],
        mission=_normalised(out.mission, batch),
        pool=out.pool[:listed],
        fleet=out.fleet[:carriers],
        choices=choices,
        action=out.action[choices],
    )


def _normalised(table: Rows[Any], count: int) -> Floats32:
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
        demands = out.demands[: read_demands(scale, tasks[env], out.demands)]
        summary = out.mission[env]
        _describe_asked(scale, tasks[env], mission[env], summary)
        _describe_work(scale, tasks[env], fleet, demands, summary)
        decoded = Decoded(scale, tasks[env], mission[env], fleet, demands, summary.all_delivered_at)
        count = shortlist(scale, tasks[env], mission[env], out.rank, out.action[listed:])
        first_of_sort = out.action[listed]
        for row in range(listed, listed + count):
            action = out.action[row]
            if _sort_of(tasks[env, action]) != _sort_of(tasks[env, first_of_sort]):
                first_of_sort = action
            task = out.tasks[row]
            describe_task(decoded, action, first_of_sort, task)
            pool = VICTIMS if task.victim else FIRES if task.fire else OTHERS
            out.pool[row] = POOLS * env + pool
        out.tasks[listed].allowed = may_wait(tasks[env], agents[env])
        out.fleet[carriers : carriers + size] = env
        listed, carriers = listed + count, carriers + size
    return listed, carriers


@helper
def _sort_of(task: Floats32) -> int:
    for column in SORTS:
        if task[column]:
            return column
    return TASK.wait


@helper
def _describe_asked(scale: Scale, tasks: Floats32, mission: Floats32, out: MissionFeatures) -> None:
    out.speed = mission[MISSION.speed]
    out.seats, out.load = mission[MISSION.seats], mission[MISSION.load]
    out.tank, out.water = scale.water * mission[MISSION.tank], scale.water * mission[MISSION.water]
    out.scout, out.empty = out.tank + out.seats == 0, out.water == 0
    out.seats_free = out.seats - out.load
    out.to_base, out.to_hospital = to_depots(scale, tasks, mission[MISSION.x], mission[MISSION.y])
    out.missing, out.unsearched = mission[MISSION.missing], mission[MISSION.unsearched]


@helper
def _describe_work(
    scale: Scale, tasks: Floats32, fleet: Rows[Carrier], demands: Rows[Demand], out: MissionFeatures
) -> None:
    tanks = seats = water_flow = seat_flow = TINY
    for index in range(len(fleet)):
        carrier = fleet[index]
        tanks, water_flow = tanks + carrier.tank, water_flow + carrier.tank * carrier.speed
        seats, seat_flow = seats + carrier.seats, seat_flow + carrier.seats * carrier.speed
        out.all_delivered_at = max(out.all_delivered_at, carrier.delivered_at)
    out.first_spread = FAR
    for index in range(len(demands)):
        demand = demands[index]
        base, hospital = to_depots(scale, tasks, demand.x, demand.y)
        if demand.fire:
            out.burning += 1 / scale.length**2
            out.water_unmet += demand.unmet / tanks
            out.fire_work += demand.unmet * 2 * base / water_flow
            poured_at = scale.time * tasks[demand.action, TASK.last_eta]
            out.all_poured_at = max(out.all_poured_at, poured_at)
            if demand.unmet:
                out.first_spread = min(out.first_spread, spreads_in(scale, tasks[demand.action]))
        else:
            out.waiting += 1 / scale.length**2
            out.seats_unmet += demand.unmet / seats
            out.victim_work += demand.unmet * 2 * hospital / seat_flow
