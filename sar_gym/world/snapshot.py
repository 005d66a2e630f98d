"""The true state of a world at one moment, for drawing and checking. Planners never get one."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class VictimStatus(IntEnum):
    HIDDEN = 0
    FOUND = 1
    CARRIED = 2
    SAVED = 3


class AgentStatus(IntEnum):
    ABSENT = 0  # joins later
    WORKING = 1
    FAILED = 2


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Read-only arrays over agents (A), victims (V), fire slots (F) and sectors (S).

    Types and groups are numbered in the order of the scenario. Places are in metres.
    """

    time: float  # s
    asked: int  # the agent that the next action is for, or -1
    agent_status: NDArray[np.int64]  # (A,) AgentStatus
    agent_type: NDArray[np.int64]  # (A,) -1 while absent
    agent_xy: NDArray[np.float64]  # (A, 2)
    agent_water: NDArray[np.float64]  # (A,)
    agent_load: NDArray[np.int64]  # (A,) people on board
    agent_task: NDArray[np.int64]  # (A,) the action under way, 0 for none
    agent_goal: NDArray[np.float64]  # (A, 2) where it is heading; its own place if nowhere
    victim_status: NDArray[np.int64]  # (V,) VictimStatus
    victim_group: NDArray[np.int64]  # (V,)
    victim_xy: NDArray[np.float64]  # (V, 2) a passenger is where its carrier is
    victim_action: NDArray[np.int64]  # (V,) the action that fetches it, 0 while hidden
    victim_carrier: NDArray[np.int64]  # (V,) -1 unless carried
    fire_group: NDArray[np.int64]  # (F,)
    fire_xy: NDArray[np.float64]  # (F, 2)
    fire_health: NDArray[np.float64]  # (F,) 0 for an empty slot
    sector_searched: NDArray[np.bool_]  # (S,) all True once nobody is missing

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
