"""Routes are open, near the fastest, and take as long as the oracle says."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.sparse import coo_array, csgraph

from sar_gym import TASK, Happening, load_scenario
from sar_gym.world.world import World
from tests.random_scenarios import random_scenario
from tests.sar_gym.world.naive import Ground, between
from tests.worlds import any_allowed, ended, lone

ROCKS = {"C": "city", "F": "forest", "#": "rock"}


def briefing_on(rows, speed):
    area = {"legend": ROCKS, "rows": rows, "hospitals": [[-1.3, -0.6]]}
    return World(lone({"speed": speed}, map=area, victims={"at": [[-1.3, -0.6]]})).briefing


def seconds_along(ground, kind, corners):
    pieces = list(ground.pieces(corners.tolist()))
    speeds = [ground.speed(kind, between(*piece, 0.5)) for piece in pieces]
    assert min(speeds) > 0
    return sum(math.dist(*piece) / speed for piece, speed in zip(pieces, speeds, strict=True))


def test_a_route_bends_at_a_border_as_light_does():
    briefing = briefing_on(["CF"], {"city": 0.5, "forest": 0.1})
    start, goal = (-1.2, -0.8), (0.9, 0.7)
    fastest = minimize_scalar(
        lambda y: math.dist(start, (0, y)) / 0.5 + math.dist((0, y), goal) / 0.1
    ).fun
    assert briefing.travel_time(0, start, goal) == pytest.approx(fastest - 0.05 / 0.1, rel=2e-3)


def test_nobody_slips_between_two_closed_corners():
    briefing = briefing_on(["#C", "C#"], {"city": 0.5})
    assert briefing.travel_time(0, (-0.5, -0.5), (0.5, 0.5)) == math.inf
    assert briefing.route(0, (-0.5, -0.5), (0.5, 0.5)).shape == (0, 2)


@pytest.mark.uncompiled
def test_a_pinch_is_gone_around():
    briefing = briefing_on(["CCCC", "C#CC", "CC#C", "CCCC"], {"city": 1.0})
    start, goal = (-0.4, -0.25), (0.4, 0.25)  # the straight line meets the pinch exactly
    corners = briefing.route(0, start, goal)
    assert np.hypot(*np.diff(corners, axis=0).T).sum() > 2


def lattice_times(ground, kind, step):
    """Dijkstra over cell-sized parts with 32 directions: within 1.5% of any angle."""
    (left, bottom), (right, top) = ground.area.bounds
    xs, ys = np.arange(left + step / 2, right, step), np.arange(bottom + step / 2, top, step)
    pace = np.array([[ground.speed(kind, (x, y)) for y in ys] for x in xs])
    pace = np.divide(1, pace, out=np.full(pace.shape, np.inf), where=pace > 0)
    i, j = np.indices(pace.shape).reshape(2, -1)
    edges = []
    for di in range(4):
        for dj in range(-3, 4):
            if math.gcd(di, dj) == 1 and (di, dj) != (0, -1):
                fits = (i + di < len(xs)) & (j + dj >= 0) & (j + dj < len(ys))
                a, b = i[fits], j[fits]
                shares = (np.arange(12) + 0.5) / 12
                under = [pace[a + round(s * di), b + round(s * dj)] for s in shares]
                cost = np.mean(under, axis=0) * step * math.hypot(di, dj)
                edges.append((cost, a * len(ys) + b, (a + di) * len(ys) + b + dj))
    cost, one, other = map(np.concatenate, zip(*edges, strict=True))
    keep = np.isfinite(cost)
    graph = coo_array((cost[keep], (one[keep], other[keep])), shape=(pace.size, pace.size))
    return np.column_stack([xs[i], ys[j]]), graph.tocsr(), np.flatnonzero(np.isfinite(pace))


@pytest.mark.parametrize("name", ["ground", "agv", "rover"])
def test_river_routes_are_as_fast_as_a_fine_lattice_finds(name):
    scenario = load_scenario("river")
    briefing, ground, kind = World(scenario).briefing, Ground(scenario.map), scenario.agents[name]
    points, graph, open_points = lattice_times(ground, kind, step=0.04)
    rng, ratios = np.random.default_rng(0), []
    for start in rng.choice(open_points, 6):
        times = csgraph.dijkstra(graph, directed=False, indices=start)
        for goal in rng.choice(open_points[open_points != start], 10):
            corners = briefing.route(name, tuple(points[start]), tuple(points[goal]))
            ratios.append(seconds_along(ground, kind, corners) / times[goal])
    assert max(ratios) < 1.03
    assert np.mean(ratios) < 1


@pytest.mark.parametrize("source", ["paper", "river", *range(200, 232)])
def test_agents_arrive_when_the_oracle_said(source):
    scenario = load_scenario(source) if isinstance(source, str) else random_scenario(source)
    world, rng = World(scenario), np.random.default_rng(0)
    observation, said = world.reset(0), []
    while not ended(world) and len(said) < 300:
        action = any_allowed(observation, rng)
        if action:
            said.append(observation["tasks"][action, TASK.travel] * world.briefing.units.seconds)
        observation = world.step(action)
    served = {Happening.PICKED_UP, Happening.DELIVERED, Happening.REFILLED, Happening.POURED}
    given, tick = {}, scenario.rules.tick
    for entry in world.log:
        if entry.what == Happening.GIVEN:
            given[entry.agent] = entry
            assert said.pop(0) == pytest.approx(entry.amount, rel=1e-5)
        elif entry.what in served:
            trip = given[entry.agent]
            assert entry.time - trip.time == pytest.approx(trip.amount, rel=0.03, abs=2 * tick)
        elif entry.what == Happening.RELEASED:  # another may get there first, but it is never late
            trip = given[entry.agent]
            assert entry.time - trip.time <= trip.amount * 1.03 + 2 * tick


@pytest.mark.parametrize(("tick", "reach"), [(0.01, 0.001), (0.033, 0.005), (1.0, 0.01)])
def test_the_oracle_counts_the_slow_approach(tick, reach):
    world = World(lone(rules={"tick": tick, "reach": reach}, victims={"at": [[-1.0, -0.6]]}))
    world.reset(0)
    world.step(world.briefing.actions.victims[0])
    said = world.briefing.travel_time("helicopter", (-1.3, -0.6), (-1.0, -0.6))
    assert world.time == pytest.approx(said, abs=1.1 * tick)


def test_the_oracle_names_a_mistake():
    briefing = World(load_scenario("paper")).briefing
    with pytest.raises(ValueError, match="no agent type 'boat'"):
        briefing.travel_time("boat", (0, 0), (1, 0))
    with pytest.raises(ValueError, match="finite"):
        briefing.route("agv", (0, math.nan), (1, 0))
