"""The floor: any allowed action, each as likely as the next."""

from __future__ import annotations

import numpy as np

from planners.base import Planner
from sar_gym.io.options import whole
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import Observation


class Random(Planner):
    def __init__(self, briefing: Briefing, *, seed: int = 0) -> None:
        super().__init__(briefing)
        self._seed = whole("seed", seed)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._rng = np.random.default_rng([self._seed, seed or 0])

    def act(self, observation: Observation) -> int:
        allowed = np.flatnonzero(observation["action_mask"])
        return int(allowed[self._rng.integers(len(allowed))])
