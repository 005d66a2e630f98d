import math

import numpy as np
import pytest

from robotarium_bridge.navigation.traffic import PATIENCE, Blocked
from tests.robotarium_bridge.floors import BRIDGE, DEAD_END, HALF, OPEN, Bench

FLAWS = pytest.mark.parametrize("flaws", [(0.0, 0), (0.005, 2)], ids=["exact", "noisy-and-late"])


def ring(count, radius):
    angles = np.linspace(0, math.tau, count, endpoint=False)
    return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def test_a_lone_robot_loses_little_against_a_point():
    assert Bench(OPEN, [(-1.0, -0.5)]).drive([[(1.0, 0.4)]], 20) < 1.15 * math.hypot(2, 0.9) / 0.2


@FLAWS
@pytest.mark.parametrize("count", [2, 6])
def test_head_on_swaps(count, flaws):
    starts = ring(count, 0.6)
    bench = Bench(OPEN, starts, *flaws)
    bench.drive([[(-x, -y)] for x, y in starts], 30)
    assert not bench.blocked


@FLAWS
def test_a_one_lane_bridge_is_crossed_both_ways(flaws):
    starts = [(-0.55, 0.1), (0.55, 0.1), (-0.8, 0.1), (0.8, 0.1)]
    bench = Bench(BRIDGE, starts, *flaws)
    bench.drive([[(-x, y), (x, y)] for x, y in starts], 90)
    assert not bench.blocked


def test_robots_that_meet_on_the_bridge_sort_it_out():
    bench = Bench(BRIDGE, [(-0.15, 0.1), (0.15, 0.1)])
    bench.drive([[(1.0, 0.1)], [(-1.0, 0.1)]], 40)
    assert not bench.blocked


@FLAWS
@pytest.mark.parametrize("point", [(0.0, 0.0), (1.6, 1.0)], ids=["middle", "corner"])
def test_everyone_to_one_point(point, flaws):
    bench = Bench(OPEN, ring(10, 0.7), *flaws)
    bench.drive([[point]] * 10, 90)
    assert not bench.blocked


def test_a_packed_crowd_lets_its_middle_out():
    starts = [(-1.5 + 0.2 * column, -0.9 + 0.2 * row) for row in range(4) for column in range(4)]
    bench = Bench(OPEN, starts)
    bench.drive([[(0.5, 0.5)]] + [[]] * 15, 60)
    assert not bench.blocked


def test_idle_robots_come_out_of_a_dead_end_to_let_another_in():
    bench = Bench(DEAD_END, [(0.1, 0.1), (0.4, 0.1), (0.7, 0.1)])
    bench.drive([[(0.75, 0.1)], [], []], 60)
    assert not bench.blocked


@FLAWS
def test_targets_on_the_edge_of_closed_terrain_and_of_the_floor_are_reached(flaws):
    bench = Bench(HALF, [(-0.001, 0.5)], *flaws)
    bench.drive([[(-1e-6, 0.8), (-1e-6, 1.0), (-0.6, 1.0), (-1.6, 1.0), (-1.6, 0.5)]], 30)
    assert not bench.blocked


def test_a_failed_robot_stays_put_and_is_driven_round():
    bench = Bench(OPEN, [(-0.5, 0.0), (0.0, 0.0)])
    bench.fail(1)
    bench.drive([[(0.5, 0.0)], []], 10)
    assert not bench.blocked
    assert bench.backend.poses[1] == (0.0, 0.0, 0.0)


@pytest.mark.parametrize(
    ("rows", "goal"),
    [(BRIDGE, (1.0, 0.1)), (OPEN, (0.0, 0.1)), (OPEN, (-0.09, 0.1))],
    ids=["on the bridge", "on the target", "beside the target"],
)
def test_a_failed_robot_can_block_the_way_for_good(rows, goal):
    bench = Bench(rows, [(-0.7, 0.1), (0.0, 0.1)])
    bench.fail(1)
    bench.drive([[goal, (-1.0, 0.5)], []], 20)
    assert bench.blocked == [Blocked(0, for_good=True)]


@FLAWS
@pytest.mark.parametrize("angle", np.linspace(0, math.pi, 5))
def test_a_target_behind_a_failed_robot_is_reached_or_given_up_promptly(angle, flaws):
    bench = Bench(OPEN, [(0.1, -0.5), (0.0, 0.0)], *flaws)
    bench.fail(1)
    bench.drive([[(0.14 * math.cos(angle), 0.14 * math.sin(angle))], []], 12)


def test_a_robot_whose_wheels_slip_gives_up_for_now():
    bench = Bench(OPEN, [(0.0, 0.0)])
    bench.backend.step = lambda commands: None
    bench.drive([[(1.0, 0.0)]], 12)
    assert bench.blocked == [Blocked(0, for_good=False)]


def test_with_no_room_to_pass_a_robot_gives_up_for_now():
    bench = Bench(DEAD_END, [(0.4, 0.1), (0.7, 0.1), (0.0, 0.1)])
    bench.fail(2)
    assert bench.drive([[(0.75, 0.1)], [], []], 2 * PATIENCE) >= PATIENCE
    assert bench.blocked == [Blocked(0, for_good=False)]
