import math

from scipy.spatial.distance import pdist

from robotarium_bridge.robot import MAX_ROBOTS
from robotarium_bridge.upload.staging import BAYS, open_testbed
from sar_gym import load_scenario


def test_every_robot_has_a_bay_well_away_from_the_others():
    assert len(BAYS) >= MAX_ROBOTS
    assert pdist(BAYS).min() >= 0.5


def test_the_robots_drive_from_their_bays_to_a_tight_start():
    starts = [(-1.49, -0.54, 0.0), (-1.5, -0.78, 0.0), (-1.27, -0.53, 0.0)]
    simulator = open_testbed(load_scenario("paper"), False, starts)
    assert simulator.errors() == (0, 0, 0)
    for start, pose in zip(starts, simulator.poses, strict=True):
        assert math.dist(start[:2], pose[:2]) < 0.05
