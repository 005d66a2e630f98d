"""Brings the testbed's robots to a mission's start, before its clock runs.

The Robotarium drives robots to the poses that a script asks for, but never gets there if those
are as close together as a mission's start. So it is asked for poses far apart, and the robots
are steered the rest of the way from here.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from robotarium_bridge.backends import Backend, Builtin, Rps
from robotarium_bridge.barrier import safe_commands
from robotarium_bridge.fleet import SETTLED, steer
from robotarium_bridge.navigation.roadmap import Roadmap
from robotarium_bridge.robot import FLOOR, STEP, STOP, TOP_SPEED, Pose
from sar_gym.scenario.geography import Geography
from sar_gym.scenario.model import AgentType, Scenario

# Half a metre apart, as the simulator's own random starts are.
BAYS = np.array([(x, y) for x in np.linspace(-1.25, 1.25, 6) for y in np.linspace(-0.75, 0.75, 4)])
NEAR_ENOUGH = 0.04  # m
LONGEST = 60.0  # s; then the mission starts from where the robots are
# The mean time in which `rps` 2.1.0 drives 1 to 10 robots from random chargers to their bays.
TO_BAYS, FOR_EACH_ROBOT = 16.0, 3.0  # s
SLOW_START = 2.0  # times that mean; the slowest that was seen took 1.5


def open_testbed(scenario: Scenario, figure: bool, starts: Sequence[Pose]) -> Rps:
    """The simulator or the testbed, with each robot at or near its place in `starts`."""
    simulator = Rps(_bays_for(starts), testbed=True, figure=figure)
    _drive(scenario, simulator, starts)
    return simulator


def staging_time(scenario: Scenario, starts: Sequence[Pose]) -> tuple[float, float]:
    """The seconds that `open_testbed` usually takes on the testbed, and the most to allow for."""
    to_bays = TO_BAYS + FOR_EACH_ROBOT * len(starts)
    own = _drive(scenario, Builtin(_bays_for(starts)), starts)
    return to_bays + own, SLOW_START * to_bays + own


def _bays_for(starts: Sequence[Pose]) -> list[Pose]:
    _, bays = linear_sum_assignment(cdist([start[:2] for start in starts], BAYS, "sqeuclidean"))
    return [(x, y, 0.0) for x, y in BAYS[bays].tolist()]


def _drive(scenario: Scenario, simulator: Backend, starts: Sequence[Pose]) -> float:
    """From the bays straight to the starts, under the safety filter. Returns the seconds it took.

    The least sum of squares keeps the lines from crossing. Routes would not do for a tight start,
    since the first robots to park would have to make way for the last.
    """
    places, floor, steps = [start[:2] for start in starts], _bare_floor(scenario), 0
    while steps * STEP < LONGEST:
        poses = simulator.poses
        gaps = [math.dist(pose[:2], place) for pose, place in zip(poses, places, strict=True)]
        if max(gaps) <= NEAR_ENOUGH:
            break
        walls = [floor.walls_near(x, y) for x, y, _ in poses]
        wanted = [
            steer(pose, place, TOP_SPEED, near) if gap > SETTLED else STOP
            for pose, place, near, gap in zip(poses, places, walls, gaps, strict=True)
        ]
        commands = safe_commands(poses, wanted, walls, [True] * len(poses))
        simulator.step(commands or [STOP] * len(poses))
        steps += 1
    simulator.step([STOP] * len(places))
    return steps * STEP


def _bare_floor(scenario: Scenario) -> Roadmap:
    area = replace(scenario.map, size=FLOOR, legend={".": "floor"}, rows=(".",))
    robots = {"robot": AgentType(count=1, sight=0.0, speed=TOP_SPEED)}
    return Roadmap(Geography(replace(scenario, map=area, agents=robots)), "robot")
