"""Policies for `SaREnv-v0` that see only the observation and the briefing."""

from planners.base import Planner
from planners.registry import PLANNERS, make_planner
from planners.schedule import Schedule, Visit

__all__ = ["PLANNERS", "Planner", "Schedule", "Visit", "make_planner"]
