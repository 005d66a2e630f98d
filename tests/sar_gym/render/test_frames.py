"""What is drawn where."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sar_gym import AgentStatus, ScenarioError, VictimStatus, load_scenario
from sar_gym.render.drawing import styles
from sar_gym.scenario.model import AgentType
from tests.random_scenarios import random_scenario
from tests.sar_gym.render.stage import Stage, count, where

HERE = (0.6, 0.5)
ORANGE, RED, GREEN, PINK = (255, 146, 28), (214, 48, 58), (52, 199, 104), (247, 92, 178)


@pytest.fixture(scope="module")
def stage():
    return Stage()


def changed(stage, frame):
    """The pixels of the map that differ from an empty one."""
    return (stage.on_map(frame) != stage.on_map(stage.frame())).any(axis=-1)


@pytest.mark.parametrize(
    ("name", "color"), [("agv", ORANGE), ("ground", RED), ("drone", GREEN), ("helicopter", PINK)]
)
def test_an_agent_is_at_its_place_in_the_papers_colour(stage, name, color):
    frame = stage.frame(name, at=HERE)
    assert count(stage.around(frame, HERE), color) == count(stage.on_map(frame), color) > 40


def test_types_of_one_colour_differ_in_shape():
    kind = AgentType(count=1, sight=1, speed=1, color="navy")
    names = ["agv", "ground", "drone", "helicopter", *"abcdef"]
    stage = Stage(replace(load_scenario("paper"), agents=dict.fromkeys(names, kind)))
    shapes = [where(stage.around(stage.frame(name), (0, 0)), (0, 0, 128), 60) for name in names]
    assert all((a != b).sum() > 30 for a, b in itertools.combinations(shapes, 2))


def test_an_agent_points_where_it_goes(stage):
    north = stage.frame("helicopter", at=HERE, scene={"headings": {0: np.pi / 2}})
    body = where(stage.around(north, HERE), PINK)
    assert body[10:16].sum() > 1.5 * body[30:36].sum()  # the cabin is ahead of the tail
    assert body.any(axis=1).sum() > 1.5 * body.any(axis=0).sum()


def test_edges_are_smooth(stage):
    fire = stage.around(stage.frame(fire=1.0, at=HERE), HERE, 60)
    arrow = stage.around(stage.frame("ground", at=(-1.2, -0.75)), (-1.2, -0.75), 12)
    assert len(np.unique(fire.reshape(-1, 3), axis=0)) > 200
    assert len(np.unique(arrow.reshape(-1, 3), axis=0)) > 100


@pytest.mark.parametrize(
    ("status", "color"), [(VictimStatus.HIDDEN, styles.HIDDEN), (VictimStatus.FOUND, styles.FOUND)]
)
def test_a_victim_is_a_square_in_the_colour_of_its_status(stage, status, color):
    square = where(stage.around(stage.frame(victim=status, at=HERE), HERE), color, 40)
    assert square[[14, 14, 26, 26], [14, 26, 14, 26]].all()  # corners, which a disc would lack
    assert square.any(axis=0).sum() == square.any(axis=1).sum() < 20


def test_carried_and_saved_victims_are_off_the_map(stage):
    assert not changed(stage, stage.frame(victim=VictimStatus.CARRIED, at=HERE)).any()


def test_the_team_view_gives_no_hidden_place_away():
    stage = Stage(team_view=True)
    here, there = (stage.frame(victim=VictimStatus.HIDDEN, at=at) for at in (HERE, (-0.5, 0)))
    assert np.array_equal(here, there)
    assert count(stage.around(stage.frame(victim=VictimStatus.FOUND), (0, 0)), styles.FOUND) > 50


def burning_radius(stage, health):
    red, green, _ = (
        stage.around(stage.frame(fire=health), (0, 0), 70).astype(int).transpose(2, 0, 1)
    )
    return np.ptp(np.flatnonzero(((red > 150) & (green < 85))[70])) / 2


@pytest.mark.parametrize("health", [0.25, 0.5, 1.0])
def test_a_fires_radius_is_proportional_to_its_health(stage, health):
    assert burning_radius(stage, health) == pytest.approx(0.15 * 300 * health, abs=1.5)


def test_fires_too_small_for_the_map_are_enlarged_in_proportion():
    stage = Stage(load_scenario("paper", {"fires.wildfire.radius": 0.001}))
    assert burning_radius(stage, 1.0) > 15
    assert burning_radius(stage, 0.5) == pytest.approx(burning_radius(stage, 1.0) / 2, abs=1.5)


def test_only_unsearched_sectors_are_shaded(stage):
    clear = stage.frame(sector_searched=np.ones(40, bool))
    shaded = stage.frame(sector_searched=np.arange(40) != 13)  # second row, sixth column
    rows, columns = np.nonzero((clear != shaded).any(axis=-1))
    assert (columns.min(), rows.min()) == stage.pixel((0.4, -0.2))
    assert (columns.max() + 1, rows.max() + 1) == stage.pixel((0.8, -0.6))
    assert shaded[rows, columns].mean() < 0.85 * clear[rows, columns].mean()


def test_the_gauge_fills_with_the_tank(stage):
    def water(amount):
        return count(stage.around(stage.frame("agv", agent_water=[amount]), (0, 0)), styles.WATER)

    assert water(0.0) == 0
    assert water(1.0) == water(2.0) / 2 > 0


def test_each_passenger_is_a_green_square(stage):
    def green(load):
        return count(stage.around(stage.frame("agv", agent_load=[load]), (0, 0), 40), styles.FOUND)

    assert [green(load) for load in range(5)] == [green(1) * load for load in range(5)]
    assert green(1) > 0
    assert 0 < green(40) < 10 * green(1)  # a number by now


def test_a_failed_agent_loses_its_colour(stage):
    wreck = stage.around(stage.frame("agv", agent_status=[AgentStatus.FAILED]), (0, 0))
    assert count(wreck, ORANGE) == 0
    assert count(wreck, styles.WRECK) > 20


def test_a_wreck_does_not_hide_the_passenger_that_it_left(stage):
    frame = stage.frame("agv", victim=VictimStatus.FOUND, agent_status=[AgentStatus.FAILED])
    assert count(stage.around(frame, (0, 0)), styles.FOUND) > 100


def test_agents_that_wait_on_one_spot_are_counted(stage):
    def beside(agents):
        fleet = {"agent_status": [1], "agent_type": [3], "agent_xy": [(0, 0)], "agent_task": [0]}
        fleet |= {"agent_water": [0], "agent_load": [0]}
        frame = stage.frame(**{name: values * agents for name, values in fleet.items()})
        return stage.around(frame, (0.1, 0), 10)

    assert count(beside(1), styles.INK) == 0 < count(beside(2), styles.INK)
    assert not np.array_equal(beside(2), beside(3))


def test_the_task_is_a_solid_line_and_the_plan_a_dotted_one(stage):
    scene = {"routes": {0: np.array([(-1, 0.5), (0, 0.5)])}, "plans": {0: np.array([(0, -0.5)])}}
    frame = stage.frame("agv", at=(-1, 0.5), agent_goal=[(0, 0.5)], scene=scene)
    drawn = changed(stage, frame)
    assert drawn[150, 200:480].all()
    assert 0.2 < drawn[150:450, 480].mean() < 0.7
    assert not drawn[190:, :470].any()


def test_a_robot_is_drawn_where_it_was_measured(stage):
    frame = stage.frame("agv", scene={"robots": {0: HERE}})
    assert count(stage.around(frame, HERE), ORANGE) > 40
    assert count(stage.around(frame, (0, 0)), ORANGE) == 0


def test_terrain_and_stations_are_where_the_scenario_says():
    stage = Stage("river")
    frame, terrains = stage.frame(), styles.terrain_styles(stage.scenario)
    places = {"city": (-1, 0.7), "forest": (1.3, 0), "river": (0, -0.8), "bridge": (0, 0.7)}
    for name, place in places.items():
        patch = stage.around(frame, place)
        assert max(terrains, key=lambda other: count(patch, terrains[other].color, 4)) == name
    assert all(
        count(stage.around(frame, at), styles.WATER) > 300 for at in stage.scenario.map.bases
    )
    for place in stage.scenario.map.hospitals:
        assert count(stage.around(frame, place), styles.FIRE) > 150
    start, street = (stage.around(frame, (x, -0.5), 8).mean() for x in (-1.17, -1.03))
    assert start > street + 10


def test_unknown_terrains_get_colours_of_their_own():
    names = ["lava", "moon", "forest", "dense forest", "old forest"]
    paper = load_scenario("paper")
    area = replace(paper.map, legend=dict(zip("abcde", names, strict=True)), rows=("abcde",))
    colors = [look.color for look in styles.terrain_styles(replace(paper, map=area)).values()]
    assert all(np.abs(np.subtract(a, b)).max() > 12 for a, b in itertools.combinations(colors, 2))


def test_a_colour_that_is_none_is_named():
    kind = AgentType(count=1, sight=1, speed=1, color="tael")
    with pytest.raises(ScenarioError, match=r"agents\.rover\.color.*tael"):
        Stage(replace(load_scenario("paper"), agents={"rover": kind}))


@pytest.mark.parametrize("change", [{"time": 7.0}, {"fire": 0.5}, {"victim": VictimStatus.CARRIED}])
def test_the_bar_follows_time_fires_and_rescues(stage, change):
    lit = {"fire_health": [1.0, change.get("fire", 0)], "fire_group": [0, 0]}
    lit["fire_xy"] = [HERE, HERE]
    before = stage.frame(**lit | {"fire_health": [1.0, 0]})
    assert (stage.frame(**lit, **change) != before)[: stage.area.top].any()


def test_the_legend_shows_every_type_and_terrain():
    stage = Stage("river", width=640)
    legend = stage.frame()[stage.area.bottom :]
    shown = [*styles.agent_styles(stage.scenario).values()]
    shown += styles.terrain_styles(stage.scenario).values()
    assert all(count(legend, look.color) > 5 for look in shown)


@pytest.mark.parametrize("seed", range(8))
def test_any_scenario_can_be_drawn_at_any_width(seed):
    stage = Stage(random_scenario(seed), width=321 + 40 * seed)
    name, look = next(iter(styles.agent_styles(stage.scenario).items()))
    frame = stage.frame(name)
    assert frame.shape[0] % 2 == frame.shape[1] % 2 == 0
    assert count(stage.around(frame, (0, 0), 10), look.color) > 5
