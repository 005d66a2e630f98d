"""A scenario with a raster is written, inherited, stored and resumed like any other."""

import dataclasses
import hashlib
import shutil

import numpy as np
import pytest
from scipy.ndimage import label

from benchmarks import Comparison, compare
from sar_gym import Scenario, ScenarioError, load_scenario
from sar_gym.scenario.geography import geography_of
from sar_gym.scenario.ground.cells import connected_parts
from sar_gym.scenario.maps import valley
from tests.rasters import GRASS, codes_of, countryside, save_ascii, scenario_on

CODES = countryside(0, (20, 32))
FILE = """
extends = "paper"
fires = false
[map]
raster = "maps\\\\floor.asc"
classes = { 1 = "road", 2 = "city", 3 = "forest", 4 = "no data" }
[agents.agv]
robot = false
[agents.helicopter]
speed = 0.5
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "project" / "maps").mkdir(parents=True)
    save_ascii(tmp_path / "project" / "maps" / "floor.asc", CODES, cell=0.1)
    (tmp_path / "project" / "mine.toml").write_text(FILE)
    return tmp_path / "project" / "mine.toml"


def test_a_raster_replaces_an_inherited_drawing_and_the_other_way_round(mine, tmp_path):
    np.testing.assert_array_equal(
        codes_of(load_scenario(mine)), np.where(CODES == 4, -1, CODES.astype(int))
    )
    child = tmp_path / "child.toml"
    child.write_text('extends = "project/mine.toml"\nname = "mine"')
    assert load_scenario(child) == load_scenario(mine)
    paper = load_scenario("paper").map
    drawing = {"size": paper.size, "legend": paper.legend, "rows": paper.rows}
    assert load_scenario(mine, {"map": drawing}).map == paper


def test_the_toml_form_holds_the_path_and_a_hash(mine, tmp_path):
    scenario, shown = load_scenario(mine), tmp_path / "shown.toml"
    shown.write_text(scenario.to_toml())
    assert len(scenario.to_toml()) < 2000
    assert load_scenario(shown) == scenario
    narrower = load_scenario(shown, {"map.window": [[-1.6, -0.9], [1.5, 0.9]]})
    assert narrower.map.grid.cover.shape == (18, 31)
    assert narrower.map.sha256 != scenario.map.sha256

    changed = CODES.copy()
    changed[0, 0] = 5 - changed[0, 0]
    save_ascii(mine.parent / "maps" / "floor.asc", changed, cell=0.1)
    assert load_scenario(mine) != scenario
    assert scenario.set("name", "x").map.grid is scenario.map.grid
    with pytest.raises(ScenarioError, match=r"map.sha256: .*floor.asc have changed"):
        load_scenario(shown)


def test_results_resume_after_a_move_open_without_the_raster_and_refuse_another(mine, tmp_path):
    def bench(path, episodes):
        return compare(["greedy"], path, episodes=episodes, out=tmp_path / "out", jobs=1)

    first = bench(mine, 1)
    moved = shutil.move(mine.parent, tmp_path / "moved") / "mine.toml"
    assert Comparison.load(tmp_path / "out").summaries == first.summaries
    assert bench(moved, 2).results[0] == first.results[0]
    save_ascii(moved.parent / "maps" / "floor.asc", np.full(CODES.shape, GRASS), cell=0.1)
    with pytest.raises(ValueError, match=r"other settings.*sha256"):
        bench(moved, 2)


def test_no_roads_stays_no_roads(tmp_path):
    path = save_ascii(tmp_path / "a.asc", [[21, 41], [41, 21]])
    scenario = scenario_on(path, {"speed": {"developed": 1}}, classes="nlcd", roads=[])
    assert load_scenario(scenario).map.roads == ()
    assert geography_of(scenario).reachable("truck").sum() == 1
    assert geography_of(scenario.set("map.roads", False)).reachable("truck").sum() == 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"map.size": [3, 2]}, "map.size: this key does not go with map.raster"),
        ({"map.classes": False}, "map.classes: this key is missing"),
        ({"map.classes": "corine"}, "'corine' is no preset"),
        ({"map.classes.x1": "road"}, "map.classes.x1: 'x1' is not a number"),
        ({"map.roads": ["raod"]}, "not in map.classes. Did you mean 'road'?"),
        ({"map.raster": 3}, "3 is not a path"),
        ({"map.window": 3}, "3 is not a region"),
        ({"map": {"generator": "moon", "size": [9000, 9000]}}, "there is no 'moon'"),
        ({"map": {"generator": "valley", "size": [9e5, 9e5]}}, "raster cells are past the limit"),
    ],
)
def test_mistakes(mine, changes, cause):
    with pytest.raises(ScenarioError) as caught:
        load_scenario(mine, changes)
    assert cause in str(caught.value)


def test_a_key_of_rasters_is_not_ignored_on_a_drawn_map():
    with pytest.raises(ScenarioError, match=r"map.window: this key does not go with map.rows"):
        load_scenario("paper", {"map.window": [[0, 0], [1, 1]]})


def test_park_is_the_same_landscape_in_every_release():
    park = load_scenario("park")
    grid, geography = park.map.grid, geography_of(park)
    digest = hashlib.sha256(grid.cover.tobytes() + grid.elevation.tobytes()).hexdigest()
    assert digest[:16] == "d1c233b2cd715ffc"
    assert grid.cover.size > 1000**2
    assert np.ptp(grid.elevation) > 1000
    assert 'generator = "valley"\nseed = 1' in park.to_toml()
    for point in (*park.map.bases, *park.map.hospitals):
        assert geography.terrain_at(point) == "developed"
        assert geography.reaches_any("ambulance", [point])


@pytest.mark.parametrize("seed", range(6))
def test_every_valley_has_one_network_of_roads_and_a_river(seed):
    size = np.random.default_rng(seed).uniform(valley.LEAST_SIDE, 9000, 2)
    cover = valley.generate(seed, tuple(size)).cover
    roads, water = (cover >= 2) & (cover <= 5), cover == 0
    parts = connected_parts(roads, roads)
    network = parts == np.bincount(parts[roads]).argmax()
    assert network.any(axis=0).all()
    assert network.any(axis=1).all()
    assert water.any(axis=1).mean() > 0.9


@pytest.mark.parametrize("rows", [["011", "011"], ["101", "101"], ["110", "011"], ["000", "000"]])
def test_parts_are_numbered_as_by_scipy(rows):
    cells = np.array([[cell == "1" for cell in row] for row in rows])
    assert connected_parts(cells, np.zeros_like(cells)).tolist() == label(cells)[0].tolist()


def test_asdict_comes_back_equal(mine):
    for scenario in map(load_scenario, (mine, "park")):
        assert Scenario.from_dict(dataclasses.asdict(scenario)) == scenario
