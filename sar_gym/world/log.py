"""The log of what happened in an episode, for plots and checks."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sar_gym.jit import inlined
from sar_gym.world.script import Script
from sar_gym.world.setting import Laws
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
def note(state: State, what: Happening, agent: int, action: int, amount: float) -> None:
    if state.mission.logged < len(state.journal):
        entry = state.journal[state.mission.logged]
        entry.tick, entry.what = state.mission.ticks, what.value
        entry.agent, entry.action, entry.amount = agent, action, amount
        if what == Happening.FAILED or what == Happening.JOINED:
            entry.x, entry.y = state.agents[agent].x, state.agents[agent].y
        else:
            entry.x, entry.y = state.targets[action].x, state.targets[action].y
        state.mission.logged += 1


def most_notes_in_a_step(laws: Laws, script: Script) -> int:
    """An agent ends at most one task between two steps; all else follows from that."""
    return 8 * len(script.agents) + 2 * len(script.victims) + int(laws.first_sector)


def entries(laws: Laws, state: State) -> list[Entry]:
    tick, limit = float(laws.tick), float(laws.time_limit)
    notes = np.asarray(state.journal)[: state.mission.logged].tolist()
    return [Entry(min(ticks * tick, limit), Happening(what), *rest) for ticks, what, *rest in notes]
