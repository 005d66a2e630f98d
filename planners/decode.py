"""Single facts read back from an observation, whose values are scaled float32.

A carrier is a working agent with a tank or seats. A scout is one with neither.
"""

from __future__ import annotations

import numpy as np

from sar_gym.compiled.records import Flags, Floats, Ints
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import AGENT, MISSION, Observation


def mission_time(briefing: Briefing, observation: Observation) -> float:
    return float(observation["mission"][MISSION.time]) * briefing.rules.time_limit


def missing_victims(briefing: Briefing, observation: Observation) -> int:
    return round(float(observation["mission"][MISSION.missing]) * len(briefing.actions.victims))


def asked_agent(observation: Observation) -> int | None:
    """The agent that the action is for."""
    flags = observation["agents"][:, AGENT.asked]
    return int(flags.argmax()) if flags.any() else None


def is_scout(observation: Observation) -> bool:
    """Whether the asked agent is one."""
    mission = observation["mission"]
    return bool(mission[MISSION.tank] == 0 and mission[MISSION.seats] == 0)


def carriers_of(observation: Observation) -> Flags:
    """(agents,)"""
    agents = observation["agents"].T
    return (agents[AGENT.working] > 0) & (agents[AGENT.tank] + agents[AGENT.seats] > 0)


def scouts_of(observation: Observation) -> Flags:
    """(agents,)"""
    return (observation["agents"][:, AGENT.working] > 0) & ~carriers_of(observation)


def agent_types(briefing: Briefing, observation: Observation) -> Ints:
    """(agents,) the number of each agent's type."""
    return rounded(observation["agents"][:, AGENT.type] * len(briefing.agent_types))


def agent_tasks(briefing: Briefing, observation: Observation) -> Ints:
    """(agents,) the action that each agent is on, 0 for none."""
    return rounded(observation["agents"][:, AGENT.task] * briefing.actions.total)


def rounded(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
