"""Brings the testbed's robots to a mission's start, before its clock runs.

The Robotarium drives robots to the poses that a script asks for, but never gets there if those
are as close together as a mission's start. So it is asked for poses far apart, and the fleet
drives the rest of the way itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from robotarium_bridge.backends import Backend, Builtin, Rps
from robotarium_bridge.fleet import Fleet
from robotarium_bridge.navigation.roadmap import Roadmap
from robotarium_bridge.robot import FLOOR, STEP, STOP, TOP_SPEED, Pose
from sar_gym.scenario.geography import Geography
from sar_gym.scenario.model import AgentType, Scenario

# Half a metre apart, as the simulator's own random starts are.
BAYS = np.array([(x, y) for x in np.linspace(-1.25, 1.25, 6) for y in np.linspace(-0.75, 0.75, 4)])
NEAR_ENOUGH = 0.04  # m
LONGEST = 60.0  # s; then the mission starts from where the robots are
# Robots, and the mean and the longest seconds in which `rps` 2.1.0 drove them to their bays.
_FROM_THE_CHARGERS = ((1, 20, 30), (20, 70, 100))


def open_testbed(scenario: Scenario, figure: bool, starts: Sequence[Pose]) -> Rps:
    """The simulator or the testbed, with each robot at or near its place in `starts`."""
    simulator = Rps(_bays_for(starts), testbed=True, figure=figure)
    _drive(scenario, simulator, starts)
    return simulator


def staging_time(scenario: Scenario, starts: Sequence[Pose]) -> tuple[float, float]:
    """The seconds that `open_testbed` usually takes on the testbed, and the most to allow for."""
    robots, *seconds = zip(*_FROM_THE_CHARGERS, strict=True)
    usual, longest = (float(np.interp(len(starts), robots, column)) for column in seconds)
    own = _drive(scenario, Builtin(_bays_for(starts)), starts)
    return usual + own, longest + own


def _bays_for(starts: Sequence[Pose]) -> list[Pose]:
    _, bays = linear_sum_assignment(cdist([start[:2] for start in starts], BAYS, "sqeuclidean"))
    return [(x, y, 0.0) for x, y in BAYS[bays].tolist()]


def _drive(scenario: Scenario, simulator: Backend, starts: Sequence[Pose]) -> float:
    """From the bays to the starts. Returns the seconds that it took."""
    places = [start[:2] for start in starts]
    fleet = Fleet([_bare_floor(scenario)] * len(places), simulator.poses, NEAR_ENOUGH)
    under_way = dict(enumerate(places))
    for robot, place in under_way.items():
        fleet.traffic.set_goal(robot, place)
    steps = 0
    while under_way and steps * STEP < LONGEST:
        steps += 1
        commands, blocked = fleet.control(simulator.poses)
        simulator.step(commands)
        given_up = {entry.robot for entry in blocked}
        for robot, place in list(under_way.items()):
            if robot in given_up or math.dist(place, simulator.poses[robot][:2]) <= NEAR_ENOUGH:
                fleet.traffic.set_goal(robot, None)
                del under_way[robot]
    simulator.step([STOP] * len(places))
    return steps * STEP


def _bare_floor(scenario: Scenario) -> Roadmap:
    area = replace(scenario.map, size=FLOOR, legend={".": "floor"}, rows=(".",))
    robots = {"robot": AgentType(count=1, sight=0.0, speed=TOP_SPEED)}
    return Roadmap(Geography(replace(scenario, map=area, agents=robots)), "robot")
