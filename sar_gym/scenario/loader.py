"""From a name, a path, nested dicts or a `Scenario` to a checked `Scenario`."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import tomllib

from sar_gym.scenario import limits
from sar_gym.scenario.checks.consistency import check_consistency
from sar_gym.scenario.checks.feasibility import check_feasibility
from sar_gym.scenario.maps.keys import anchor_paths, load_map, unread_map
from sar_gym.scenario.maps.points import in_metres
from sar_gym.scenario.mistake import Key, Mistake, dotted, printable, quote
from sar_gym.scenario.model import Map, Scenario, ScenarioError
from sar_gym.scenario.reading.files import BUILTIN, builtin_scenarios, locate, read_tables
from sar_gym.scenario.reading.schema import build
from sar_gym.scenario.reading.tables import (
    Tables,
    check_format,
    drop_speeds,
    merge,
    override,
    terrains,
    tidy,
)

__all__ = ["ScenarioSource", "builtin_scenarios", "load_scenario", "parse_overrides"]

ScenarioSource = str | os.PathLike[str] | Scenario  # a built-in's name, a path, or the thing itself


class Layer(NamedTuple):
    """One link of a chain of `extends`."""

    label: str  # what messages call it
    tables: Tables
    path: Path | None = None


def load_scenario(
    source: ScenarioSource, overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Read and check a built-in scenario, a file or a `Scenario`.

    `overrides` maps dotted keys to new values, like `{"agents.drone.count": 4}`.
    Raises ScenarioError, which names the file, the key and the cure.
    """
    if isinstance(source, Scenario):
        label = f"scenario {quote(source.name)}"
        with blame(label):
            layer = Layer(label, tidy(source))
    elif isinstance(source, str | os.PathLike):
        with blame(os.fspath(source) or '""'):
            layer = _read(locate(source))
    else:
        cure = "Give a name, a path or a Scenario; Scenario.from_dict takes a dict."
        raise ScenarioError(f"{quote(source)} is not a scenario. {cure}")
    return _resolve(layer, overrides or {}, source.map if isinstance(source, Scenario) else None)


def from_dict(tables: Mapping[str, Any]) -> Scenario:
    label = "Scenario.from_dict"
    with blame(label):
        if not isinstance(tables, Mapping):
            raise Mistake((), f"{quote(tables)} is not a dict. Give the tables of a scenario file.")
        check_format(tables)
        layer = Layer(label, {"name": "custom", **tidy(tables)})
    return _resolve(layer, {})


def from_record(text: str) -> Scenario:
    """The scenario of stored results. They open even if its raster is gone, with no `map.grid`."""
    tables = tomllib.loads(text)
    try:
        return from_dict(tables)
    except (ScenarioError, ImportError):
        if "raster" not in tables.get("map", {}):
            raise
    with blame(tables.get("name", "scenario")):
        return build({k: v for k, v in tables.items() if k != "format"}, unread_map(tables["map"]))


def parse_overrides(settings: Iterable[str]) -> dict[str, object]:
    """Turn `["agents.drone.count=4"]` into overrides. A value is TOML, or else plain text."""
    overrides: dict[str, object] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            cure = "Write KEY=VALUE, like agents.drone.count=4."
            raise ScenarioError(f"--set {quote(setting)} lacks a key or a value. {cure}")
        overrides.pop(key, None)  # the last one given is also applied last
        overrides[key] = _parse_value(key, text)
    return overrides


def _parse_value(key: str, text: str) -> object:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text[0] not in "[{":
            return text
    cure = "Close each bracket, quote text, and put single quotes around it all for the shell."
    raise ScenarioError(printable(f"--set {key}: {quote(text)} is not valid TOML. {cure}"))


def _read(path: Path) -> Layer:
    label = path.stem if path.parent == BUILTIN else str(path)
    with blame(label):
        tables = read_tables(path)
        check_format(tables)
        name = printable(path.stem)[: limits.NAME_LENGTH]
        tables = {"name": name, **tidy(tables)}
        anchor_paths(tables, path.parent)
        return Layer(label, tables, path)


def _chain(top: Layer) -> list[Layer]:
    """The layer and those that it extends, nearest first."""
    chain = [top]
    while "extends" in chain[-1].tables:
        with blame(chain[-1].label):
            path = _parent(chain)
        chain.append(_read(path))
    return chain


def _parent(chain: list[Layer]) -> Path:
    child, key = chain[-1], ("extends",)
    source = child.tables["extends"]
    if not isinstance(source, str):
        raise Mistake(key, f'{quote(source)} is not one name or path. Write extends = "paper".')
    try:
        path = locate(source, child.path.parent if child.path else Path())
    except Mistake as mistake:
        raise Mistake(key, f"{quote(source)}: {mistake.problem}") from None
    if any(layer.path and layer.path.samefile(path) for layer in chain):
        loop = " -> ".join([*(layer.label for layer in chain), str(path)])
        cure = 'Remove one `extends`, or name a built-in with no ".toml".'
        raise Mistake(key, f"the files extend each other in a loop: {loop}. {cure}")
    if len(chain) == limits.FILES:
        raise Mistake(key, f"the chain is past the limit of {limits.FILES} files. Merge some.")
    return path


def _resolve(top: Layer, overrides: Mapping[str, object], known: Map | None = None) -> Scenario:
    """A raster that the `known` map already holds is not read again."""
    chain = _chain(top)
    tables: Tables = {}
    for layer in reversed(chain):
        tables.pop("description", None)  # it describes the parent
        with blame(layer.label):
            merge(tables, {k: v for k, v in layer.tables.items() if k not in ("format", "extends")})
    label = f"{top.label} with overrides" if overrides else top.label
    with blame(label):
        changed = [override(tables, path, value) for path, value in overrides.items()]
    former = {terrain for layer in chain for terrain in terrains(layer.tables)}
    drop_speeds(tables, former - set(terrains(tables)))
    with blame(label, chain, changed):
        gridded = load_map(tables, known)
        scenario = build(in_metres(tables, gridded.get("grid")), gridded)
        _check(scenario)
    return scenario


@functools.lru_cache(maxsize=64)  # every new env loads its scenario again
def _check(scenario: Scenario) -> None:
    limits.check_limits(scenario)
    check_consistency(scenario)
    check_feasibility(scenario)


@contextmanager
def blame(label: str, chain: Iterable[Layer] = (), changed: Iterable[Key] = ()) -> Iterator[None]:
    """Raise a Mistake as a ScenarioError that names the file, and the parent that set the key."""
    try:
        yield
    except Mistake as mistake:
        key = mistake.key
        place = f"{label}: {dotted(key)}" if key else label
        if not any(other[: len(key)] == key[: len(other)] for other in changed):
            holders = [(n, layer) for n, layer in enumerate(chain) if _holds(layer.tables, key)]
            if holders and holders[0][0] > 0:
                place += f" (inherited from {holders[0][1].label})"
        raise ScenarioError(printable(f"{place}: {mistake.problem}")) from None


def _holds(node: Any, key: Key) -> bool:
    for step in key:
        if not isinstance(node, dict):
            break  # a list comes whole from one file
        if step not in node:
            return False
        node = node[step]
    return True
