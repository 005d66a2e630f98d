import math

import pytest
from scipy.spatial.distance import pdist

from robotarium_bridge.robot import MAX_ROBOTS
from robotarium_bridge.upload.staging import BAYS, open_testbed
from sar_gym import load_scenario


def test_every_robot_has_a_bay_well_away_from_the_others():
    assert len(BAYS) >= MAX_ROBOTS
    assert pdist(BAYS).min() >= 0.5


@pytest.mark.parametrize(
    "places",
    [
        [(-1.49, -0.54), (-1.5, -0.78), (-1.27, -0.53)],
        [(x, y) for x in (-1.5, -1.3, -1.1) for y in (-0.9, -0.7)],  # as close as `at` allows
    ],
)
def test_the_robots_drive_from_their_bays_to_a_tight_start(places):
    starts = [(x, y, 0.0) for x, y in places]
    simulator = open_testbed(load_scenario("paper"), False, starts)
    assert simulator.errors() == (0, 0, 0)
    for start, pose in zip(starts, simulator.poses, strict=True):
        assert math.dist(start[:2], pose[:2]) < 0.05
