"""What callers pass to an env: reading it, and recording it in the env's `spec`."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Collection, Mapping
from enum import Enum
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from sar_gym.scenario.loader import ScenarioSource, builtin_scenarios, load_scenario
from sar_gym.scenario.model import Scenario
from sar_gym.scenario.reading.layers import anchor_paths
from sar_gym.scenario.reading.tables import FORMAT, tidy

RESET_OPTIONS: tuple[str, ...] = ()  # the keys of `options` that every env's `reset` reads
VECTOR_RESET_OPTIONS = (*RESET_OPTIONS, "reset_mask")


def resolve(scenario: ScenarioSource, time_limit: float | None) -> Scenario:
    """The scenario that an env's arguments name."""
    origin = scenario.origin if isinstance(scenario, _Recorded) else None
    if origin and scenario == _tables(origin):
        scenario = origin
    return load_scenario(scenario, None if time_limit is None else {"rules.time_limit": time_limit})


def reset_options(options: Any, known: Collection[str] = RESET_OPTIONS) -> Mapping[str, Any]:
    """The options as a mapping. It warns of other keys, which may be meant for a wrapper."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        warnings.warn(f"reset() ignores options that are not a dict: {options!r}", stacklevel=3)
        return {}
    if unknown := ", ".join(repr(key) for key in options if key not in known):
        there = ", ".join(known) or "none"
        warnings.warn(f"reset() ignores the option {unknown}. It has: {there}", stacklevel=3)
    return options


def plain(value: Any) -> Any:
    """The value in the types that JSON holds, where it has such a form."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return float(value) if isinstance(value, Real) and not isinstance(value, int) else value


class PlainSpec:
    """For an env with a `scenario`: whatever `spec` it is given, it keeps one that JSON holds.

    Any scenario but a built-in is written out whole, since its file may move or change.
    """

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self: Any, spec: EnvSpec | None) -> None:
        if spec is not None:
            arguments = {name: plain(value) for name, value in spec.kwargs.items()}
            given = spec.kwargs.get("scenario", "paper")
            if not (isinstance(given, str) and given in builtin_scenarios()):
                arguments["scenario"] = _Recorded(_tables(self.scenario))
                arguments["scenario"].origin = self.scenario
            spec = dataclasses.replace(spec, kwargs=arguments)
        self._spec = spec


class _Recorded(dict[str, Any]):
    """A scenario's tables. Short of JSON they keep the scenario too, and so its raster's cells."""

    origin: Scenario | None = None


def _tables(scenario: Scenario) -> dict[str, Any]:
    tables = {"format": FORMAT, **tidy(scenario)}
    anchor_paths(tables, Path())
    return tables
