"""Routes over rasters are open, near the fastest, and take as long as the oracle says."""

import copy
import itertools
import math
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

from benchmarks import play
from benchmarks.speed import accuracy
from planners import make_planner
from planners.anneal.guesses import Guesses
from planners.observation.decoder import Decoded
from sar_gym import AGENT, TASK, Happening, SaREnv, load_scenario
from sar_gym.routing.patches.all_pairs import all_pairs, all_pairs_by_scipy
from sar_gym.scenario.geography import geography_of
from sar_gym.world.world import World
from tests.random_scenarios import random_scenario
from tests.rasters import (
    GRASS,
    ROAD,
    WATER,
    busy_scenario,
    countryside,
    save_ascii,
    scenario_on,
)
from tests.sar_gym.pin.episodes import source
from tests.worlds import any_allowed, assert_same, ended

SERVED = {Happening.PICKED_UP, Happening.DELIVERED, Happening.REFILLED, Happening.POURED}


def speeds_under(scenario, name, points):
    """From the map and the table of speeds alone."""
    area, kind = scenario.map, scenario.agents[name]
    column, row = ((np.array(points, ndmin=2) - area.bounds[0]) // area.grid.cell).astype(int).T
    cover = area.grid.cover
    entries = cover[row.clip(max=cover.shape[0] - 1), column.clip(max=cover.shape[1] - 1)]
    return np.array([*map(kind.speed_on, area.legend.values()), 0])[entries]


def centres(scenario, name):
    geography = geography_of(scenario)
    cells = np.argwhere(geography.reachable(name))
    return (cells[:, ::-1] + 0.5) * geography.cell + scenario.map.bounds[0]


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.uncompiled), *range(1, 8)])
def test_a_route_keeps_to_open_cells_and_takes_the_time_that_is_said(seed, tmp_path):
    codes = countryside(seed, (30, 40) if seed == 0 else (70, 90), speckle=0.08 * seed)
    scenario = scenario_on(save_ascii(tmp_path / "a.asc", codes), roads=["road"])
    briefing, rng = World(scenario.set("rules.reach", 1e-6)).briefing, np.random.default_rng(seed)
    for start, goal in rng.choice(centres(scenario, "truck"), (30 if seed else 3, 2)):
        start = start + rng.uniform(-15, 15, 2)
        corners, seconds = briefing.route(0, start, goal), 0
        assert (corners[0].tolist(), corners[-1].tolist()) == (start.tolist(), goal.tolist())
        for one, other in itertools.pairwise(corners):
            shares = (np.arange(2000) + 0.5) / 2000
            speeds = speeds_under(scenario, "truck", one + shares[:, None] * (other - one))
            assert speeds.min() > 0
            seconds += math.dist(one, other) * np.mean(1 / speeds)
        assert briefing.travel_time(0, start, goal) == pytest.approx(seconds, rel=3e-3)


@pytest.mark.parametrize("seed", range(12))
def test_agents_arrive_when_the_oracle_said_and_never_stand_on_a_closed_cell(seed, tmp_path):
    scenario = busy_scenario(tmp_path, seed)
    world, rng, tick = World(scenario), np.random.default_rng(seed), scenario.rules.tick
    names = [name for name, kind in scenario.agents.items() for _ in range(kind.count)]
    world.reset(seed)
    places = []
    while not ended(world) and len(places) < 1500:
        while world.asked >= 0:
            world.assign(any_allowed(world.observe(), rng))
        if not ended(world):
            world.tick(times=max(round(0.5 / tick), 1))
            places.append(np.column_stack([world.state.agents["x"], world.state.agents["y"]]))
    for agent, name in enumerate(names):
        assert speeds_under(scenario, name, np.array(places)[:, agent]).min() > 0
    given, trips = {}, 0
    for entry in world.log:
        if entry.what == Happening.GIVEN:
            given[entry.agent] = entry
        elif entry.what in SERVED:
            late = entry.time - given[entry.agent].time - given[entry.agent].amount
            assert -0.01 * tick <= late <= 1.5 * tick
            trips += 1
    assert trips > 3


def test_a_route_of_more_corners_than_an_agent_keeps_is_followed_to_its_end(tmp_path):
    codes = np.full((200, 200), WATER)
    np.fill_diagonal(codes, ROAD)
    scenario = scenario_on(save_ascii(tmp_path / "a.asc", codes), roads=["road"])
    world = World(scenario.set("victims.lost.at", [[2985, -2985]]))
    world.reset(0)
    assert len(world.briefing.route(0, (1, -1), (2985, -2985))) > len(world.state.corners[0])
    world.step(world.briefing.actions.victims[0])
    assert world.time == math.ceil((2984 * math.sqrt(2) - 5) / 12)


def test_passing_a_target_between_two_ticks_is_no_arrival(tmp_path):
    codes = np.full((40, 40), WATER)
    codes[[18, 20], :], codes[18:21, -1] = ROAD, ROAD  # a hairpin, with a lake in between
    scenario = scenario_on(save_ascii(tmp_path / "a.asc", codes, cell=10), {"speed": {"road": 12}})
    early = 0
    for x in np.linspace(60, 72, 13):
        world = World(load_scenario(scenario, {"victims.lost.at": [[x, 15]], "rules.reach": 15.7}))
        world.reset(0)
        said = world.briefing.travel_time(0, (1, -1), (x, 15))
        world.step(world.briefing.actions.victims[0])
        assert world.time == math.ceil(said)
        early += said < 10
    assert 0 < early < 13


@pytest.mark.parametrize(
    ("terrain", "roads", "passes"),
    [(ROAD, ["road"], True), (ROAD, [], False), (GRASS, ["road"], False)],
)
def test_only_a_road_passes_between_closed_cells_that_touch(terrain, roads, passes, tmp_path):
    codes = np.full((80, 80), GRASS)
    codes[np.arange(80), np.arange(80)[::-1]] = WATER  # a wall of cells that touch at corners
    codes[[9, 10], [69, 70]] = terrain
    briefing = World(scenario_on(save_ascii(tmp_path / "a.asc", codes), roads=roads)).briefing
    assert math.isfinite(briefing.travel_time(0, (1, -1), (-100, 100))) == passes
    if passes:
        assert np.hypot(*(briefing.route(0, (1, -1), (-100, 100)) - (900, 900)).T).min() < 0.1


def test_a_wall_of_touching_cells_is_gone_around(tmp_path):
    codes = np.full((80, 80), GRASS)
    codes[np.arange(5, 75), np.arange(5, 75)[::-1]] = WATER
    briefing = World(scenario_on(save_ascii(tmp_path / "a.asc", codes), roads=["road"])).briefing
    around = 2 * (math.dist((15, -15), (1050, 1020)) + 30)
    assert briefing.travel_time(0, (15, -15), (-15, 15)) == pytest.approx(
        (around - 5) / 4, rel=1e-3
    )


@pytest.mark.parametrize(
    ("speeds", "shares"),
    [([2, 1], [0.5, 0.5]), ([5, 3, 2, 0], [0.25, 0.3, 0.3, 0.15]), ([1, 0], [0.7, 0.3])],
)
def test_times_agree_with_fast_marching(speeds, shares):
    pytest.importorskip("skfmm")
    scenario = accuracy.speckled(72, speeds, shares, seed=1)
    ratios, parts = accuracy.over_fast_marching(scenario, "walker", 1.2e6, sources=1)
    assert parts == 15
    assert np.abs(ratios - 1).mean() < 0.03
    assert np.abs(ratios - 1).max() < 0.12


def octile_lengths(free, start):
    """As MovingAI counts them: between the centres of cells, cutting no corner."""
    number, padded, edges = np.arange(free.size).reshape(free.shape), np.pad(free, 1), []
    for up, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        ways = free.copy()
        for step in {(up, right), (up, 0), (0, right)}:
            ways &= np.roll(padded, np.negative(step), (0, 1))[1:-1, 1:-1]
        ends = number[ways], number[ways] + up * free.shape[1] + right
        edges.append((np.full(ways.sum(), math.hypot(up, right)), *ends))
    lengths, one, other = map(np.concatenate, zip(*edges, strict=True))
    graph = coo_array((lengths, (one, other)), shape=(free.size, free.size))
    return csgraph.dijkstra(graph, directed=False, indices=number[start]).reshape(free.shape)


@pytest.mark.parametrize("layout", ["scattered", "sparse", "rooms"])
def test_no_length_is_much_above_that_of_a_movingai_scenario(layout, tmp_path):
    rng = np.random.default_rng(0)
    free = rng.random((100, 130)) > {"scattered": 0.3, "sparse": 0.03, "rooms": 0}[layout]
    if layout == "rooms":
        free[::8] = rng.random(free[::8].shape) < 0.2
        free[:, ::8] = rng.random(free[:, ::8].shape) < 0.2
    rows = "\n".join(map("".join, np.where(free, ".", "@")))
    (tmp_path / "a.map").write_text(f"type octile\nheight 100\nwidth 130\nmap\n{rows}\n")
    lines, connected = ["version 1"], np.argwhere(np.isfinite(octile_lengths(free, (50, 66))))
    for y, x in rng.choice(connected, 8):
        lengths = octile_lengths(free, (y, x))
        for to_y, to_x in rng.choice(connected, 100):
            lines.append(f"0\ta.map\t130\t100\t{x}\t{y}\t{to_x}\t{to_y}\t{lengths[to_y, to_x]}")
    (tmp_path / "a.map.scen").write_text("\n".join(lines))
    ratios = accuracy.over_scen(tmp_path / "a.map.scen")
    assert len(ratios) > 700
    assert 0.6 < ratios.min() < ratios.max() < 1.03


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (33, 2), (32, 32), (64, 65)])
def test_maps_of_awkward_shapes_are_finished(shape, tmp_path):
    codes = np.random.default_rng(0).choice([ROAD, GRASS], shape)
    env = SaREnv(scenario_on(save_ascii(tmp_path / "a.asc", codes)))
    assert play(env, make_planner("greedy", env), 0).finished


@pytest.mark.parametrize("name", ["river", "county-a", "county-c", *range(200, 210)])
def test_the_compiled_table_of_a_drawn_map_is_scipys(name):
    pytest.importorskip("scipy", "1.16")  # older ones break ties another way
    scenario = load_scenario(source(name)) if isinstance(name, str) else random_scenario(name)
    for ground in [ground for ground in geography_of(scenario).decompositions if len(ground.nodes)][
        :1
    ]:
        (times, hops), (their_times, their_hops) = all_pairs(ground), all_pairs_by_scipy(ground)
        np.testing.assert_array_equal(times, their_times.astype(np.float32).ravel())
        np.testing.assert_array_equal(hops, their_hops.ravel())


@pytest.mark.parametrize("types", [1, 13])
def test_a_drawn_map_that_is_too_intricate_for_a_table_goes_to_the_raster_router(types):
    side = 30 if types == 1 else 15
    kind = {"count": 1, "sight": 1, "speed": {"city": 1, "forest": 2}}
    changes = {f"agents.a{k}": kind for k in range(types)} | {"agents.agv": False}
    scenario = load_scenario("paper", changes | {"map.rows": ["CF" * side, "FC" * side] * side})
    assert geography_of(scenario).decompositions is None
    env = SaREnv(scenario)
    assert play(env, make_planner("greedy", env), 0).finished
    # Along the diagonal there is nothing but forest.
    seconds = env.briefing.travel_time("a0", (1.6, 1), (-1.6, -1))
    assert seconds == pytest.approx((math.hypot(3.2, 2) - 0.05) / 2, abs=0.06)


def test_the_vector_env_and_copies_play_as_the_single_env_does(tmp_path):
    scenario, rng = busy_scenario(tmp_path, 0), np.random.default_rng(0)
    env, envs = SaREnv(scenario), gym.make_vec("SaREnv-v0", 4, scenario=scenario, threads=2)
    observation, _ = env.reset(seed=0)
    envs.reset(seed=[0] * 4)
    copies = []
    for step in range(40):
        if step == 15:
            copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
        action = any_allowed(observation, rng)
        observation, *_ = env.step(action)
        assert_same(
            {key: value[3] for key, value in envs.step([action] * 4)[0].items()}, observation
        )
        for other in copies:
            assert_same(other.step(action)[0], observation)


def test_an_env_and_its_planner_go_on_in_a_process_that_has_neither_file_nor_rasterio(tmp_path):
    env = SaREnv(busy_scenario(tmp_path, 0))
    planner = make_planner("rhp3", env)
    (tmp_path / "0.asc").unlink()
    code = """
import pickle, sys
sys.modules["rasterio"] = None
import benchmarks, sar_gym
scenario, planner = pickle.load(sys.stdin.buffer)
print(benchmarks.play(sar_gym.SaREnv(scenario), planner, 0).makespan)
"""
    parcel, here = pickle.dumps((env.scenario, planner)), play(env, planner, 0)
    done = subprocess.run(
        [sys.executable, "-c", code], input=parcel, capture_output=True, check=True
    )
    assert here.finished
    assert float(done.stdout) == here.makespan


@pytest.mark.parametrize("name", ["greedy", "rhp10", "anneal", "auction", "learned"])
def test_a_window_far_from_the_origin_plays_as_the_same_ground_at_the_origin(name, tmp_path):
    near = busy_scenario(tmp_path, 0)
    codes = np.pad(countryside(0), ((0, 4000), (90, 0)), constant_values=WATER)
    x, y = 1350, 60_000
    changes = {"map.raster": save_ascii(tmp_path / "wide.asc", codes)}
    changes["map.window"] = [[0, y - 1050], [2 * x, y + 1050]]
    changes |= {f"map.{key}": [[x + 1, y - 1]] for key in ("bases", "hospitals")}
    far = load_scenario(near, changes | {"map.start": False})
    one, other = SaREnv(near), SaREnv(far)
    assert other.briefing.centre == (x, y)
    seen, seen_far = one.reset(seed=0)[0], other.reset(seed=0)[0]
    for part, columns in (("tasks", [TASK.x, TASK.y]), ("agents", [AGENT.x, AGENT.goal_y])):
        np.testing.assert_allclose(seen_far[part][:, columns], seen[part][:, columns], atol=1e-6)
    np.testing.assert_allclose(other.snapshot().victim_xy - (x, y), one.snapshot().victim_xy)
    if name == "anneal":  # a tipped tie changes all its later draws, so compare what it starts from
        sites = []
        for env, observation in ((one, seen), (other, seen_far)):
            decoded = Decoded(env.briefing, observation)
            guessed = Guesses(env.briefing).renew(decoded, np.random.default_rng(0))
            sites.append(decoded.situation(guessed=guessed).sites)
        assert guessed
        np.testing.assert_allclose(sites[1]["x"] - x, sites[0]["x"], atol=1e-3)
        np.testing.assert_allclose(sites[1]["y"] - y, sites[0]["y"], atol=1e-3)
        assert play(other, make_planner(name, other), 0).finished
        return
    alike = 0
    for seed in range(4):
        first, second = (play(env, make_planner(name, env), seed) for env in (one, other))
        alike += first.finished and first.makespan == second.makespan
    assert alike >= 3  # rounding can tip a tie
