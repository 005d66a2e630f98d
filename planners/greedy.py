"""The paper's baseline, made aware of claims: each free agent takes the nearest useful task."""

from __future__ import annotations

import numpy as np

from planners.base import Planner
from planners.observation.decoder import Decoded
from sar_gym.model.columns import MISSION, TASK, Observation
from sar_gym.model.static import WAIT

_ROUNDING = 1 + 1e-6  # of float32 sums


class Greedy(Planner):
    def act(self, observation: Observation) -> int:
        tasks, allowed = observation["tasks"].T, observation["action_mask"] == 1
        fire, base = tasks[TASK.fire] > 0, tasks[TASK.base] > 0
        refill = base & (fire & (tasks[TASK.servable] > 0)).any()
        useful = (
            ((tasks[TASK.victim] > 0) & (tasks[TASK.claims] == 0))
            | (fire & (tasks[TASK.need] > tasks[TASK.incoming] * _ROUNDING))
            | (tasks[TASK.hospital] > 0)
            | (refill & (observation["mission"][MISSION.water] == 0))
        )
        choices = allowed & useful
        if not choices.any():
            choices = allowed & refill
        if not choices.any():
            choices = Decoded(self.briefing, observation).unclaimed_sectors()
        if not choices.any():
            return WAIT
        return int(np.where(choices, tasks[TASK.travel], np.inf).argmin())
