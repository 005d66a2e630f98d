"""The search for hidden victims, as a small assignment problem of its own."""

from __future__ import annotations

import numpy as np

from planners.scouting import unclaimed_sectors
from sar_gym.briefing import Briefing
from sar_gym.world.columns import TASK, Observation
from sar_gym.world.setting import WAIT


class Sweep:
    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing

    def choose(self, observation: Observation) -> int:
        """A sector for the asked agent, or wait."""
        choices = unclaimed_sectors(self.briefing, observation)
        if not choices.any():
            return WAIT
        return int(np.where(choices, observation["tasks"][:, TASK.travel], np.inf).argmin())
