"""The safety filter: a quadratic program over control barrier functions (Ames et al., 2014).

Each barrier is a gap h that must stay positive, and the filter demands dh/dt >= -GAIN * h.
The unknowns are each robot's forward speed and the rim speed with which it turns, so the least
change of the command is also the least change of the wheel speeds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from robotarium_bridge.robot import (
    DIAMETER,
    HALF_AXLE,
    NOSE,
    NOSE_GAP,
    STOP,
    TOP_SPEED,
    Command,
    Pose,
    wheel_speed,
)

GAIN = 4.0  # 1/s; low enough that two ticks of delay cause no overshoot
MARGIN = 0.02  # m, kept on top of every rule, for noise
WHEEL_LIMIT = TOP_SPEED * (1 - 1e-6)  # m/s; rounding must not cross the simulator's limit
# Beyond these distances no command within the wheel limits can break a barrier.
WALL_RANGE = MARGIN + TOP_SPEED / GAIN
ROBOT_RANGE = NOSE_GAP + 2 * NOSE + MARGIN + 2 * TOP_SPEED / GAIN
TOLERANCE = 1e-9

Terms = tuple[tuple[int, float, float], ...]  # robot, forward, turning


class Wall(NamedTuple):
    """Closed terrain or the edge of the map, as seen from a robot's centre."""

    distance: float  # m, negative inside it
    away_x: float  # unit vector
    away_y: float


class Barrier(NamedTuple):
    """The sum over `terms` of forward * speed + turning * HALF_AXLE * turn is at least `least`."""

    terms: Terms
    least: float  # m/s


def safe_commands(
    poses: Sequence[Pose],
    nominal: Sequence[Command],
    walls: Sequence[Sequence[Wall]],
    working: Sequence[bool],
) -> list[Command] | None:
    """The safe commands nearest to `nominal`, or None if there are none.

    Robots that are not working stay still, and the others keep clear of them.
    """
    if not math.isfinite(sum(map(sum, poses))):
        return None
    commands = [command if moves else STOP for command, moves in zip(nominal, working, strict=True)]
    within_limits = max(map(wheel_speed, commands)) <= WHEEL_LIMIT + TOLERANCE
    # Robots that noise has let into the margin must regain it. If they cannot, it is enough
    # that they come no closer.
    for regain in (MARGIN, 0.0):
        barriers = [
            *_robot_barriers(poses, working, regain),
            *_wall_barriers(poses, walls, working),
        ]
        if within_limits and all(_slack(barrier, commands) >= -TOLERANCE for barrier in barriers):
            return commands
        if safe := _nearest(commands, [*barriers, *_wheel_limits(len(poses))]):
            return safe
    return None


def closing_limit(gap: float) -> float:
    """How fast a gap may shrink, in m/s: ever more slowly, and not at all within the margin."""
    return GAIN * max(gap - MARGIN, 0.0)


def _robot_barriers(
    poses: Sequence[Pose], working: Sequence[bool], regain: float
) -> Iterator[Barrier]:
    """Two for each close pair, since one simulator measures between centres and one noses."""
    for one, other in combinations(range(len(poses)), 2):
        apart = math.hypot(poses[one][0] - poses[other][0], poses[one][1] - poses[other][1])
        if apart < ROBOT_RANGE and (working[one] or working[other]):
            for ahead, rule in ((0.0, DIAMETER), (NOSE, NOSE_GAP)):
                distance, terms = _separation(poses, one, other, ahead)
                gap = distance - rule
                least = GAIN * (regain - gap) if gap < regain else -closing_limit(gap)
                yield Barrier(tuple(term for term in terms if working[term[0]]), least)


def _separation(poses: Sequence[Pose], one: int, other: int, ahead: float) -> tuple[float, Terms]:
    """The distance between the points `ahead` of two robots' centres, and its rate of change."""
    (x1, y1, heading1), (x2, y2, heading2) = poses[one], poses[other]
    cos1, sin1 = math.cos(heading1), math.sin(heading1)
    cos2, sin2 = math.cos(heading2), math.sin(heading2)
    dx, dy = x1 - x2 + ahead * (cos1 - cos2), y1 - y2 + ahead * (sin1 - sin2)
    apart = math.hypot(dx, dy)
    away_x, away_y = (dx / apart, dy / apart) if apart else (0.0, 0.0)
    lever = ahead / HALF_AXLE
    terms = (
        (one, away_x * cos1 + away_y * sin1, lever * (away_y * cos1 - away_x * sin1)),
        (other, -away_x * cos2 - away_y * sin2, lever * (away_x * sin2 - away_y * cos2)),
    )
    return apart, terms


def _wall_barriers(
    poses: Sequence[Pose], walls: Sequence[Sequence[Wall]], working: Sequence[bool]
) -> Iterator[Barrier]:
    """These hold the centre, not the nose, so that a target on the very edge stays in reach."""
    for robot, near in enumerate(walls):
        for wall in near if working[robot] else ():
            heading = poses[robot][2]
            forward = wall.away_x * math.cos(heading) + wall.away_y * math.sin(heading)
            yield Barrier(((robot, forward, 0.0),), -closing_limit(wall.distance))


def _wheel_limits(robots: int) -> Iterator[Barrier]:
    for robot in range(robots):
        for forward, turning in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            yield Barrier(((robot, forward, turning),), -WHEEL_LIMIT)


def _slack(barrier: Barrier, commands: Sequence[Command]) -> float:
    slack = -barrier.least
    for robot, forward, turning in barrier.terms:
        speed, turn = commands[robot]
        slack += forward * speed + turning * HALF_AXLE * turn
    return slack


def _nearest(commands: Sequence[Command], barriers: Sequence[Barrier]) -> list[Command] | None:
    """Least-distance programming by non-negative least squares (Lawson and Hanson's LDP).

    The shortest x with G x >= h is -r[:-1] / r[-1], where r is the residual of
    [G h]^T u = (0, ..., 0, 1) over u >= 0. No residual means that there is no such x.
    """
    system = np.zeros((2 * len(commands) + 1, len(barriers)))
    for column, barrier in enumerate(barriers):
        for robot, forward, turning in barrier.terms:
            system[2 * robot, column] = forward
            system[2 * robot + 1, column] = turning
    system[-1] = [-_slack(barrier, commands) for barrier in barriers]
    unit = np.zeros(len(system))
    unit[-1] = 1.0
    try:
        weights, _ = nnls(system, unit)
    except RuntimeError:  # out of iterations
        return None
    residual = system @ weights - unit
    if residual[-1] > -TOLERANCE:
        return None
    changes = (residual[:-1] / -residual[-1]).reshape(-1, 2).tolist()
    safe = [
        (speed + faster, turn + rim / HALF_AXLE)
        for (speed, turn), (faster, rim) in zip(commands, changes, strict=True)
    ]
    return safe if max(map(wheel_speed, safe)) <= TOP_SPEED else None
