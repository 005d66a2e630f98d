"""Scenario files in, checked frozen data out.

Only the data is imported here, so that the core runs without pydantic and tomllib.
"""

from typing import TYPE_CHECKING, Any

from sar_gym.scenario.model import (
    AgentType,
    Event,
    FireGroup,
    Map,
    Rules,
    Scenario,
    ScenarioError,
    VictimGroup,
)

if TYPE_CHECKING:
    from sar_gym.scenario.loader import builtin_scenarios, load_scenario

__all__ = [
    "AgentType",
    "Event",
    "FireGroup",
    "Map",
    "Rules",
    "Scenario",
    "ScenarioError",
    "VictimGroup",
    "builtin_scenarios",
    "load_scenario",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from sar_gym.scenario import loader

    return getattr(loader, name)
