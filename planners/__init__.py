"""Policies for `SaREnv-v0` that see only the observation and the briefing."""

from planners.base import Planner
from planners.lookahead.construction import Construction
from planners.lookahead.replanner import Replanner
from planners.observation.situation import Situation
from planners.registry import PLANNERS, make_planner
from planners.schedule import Schedule, Visit

__all__ = [
    "PLANNERS",
    "Construction",
    "Planner",
    "Replanner",
    "Schedule",
    "Situation",
    "Visit",
    "make_planner",
]
