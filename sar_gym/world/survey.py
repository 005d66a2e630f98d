"""Copy a world's state into a `Snapshot`."""

from __future__ import annotations

import numpy as np

from sar_gym.compiled.records import Floats, Record, Rows, column
from sar_gym.model.static import FIRE, FIRST_VICTIM_GROUP, SECTOR, WAIT, Parameters
from sar_gym.world.snapshot import Snapshot
from sar_gym.world.state import ABSENT, CARRIED, State, now


def take_snapshot(params: Parameters, state: State) -> Snapshot:
    agents, victims, tasks = map(np.array, (state.agents, state.victims, state.tasks))
    agent_xy, victim_xy = _xy(agents), _xy(victims)
    carried = victims["status"] == CARRIED
    victim_xy[carried] = agent_xy[victims["carrier"][carried]]
    busy = agents["task"] != WAIT
    slots = tasks[tasks["sort"] == FIRE]
    return Snapshot(
        time=float(now(params, state.mission)),
        asked=int(state.mission.asked),
        agent_status=agents["status"].astype(int),
        agent_type=np.where(agents["status"] == ABSENT, -1, agents["type"]),
        agent_xy=agent_xy,
        agent_water=agents["water"].copy(),
        agent_load=agents["load"].astype(int),
        agent_task=agents["task"].copy(),
        agent_goal=np.where(busy[:, None], _xy(agents, "goal_"), agent_xy),
        victim_status=victims["status"].astype(int),
        victim_group=victims["group"].astype(int) - FIRST_VICTIM_GROUP,
        victim_xy=victim_xy,
        victim_action=victims["action"].copy(),
        victim_carrier=victims["carrier"].copy(),
        fire_group=np.where(slots["open"], slots["group"].astype(int) - params.first_fire_group, 0),
        fire_xy=_xy(slots),
        fire_health=slots["demand"].copy(),
        sector_searched=~tasks["open"][tasks["sort"] == SECTOR],
    )


def _xy(table: Rows[Record], prefix: str = "") -> Floats:
    return np.column_stack([column(table, prefix + "x"), column(table, prefix + "y")])
