"""What a frame of a raster shows, whole and zoomed."""

import numpy as np
import pytest

from sar_gym.render import Tape
from sar_gym.render.drawing import landscape, styles
from sar_gym.render.options import Options
from tests.rasters import busy_scenario, save_ascii, scenario_on
from tests.sar_gym.render.stage import Stage, count, make, play_greedy

FOREST = styles.mix((28, 99, 48), styles.WHITE, landscape.PALENESS)
WATER = styles.mix((71, 107, 160), styles.WHITE, landscape.PALENESS)


def staged(tmp_path, codes, heights=None, area=(), **options):
    area = {"classes": "nlcd", **dict(area)}
    if heights is not None:
        area["elevation"] = save_ascii(tmp_path / "e.asc", heights)
    scenario = scenario_on(save_ascii(tmp_path / "a.asc", codes), {"speed": 1}, **area)
    stage = Stage(scenario, **options)
    return stage, stage.on_map(stage.frame(sector_searched=[True]))


def lake_in_the_north_west():
    codes = np.full((60, 80), 42)
    codes[:15, :20] = 11
    return codes


def test_land_cover_has_its_usual_colours_with_north_up(tmp_path):
    _, picture = staged(tmp_path, lake_in_the_north_west())
    assert picture.shape[:2] == (720, 960)
    assert count(picture[:180, :240], WATER, 1) == count(picture, WATER, 1) == 180 * 240
    assert count(picture, FOREST, 1) > 0.9 * 720 * 960


def test_slopes_that_face_the_north_west_are_lit(tmp_path):
    row, column = np.indices((60, 80))
    hill = 600 - 10 * np.hypot(row - 30, column - 40)
    _, picture = staged(tmp_path, np.full((60, 80), 42), hill.round())
    north_west, south_east = picture[200, 320].sum(), picture[520, 640].sum()
    assert north_west > sum(FOREST) + 20 > sum(FOREST) - 20 > south_east


def test_a_road_shows_where_it_is_thinner_than_a_pixel(tmp_path):
    codes = np.full((300, 900), 71)
    codes[100] = 21
    _, picture = staged(tmp_path, codes, width=320)
    brightness = picture[:, 50].sum(axis=1)
    assert brightness.argmin() == 35
    assert brightness.min() < 0.6 * np.median(brightness)


@pytest.mark.parametrize("centre", [(-600, 450), (-600, 450.001)])
def test_a_zoom_shows_the_place_that_was_asked_for(centre, tmp_path):
    stage, picture = staged(tmp_path, lake_in_the_north_west(), zoom=4, centre=centre)
    assert count(picture[:360, :480], WATER, 1) == count(picture, WATER, 1) == 360 * 480
    assert stage.painter.layout.pixels(centre) == pytest.approx(stage.area.center)


def test_a_zoom_keeps_to_the_map_and_a_window_fills_the_frame(tmp_path):
    _, picture = staged(tmp_path, lake_in_the_north_west(), zoom=4, centre=(-9e9, 9e9))
    assert count(picture, WATER, 1) > 0.98 * 720 * 960
    area = {"window": [[-900, -30], [380, 900]]}
    stage, picture = staged(tmp_path, lake_in_the_north_west(), area=area)
    assert stage.painter.layout.visible == pytest.approx(np.array(stage.scenario.map.bounds), abs=2)
    assert count(picture[:300, :200], WATER, 1) == 300 * 200


def test_a_drawn_map_zooms_too():
    stage = Stage("paper", zoom=8, centre=(1, 0))
    assert count(stage.on_map(stage.frame()), (243, 238, 228), 4) < 100  # no city
    with pytest.raises(ValueError, match="zoom must be 1 to"):
        Options(zoom=0.5)


def test_the_line_of_a_route_is_the_way_that_the_agent_then_takes(tmp_path):
    tape = Tape(make(busy_scenario(tmp_path, 0)))
    play_greedy(tape)
    scenes, checked = tape._scenes, 0
    for now, later in zip(scenes[:-5], scenes[5:], strict=True):
        for agent, line in now.routes.items():
            if agent in later.routes and (later.routes[agent][-1] == line[-1]).all():
                rest = later.routes[agent][1:]
                np.testing.assert_array_equal(line[-len(rest) :], rest)
                checked += len(rest) > 5
    assert checked > 100
