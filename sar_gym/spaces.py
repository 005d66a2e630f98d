"""The Gymnasium spaces of a scenario."""

from __future__ import annotations

import numpy as np
from gymnasium import spaces

from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import AGENT, BOUND, MISSION, TASK


def observation_space(briefing: Briefing) -> spaces.Dict:
    actions = briefing.actions.total
    return spaces.Dict(
        action_mask=spaces.Box(0, 1, (actions,), np.int8),
        agents=spaces.Box(-BOUND, BOUND, (briefing.agents, len(AGENT)), np.float32),
        mission=spaces.Box(-BOUND, BOUND, (len(MISSION),), np.float32),
        tasks=spaces.Box(-BOUND, BOUND, (actions, len(TASK)), np.float32),
    )
