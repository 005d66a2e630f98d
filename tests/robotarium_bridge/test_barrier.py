import math

import numpy as np
import pytest
from scipy.optimize import minimize

from robotarium_bridge.backends import Builtin
from robotarium_bridge.barrier import GAIN, MARGIN, Wall, safe_commands
from robotarium_bridge.fleet import Fleet
from robotarium_bridge.robot import HALF_AXLE, STOP, TOP_SPEED
from tests.robotarium_bridge.floors import HALF, REACH, floor


def filtered(poses, nominal, walls=None, working=None):
    count = len(poses)
    return safe_commands(poses, nominal, walls or [[]] * count, working or [True] * count)


def gaps(poses):
    """Each pair's room under both simulators' rules."""
    noses = poses[:, :2] + 0.025 * np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
    one, other = np.triu_indices(len(poses), 1)
    centres = np.linalg.norm(poses[one, :2] - poses[other, :2], axis=1) - 0.11
    return np.concatenate([centres, np.linalg.norm(noses[one] - noses[other], axis=1) - 0.135])


def conditions(wheels, poses):
    """The barrier conditions for (left, right) rim speeds, by finite differences."""
    left, right = wheels.reshape(-1, 2).T
    speed, turn = (left + right) / 2, (right - left) / (2 * HALF_AXLE)
    rates = np.column_stack([speed * np.cos(poses[:, 2]), speed * np.sin(poses[:, 2]), turn])
    change = (gaps(poses + 1e-5 * rates) - gaps(poses - 1e-5 * rates)) / 2e-5
    return change + GAIN * (gaps(poses) - MARGIN)


def wheels_of(commands):
    speed, turn = np.array(commands).T
    return np.column_stack([speed - HALF_AXLE * turn, speed + HALF_AXLE * turn]).ravel()


def test_a_safe_command_is_left_as_it_is():
    nominal = [(0.15, 0.5), (-0.1, -1.0)]
    assert filtered([(0, 0, 0), (0.5, 0, 0)], nominal) == nominal


@pytest.mark.parametrize("seed", range(8))
def test_the_change_is_the_least_that_a_general_solver_finds(seed):
    rng = np.random.default_rng(seed)
    poses = np.array([(0, 0, 0.5), (0.2, 0, 2.6), (0.1, 0.175, -1.6)])
    poses[:, 2] += rng.uniform(-1, 1, 3)
    nominal = list(zip(rng.uniform(0.1, 0.25, 3), rng.uniform(-2, 2, 3), strict=True))
    wanted = wheels_of(nominal)
    best = minimize(
        lambda wheels: np.sum((wheels - wanted) ** 2),
        np.zeros(6),
        bounds=[(-TOP_SPEED, TOP_SPEED)] * 6,
        constraints={"type": "ineq", "fun": conditions, "args": (poses,)},
        tol=1e-12,
    ).x
    assert np.abs(best - wanted).max() > 0.01
    np.testing.assert_allclose(wheels_of(filtered(poses.tolist(), nominal)), best, atol=1e-4)


def test_robots_that_aim_at_each_other_and_at_walls_never_touch():
    roadmap = floor(HALF)[1]
    backend = Builtin([(-0.2, 0.8, 0.0), (-0.45, 0.8, 1.0), (-0.2, 0.55, 2.0), (-0.5, 0.5, 3.0)])
    for _ in range(400):
        poses = backend.poses
        bearings = [math.atan2(1.1 - y, 0.1 - x) - heading for x, y, heading in poses]
        nominal = [(0.3, 4 * math.remainder(bearing, math.tau)) for bearing in bearings]
        backend.step(filtered(poses, nominal, [roadmap.walls_near(x, y) for x, y, _ in poses]))
        assert max(x for x, _, _ in backend.poses) < 0
    assert backend.errors() == (0, 0, 0)
    assert gaps(np.array(backend.poses)).min() < 1.5 * MARGIN


def test_a_failed_robot_is_not_moved_to_make_room():
    commands = filtered([(0, 0, 0), (0.17, 0, 0)], [(0.2, 0), (0.2, 0)], working=[True, False])
    assert commands[1] == STOP
    assert commands[0][0] == pytest.approx(GAIN * (0.17 - 0.135 - MARGIN))


def test_within_the_margin_a_robot_backs_off_or_at_least_comes_no_closer():
    poses, nominal, working = [(0, 0, 0), (0.145, 0, 0)], [(0.1, 0), STOP], [True, False]
    assert filtered(poses, nominal, None, working)[0][0] == pytest.approx(-GAIN * 0.01)
    cornered = filtered(poses, nominal, [[Wall(0.01, 1.0, 0.0)], []], working)
    assert cornered[0][0] == pytest.approx(0, abs=1e-9)


def test_a_robot_wedged_between_a_wreck_and_a_wall_has_no_safe_command():
    walls = [[Wall(0.01, 1.0, 0.0)], []]
    assert filtered([(0, 0, 0), (0.1, 0, 0)], [STOP, STOP], walls, [True, False]) is None


@pytest.mark.parametrize("seen", [(-1.0, 0.0, 0.0), (math.nan, 0.0, 0.0)])
def test_with_no_safe_command_all_stop_and_it_is_counted(seen):
    poses = [(-1.0, 0.0, 0.0), (-0.5, 0.0, 0.0), (-0.5, 0.6, 0.0)]
    fleet = Fleet([floor(HALF)[1]] * 3, poses, REACH)
    fleet.traffic.set_goal(2, (-0.1, 0.6))
    assert fleet.control(poses)[0][2] != STOP
    assert fleet.control([poses[0], seen, poses[2]])[0] == [STOP] * 3
    assert fleet.infeasible == 1
