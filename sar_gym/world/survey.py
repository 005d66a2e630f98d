"""Copy a world's state into a `Snapshot`."""

from __future__ import annotations

import numpy as np

from sar_gym.records import Floats, Record, Rows, column
from sar_gym.world.setting import FIRST_VICTIM_GROUP, WAIT, Laws
from sar_gym.world.snapshot import Snapshot
from sar_gym.world.state import ABSENT, CARRIED, State, now


def survey(laws: Laws, state: State) -> Snapshot:
    agents, victims = np.array(state.agents), np.array(state.victims)
    agent_xy, victim_xy = _xy(agents), _xy(victims)
    carried = victims["status"] == CARRIED
    victim_xy[carried] = agent_xy[victims["carrier"][carried]]
    busy = agents["task"] != WAIT
    slots = np.array(state.targets)[laws.first_fire : laws.first_sector]
    return Snapshot(
        time=float(now(laws, state.mission)),
        asked=int(state.mission.asked),
        agent_status=agents["status"].copy(),
        agent_type=np.where(agents["status"] == ABSENT, -1, agents["kind"]),
        agent_xy=agent_xy,
        agent_water=agents["water"].copy(),
        agent_load=agents["load"].copy(),
        agent_task=agents["task"].copy(),
        agent_goal=np.where(busy[:, None], _xy(agents, "goal_"), agent_xy),
        victim_status=victims["status"].copy(),
        victim_group=victims["group"] - FIRST_VICTIM_GROUP,
        victim_xy=victim_xy,
        victim_action=victims["action"].copy(),
        victim_carrier=victims["carrier"].copy(),
        fire_group=np.where(slots["open"], slots["group"] - laws.first_fire_group, 0),
        fire_xy=_xy(slots),
        fire_health=column(state.fires, "health").copy(),
        sector_searched=~column(state.targets, "open")[laws.first_sector :],
    )


def _xy(table: Rows[Record], prefix: str = "") -> Floats:
    return np.column_stack([column(table, prefix + "x"), column(table, prefix + "y")])
