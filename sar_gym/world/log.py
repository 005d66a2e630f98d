"""The log of what happened in an episode, for plots and checks."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.jit import inlined
from sar_gym.model.static import SECTOR, Parameters, StaticData
from sar_gym.world.hidden import HiddenData
from sar_gym.world.state import State


class Happening(IntEnum):
    GIVEN = 0  # a task; amount is the oracle's travel time. Waits are not logged
    FOUND = 1
    PICKED_UP = 2
    DELIVERED = 3  # amount is the number of people
    REFILLED = 4  # amount is the water taken
    POURED = 5  # amount is the water used
    IGNITED = 6  # a fire that burns at the start; amount is its health
    SPREAD = 7  # a new fire; amount is its health
    OUT = 8
    RELEASED = 9  # the agent's target is gone, searched or blocked
    FAILED = 10  # action is the task that it leaves open
    JOINED = 11
    DROPPED = 12  # a passenger of an agent that failed, or is cut off from every hospital


class Entry(NamedTuple):
    time: float  # s
    what: Happening
    agent: int  # -1 if no agent is concerned
    action: int  # the target, 0 if there is none
    x: float  # m, of the target, or of the agent for FAILED and JOINED
    y: float
    amount: float


@inlined
def log_event(state: State, what: Happening, agent: int, action: int, amount: float) -> None:
    if state.mission.logged < len(state.log):
        entry = state.log[state.mission.logged]
        entry.tick, entry.what = state.mission.ticks, what.value
        entry.agent, entry.action, entry.amount = agent, action, amount
        if what == Happening.FAILED or what == Happening.JOINED:
            entry.x, entry.y = state.agents[agent].x, state.agents[agent].y
        else:
            entry.x, entry.y = state.tasks[action].x, state.tasks[action].y
        state.mission.logged += 1


def most_entries_in_a_step(static: StaticData, hidden: HiddenData) -> int:
    """An agent ends at most one task between two steps; all else follows from that."""
    return 8 * len(hidden.agents) + 2 * len(hidden.victims) + int(static.first_action[SECTOR])


def entries(params: Parameters, state: State) -> list[Entry]:
    tick, limit = float(params.tick), float(params.time_limit)
    log_rows = np.asarray(state.log)[: state.mission.logged].tolist()
    return [
        Entry(min(ticks * tick, limit), Happening(what), *rest) for ticks, what, *rest in log_rows
    ]
