"""The sections of `sar-gym speed` that are about large maps."""

from __future__ import annotations

import json
import math
import sys
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.episodes.episode import play
from benchmarks.experiments.jobs import make_env
from benchmarks.output.table import Table, figure, number
from benchmarks.speed import accuracy
from benchmarks.speed.processes import in_new_process, peak_bytes
from benchmarks.speed.sections import Section, Workload
from planners import make_planner
from sar_gym.compiled.records import Floats
from sar_gym.scenario.geography import geography_of
from sar_gym.scenario.loader import load_scenario

_PLANNERS = ("greedy", "rhp10")
_GROWTH = 10
_FINE_CELLS = 4e7  # for fast marching, which then takes about 3 GB
# The speeds of the cells and their shares; 0 is closed.
_SPECKLES = {
    "three speeds": ([14.0, 5, 2], [0.34, 0.33, 0.33]),
    "three speeds and walls": ([5.0, 3, 2, 0], [0.25, 0.3, 0.3, 0.15]),
    "walls": ([1.0, 0], [0.7, 0.3]),
}
_SPECKLED_SIDE = 160


def maps(workload: Workload) -> Section:
    figures = {}
    for source in workload.scenarios:
        with TemporaryDirectory() as cache:  # so that nothing is left to compile
            _load(source, {}, _PLANNERS, workload.episodes, cache)
        with TemporaryDirectory() as cache:
            first = _load(source, {}, (), 0, cache)
            second = _load(source, {}, _PLANNERS, workload.episodes, cache)
        figures[first["name"]] = second | first | {"second_load": second["load"]}
    rows = [
        [name, *map(figure, (row["cells"], row["load"], row["second_load"])), _megabytes(row)]
        + [figure(row[planner]) for planner in _PLANNERS]
        for name, row in figures.items()
    ]
    header = ["scenario", "cells", "first load (s)", "second (s)", "peak MB"]
    header += [f"{planner} (s)" for planner in _PLANNERS]
    note = f"An episode's time is the longest of seeds 0 to {workload.episodes - 1}."
    return Section(figures, Table("Loading a map, and an episode on it", header, rows, [note]))


def growth(_: Workload) -> Section:
    width, height = load_scenario("park").map.size
    larger = {"map.size": [width * math.sqrt(_GROWTH), height * math.sqrt(_GROWTH)]}
    # Another size is another valley, so nothing may count on where its roads run.
    with_any: dict[str, Any] = {"fires": False, "victims.motorists": False}
    with_any["map.start"] = [[-9000, -9000], [9000, 9000]]
    figures = {}
    # The small one is loaded twice, so that nothing is left to compile when it counts.
    for name, changes in (("small", with_any), ("small", with_any), ("large", with_any | larger)):
        with TemporaryDirectory() as cache:
            figures[name] = _load("park", changes, (), 0, cache)
    rows = []
    for key, caption, unit in (
        ("cells", "cells", 1),
        ("load", "first load (s)", 1),
        ("added", "memory that it adds (MB)", 1e6),
    ):
        small, large = (figures[name][key] for name in ("small", "large"))
        if small:
            rows.append(
                [caption, figure(small / unit), figure(large / unit), number(large / small)]
            )
    header = ["cost of", "park", f"{_GROWTH} times the cells", "ratio"]
    return Section(figures, Table("The cost of more cells", header, rows))


def routes(workload: Workload) -> Section:
    ratios: dict[str, Floats] = {}
    notes = []
    if find_spec("skfmm"):
        speckled = {
            f"speckled, {name}": accuracy.speckled(_SPECKLED_SIDE, *speckle)
            for name, speckle in _SPECKLES.items()
        }
        given = map(load_scenario, workload.scenarios)
        for label, scenario in ({s.name: s for s in given} | speckled).items():
            for name, speed in geography_of(scenario).speed.items():
                if speed.min() < speed.max():
                    fine = _FINE_CELLS / (4 if label in speckled else 1)
                    found, parts = accuracy.over_fast_marching(scenario, name, fine)
                    who = "" if label in speckled else f", {name}"
                    ratios[f"{label}{who}; fast marching at {parts}×"] = found
    else:
        notes.append("Fast marching is left out, as scikit-fmm is not installed.")
    ratios |= {path.name: accuracy.over_scen(path) for path in workload.scens}
    figures = {
        name: {
            "trips": len(found),
            "mean_difference": float(np.abs(found - 1).mean()),
            "least": float(found.min() - 1),
            "most": float(found.max() - 1),
        }
        for name, found in ratios.items()
    }
    rows = [
        [
            name,
            str(row["trips"]),
            f"{row['mean_difference']:.1%}",
            f"{row['least']:+.1%}",
            f"{row['most']:+.1%}",
        ]
        for name, row in figures.items()
    ]
    header = ["map; reference", "trips", "mean difference", "least", "most"]
    return Section(figures, Table("Travel times against a reference", header, rows, notes))


def _megabytes(row: dict[str, Any]) -> str:
    return figure(row["peak"] / 1e6) if row["peak"] else ""


def _load(
    source: str, changes: dict[str, Any], planners: tuple[str, ...], episodes: int, cache: str = ""
) -> dict[str, Any]:
    request = json.dumps([source, changes, planners, episodes])
    settings = {"SAR_GYM_CACHE": cache} if cache else {}
    done = in_new_process(f"from {__name__} import _child; _child()", [request], settings)
    return dict(json.loads(done.stdout))


def _child() -> None:
    source, changes, planners, episodes = json.loads(sys.argv[1])
    make_env(load_scenario("paper")).reset(seed=0)  # imports, and numba's own start
    before, start = peak_bytes(), perf_counter()
    scenario = load_scenario(source, changes)
    env = make_env(scenario)
    env.reset(seed=0)
    load, peak = perf_counter() - start, peak_bytes()
    longest = dict.fromkeys(planners, 0.0)
    for name in planners:
        for seed in range(episodes):
            start = perf_counter()
            play(env, make_planner(name, env), seed)
            longest[name] = max(longest[name], perf_counter() - start)
    cells, added = geography_of(scenario).terrain.size, peak and before and peak - before
    figures = {"cells": cells, "load": load, "peak": peak, "added": added, **longest}
    print(json.dumps({"name": scenario.name, **figures}))


MAP_SECTIONS = {section.__name__: section for section in (maps, growth, routes)}
