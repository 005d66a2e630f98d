"""From a name, a path or a `Scenario` to a checked `Scenario`."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sar_gym.scenario import model as m

BUILTIN = Path(__file__).parent / "builtin"


def builtin_scenarios() -> tuple[str, ...]:
    return tuple(sorted(p.stem for p in BUILTIN.glob("*.toml")))


def parse_overrides(texts: Iterable[str]) -> dict[str, object]:
    return {k: tomllib.loads(f"v={v}")["v"] for k, v in (t.split("=", 1) for t in texts)}


def _merge(a: Any, b: Any) -> Any:
    if isinstance(a, dict) and isinstance(b, dict):
        return {k: _merge(a.get(k), b[k]) if k in b else a[k] for k in {**a, **b}}
    return b


def _read(source: Any) -> Any:
    path = BUILTIN / f"{source}.toml" if source in builtin_scenarios() else Path(source)
    if not path.is_file():
        raise m.ScenarioError(f"{source}: no such scenario")
    data = tomllib.loads(path.read_text())
    data.pop("format", None)
    return _merge(_read(data.pop("extends")), data) if "extends" in data else data


def _tuples(v: Any) -> Any:
    if isinstance(v, dict):
        return {k: _tuples(x) for k, x in v.items()}
    return tuple(map(_tuples, v)) if isinstance(v, list) else v


def load_scenario(
    source: str | os.PathLike[str] | m.Scenario, overrides: Mapping[str, object] | None = None
) -> m.Scenario:
    if isinstance(source, m.Scenario):
        return source
    d = _read(source)
    for key, value in (overrides or {}).items():
        for part in key.split(".")[::-1]:
            value = {part: value}
        d = _merge(d, value)
    d = _tuples(d)
    for g in d.get("fires", {}).values():
        if not isinstance(g["health"], tuple):
            g["health"] = (g["health"],) * 2
    return m.Scenario(
        d["name"],
        m.Rules(**d["rules"]),
        m.Map(**d["map"]),
        {k: m.AgentType(**v) for k, v in d["agents"].items()},
        {k: m.VictimGroup(**v) for k, v in d.get("victims", {}).items()},
        {k: m.FireGroup(**v) for k, v in d.get("fires", {}).items()},
        tuple(m.Event(**e) for e in d.get("events", ())),
        d.get("description", ""),
    )
