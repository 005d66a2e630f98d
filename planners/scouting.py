"""Which sectors fall to whom."""

from __future__ import annotations

import numpy as np

from planners.decode import agent_types, is_scout, scouts_of
from sar_gym.compiled.records import Flags, column
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import TASK, Observation


def scouted_sectors(briefing: Briefing, observation: Observation) -> Flags:
    """(sectors,) whether some working scout's sight can cover each."""
    types = agent_types(briefing, observation)[scouts_of(observation)]
    covers = column(briefing.static.viewpoints, "covers")
    return np.asarray(covers[np.unique(types)].any(axis=0))


def unclaimed_sectors(briefing: Briefing, observation: Observation) -> Flags:
    """(actions,) the sectors that nobody is heading for and that fall to the asked agent.

    An agent that is no scout gets only what no working scout can cover.
    """
    tasks = observation["tasks"].T
    choices = (observation["action_mask"] == 1) & (tasks[TASK.sector] > 0)
    choices &= tasks[TASK.claims] == 0
    if choices.any() and not is_scout(observation):
        choices[briefing.actions.sectors.start :] &= ~scouted_sectors(briefing, observation)
    return choices
