"""From a raster to a finished mission and its routes, on the command line."""

import json

import numpy as np
import pytest

from sar_gym import load_scenario
from sar_gym.scenario.geography import geography_of
from sar_gym.scenario.maps.points import from_lon_lat
from tests.benchmarks.commands import refusal, sar_gym
from tests.rasters import countryside, save_ascii, save_tiff

NLCD = np.array([0, 21, 71, 42, 11], np.uint8)
WORLDCOVER = np.array([0, 50, 30, 10, 80], np.uint8)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(*words):
    ran = sar_gym("scenario from-map --out m.toml", *words)
    assert ran.code == 0, ran.err
    for planner in ("greedy", "rhp10"):
        assert json.loads(sar_gym("run --scenario m.toml --json --planner", planner).out)[
            "finished"
        ]
    return load_scenario("m.toml")


@pytest.mark.parametrize(("seed", "preset"), list(enumerate(["nlcd", "worldcover"] * 2)))
def test_the_mission_has_its_depots_on_the_roads_and_runs_to_its_end(seed, preset, tmp_path):
    codes = (NLCD if preset == "nlcd" else WORLDCOVER)[countryside(seed)]
    cell = [30, 10, 250, 1][seed]
    heights = np.random.default_rng(seed).normal(size=codes.shape).cumsum(axis=0) * cell / 20
    elevation = save_tiff(tmp_path / "e.tif", 900 + heights, cell)
    scenario = drafted(save_tiff(tmp_path / "a.tif", codes, cell), "--elevation", elevation)
    text, geography = (tmp_path / "m.toml").read_text(), geography_of(scenario)
    assert scenario.map.classes == preset
    assert 'raster = "a.tif"' in text
    assert "{ lon = -113." in text
    assert list(scenario.agents) == ["engine", "ambulance", "helicopter", "drone"]
    for point in (*scenario.map.bases, *scenario.map.hospitals):
        assert geography.terrain_at(point) in scenario.map.roads
        assert geography.reaches_any("ambulance", [point])


@pytest.mark.parametrize(
    ("classes", "vehicles"),
    [
        ("1=Dirt Road, 2=grass, 3=forest, 4=lake", ["engine", "ambulance"]),
        ('{ 1 = "gr1", 2 = "gr2", 3 = "tu5", 4 = "no data" }', ["engine"]),
        ("1=forest,2=forest,3=forest,4=water", []),
    ],
)
def test_ones_own_classes_get_the_vehicles_that_can_drive_there(classes, vehicles, tmp_path):
    scenario = drafted(save_ascii(tmp_path / "a.asc", countryside(0)), "--classes", classes)
    assert list(scenario.agents) == [*vehicles, "helicopter", "drone"]


def test_a_movingai_map_a_window_and_an_awkward_name(tmp_path):
    rows = "\n".join(map("".join, np.array(list(" ..T@"))[countryside(1)]))
    path = tmp_path / 'it\'s "a" {map}.map'
    path.write_text(f"type octile\nheight 70\nwidth 90\nmap\n{rows}\n")
    assert drafted(path, "--window", "-10,-30,40,20").map.bounds == ((-10, -30), (40, 20))


def test_a_window_may_be_given_in_degrees(tmp_path):
    path = save_tiff(tmp_path / "a.tif", WORLDCOVER[countryside(0)], 1e-4, (10, 60), "EPSG:4326")
    scenario = drafted(path, "--bbox", "10.002,59.994,10.008,59.999")
    assert scenario.map.grid.cover.shape == (50, 60)
    assert "swapped" in refusal(
        "scenario from-map a.tif --out n.toml --bbox 59.994,10.002,59.999,10.008"
    )


def test_mistakes_are_named_and_no_file_is_lost(tmp_path):
    save_ascii(tmp_path / "own.asc", countryside(0))
    save_ascii(tmp_path / "degrees.asc", NLCD[countryside(0)], cell=0.0003)
    save_ascii(tmp_path / "a.asc", NLCD[countryside(0)])
    command = "scenario from-map --out m.toml"
    assert "codes (1, 2, 3, 4) fit no preset" in refusal(command, "own.asc")
    assert "lacks: 3, 4." in refusal(command, "own.asc", "--classes", "1=road,2=grass")
    assert "add its .prj file" in refusal(command, "degrees.asc")
    assert "LEFT,BOTTOM,RIGHT,TOP" in refusal(command, "a.asc", "--window", "1,2")
    assert not (tmp_path / "m.toml").exists()
    (tmp_path / "m.toml").write_text("# mine")
    assert "--force" in refusal(command, "a.asc")
    assert (tmp_path / "m.toml").read_text() == "# mine"
    assert sar_gym(command, "a.asc", "--force").code == sar_gym(command, "a.asc").code == 0


def routes_of(*words):
    outcome = json.loads(sar_gym("run --json --routes r.geojson", *words).out)
    with open("r.geojson", encoding="utf-8") as file:
        features = json.load(file)["features"]
    lines = [feature for feature in features if feature["geometry"]["type"] == "LineString"]
    return outcome, lines, [feature for feature in features if feature not in lines]


def test_routes_are_in_degrees_keep_to_open_ground_and_join_up(tmp_path):
    save_tiff(tmp_path / "a.tif", NLCD[countryside(0)])
    sar_gym("scenario from-map a.tif --out m.toml")
    outcome, lines, points = routes_of("--scenario", "m.toml", "--planner", "greedy")
    scenario = load_scenario("m.toml")
    geography, where = geography_of(scenario), scenario.map.grid.georeference
    kinds = [point["properties"]["kind"] for point in points]
    assert [kinds.count(kind) for kind in ("base", "hospital", "victim")] == [1, 1, 12]
    assert kinds.count("fire") == outcome["fires_started"]
    assert max(line["properties"]["end"] for line in lines) == pytest.approx(outcome["makespan"])
    last = {}
    for line in lines:
        facts, degrees = line["properties"], line["geometry"]["coordinates"]
        assert degrees[0] == last.get(facts["agent"], points[0]["geometry"]["coordinates"])
        last[facts["agent"]] = degrees[-1]
        corners = [from_lon_lat(where, *place) for place in degrees]
        assert all(geography.reaches_any(facts["type"], [corner]) for corner in corners)
        if facts["type"] == "helicopter":
            assert facts["metres"] == pytest.approx(56 * (facts["end"] - facts["start"]), abs=56)
    assert max(len(line["geometry"]["coordinates"]) for line in lines) > 20


def test_routes_on_a_drawn_map_are_in_metres_for_each_planner_and_for_robots():
    _, lines, points = routes_of("--planner", "greedy", "--versus", "rhp10")
    assert points[0]["geometry"]["coordinates"] == [-1.3, -0.6]
    assert {line["properties"]["planner"] for line in lines} == {"greedy", "rhp10"}
    _, lines, _ = routes_of("--planner", "greedy", "--robots")
    corners = {"agv": [0], "drone": [0]}
    for line in lines:
        corners.get(line["properties"]["type"], []).append(len(line["geometry"]["coordinates"]))
    assert max(corners["drone"]) == 2 < 50 < max(corners["agv"])
    assert "must end in .geojson" in refusal("run --routes r.shp")
