"""The oracle's travel times on rasters, beside two independent answers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sar_gym.progress import Progress
from sar_gym.records import Floats
from sar_gym.scenario.cells import road_links
from sar_gym.scenario.geography import Geography, geography_of
from sar_gym.scenario.loader import load_scenario
from sar_gym.scenario.model import Point, Scenario
from sar_gym.world.tables import tables_of

_TO_THE_POINT = {"rules.reach": 1e-6, "rules.tick": 1.0}  # and with no slowing down at the end


def walker_on(area: Mapping[str, object], speed: dict[str, float], at: Point) -> Scenario:
    """The least scenario in which one agent that starts `at` has those speeds."""
    rules = {"time_limit": 1e6, "tick": 1, "reach": 1e-6, "wait": 1, "sector": 1e9, "max_fires": 0}
    return Scenario.from_dict(
        {
            "rules": rules,
            "map": {"bases": [], "hospitals": [at], "start": [at, at], **area},
            "agents": {"walker": {"count": 1, "sight": 1e9, "seats": 1, "speed": speed}},
            "victims": {"lost": {"at": [at]}},
        }
    )


def speckled(side: int, speeds: list[float], shares: list[float], seed: int = 0) -> Scenario:
    """A map of 1 m cells, each of which draws its speed by itself. The first speed is a road's."""
    letters = "abcdefgh"[: len(speeds)]
    cells = np.random.default_rng(seed).choice(list(letters), (side, side), p=shares)
    cells[side // 2 - 2 : side // 2 + 2, side // 2 - 2 : side // 2 + 2] = "a"
    legend = {letter: letter for letter in letters} | {"r": "road"}
    # No cell is road, but naming one asks for the raster router however small the map is.
    area = {
        "size": [side, side],
        "legend": legend,
        "rows": [*map("".join, cells)],
        "roads": ["road"],
    }
    return walker_on(area, dict(zip(letters, speeds, strict=True)), (0.0, 0.0))


def over_fast_marching(
    scenario: Scenario, name: str, fine_cells: float, sources: int = 2, goals: int = 200
) -> tuple[Floats, int]:
    """The oracle's time over scikit-fmm's, between the centres of random cells.

    Fast marching on a map's own cells cannot cross a corner, and is up to 45% too slow. So each
    cell is cut up, into about `fine_cells` in all. The second result is into how many a side.
    """
    scenario = load_scenario(scenario, _TO_THE_POINT)
    geography, briefing = geography_of(scenario), tables_of(scenario).briefing
    parts = max(math.isqrt(int(fine_cells / geography.terrain.size)) - 1, 0) | 1
    speed, rng, ratios = _cut_up(geography, name, parts), np.random.default_rng(0), []
    cells = np.argwhere(geography.reachable(name))
    centres = (cells[:, ::-1] + 0.5) * geography.cell + scenario.map.bounds[0]
    fine = cells * parts + parts // 2
    with Progress(f"fast marching over {scenario.name}", sources) as progress:
        for _ in range(sources):
            source, *others = rng.permutation(len(cells))[: goals + 1]
            times = _march(speed, fine[source], geography.cell / parts)
            for goal in others:
                ours = briefing.travel_time(name, centres[source], centres[goal])
                ratios.append(ours / times[tuple(fine[goal])])
            progress.advance(1)
    return np.array(ratios), parts


def _cut_up(geography: Geography, name: str, parts: int) -> Floats:
    """Where two road cells meet at a corner, the small cells beside it become road."""
    coarse = geography.speed[name]
    speed = coarse.repeat(parts, axis=0).repeat(parts, axis=1)
    for row, column in (np.argwhere(road_links(coarse > 0, geography.roads)) + 1) * parts:
        around = speed[row - 1 : row + 1, column - 1 : column + 1]
        around[around == 0] = around.max()
    return speed


def _march(speed: Floats, source: Floats, cell: Floats) -> Floats:
    import skfmm

    front = np.ma.masked_array(np.ones(speed.shape), speed == 0)
    front[tuple(source)] = 0
    return np.ma.filled(skfmm.travel_time(front, speed, dx=cell[::-1].tolist()), np.nan)


def over_scen(path: Path, most: int = 1000) -> Floats:
    """The oracle's lengths over those of a MovingAI .scen file, whose map lies beside it."""
    try:
        lines = [line.split() for line in path.read_text("utf-8-sig").splitlines()[1:]]
        trips = np.array([line[-5:] for line in lines if line], float).reshape(-1, 5)
        trips = trips[trips[:, 4] > 0]
        width, height = map(float, lines[0][-7:-5])
    except (ValueError, IndexError):
        raise ValueError(f"{path} is no MovingAI .scen file.") from None
    trips = trips[:: math.ceil(len(trips) / most)]
    ends = (trips[:, :4].reshape(-1, 2, 2) + 0.5 - (width / 2, height / 2)) * (1, -1)
    scenario = walker_on({"raster": path.with_suffix("")}, {"ground": 1}, ends[-1, 0].tolist())
    briefing = tables_of(scenario).briefing
    return np.array([briefing.travel_time(0, *pair) for pair in ends]) / trips[:, 4]
