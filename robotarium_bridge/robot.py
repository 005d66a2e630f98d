"""The Robotarium's floor and its robots: sizes, wheel limits and the unicycle model."""

from __future__ import annotations

import math

Pose = tuple[float, float, float]  # x and y in m, heading in rad
Command = tuple[float, float]  # forward speed in m/s, turn rate in rad/s

FLOOR = (3.2, 2.0)  # m, centred on the origin
STEP = 0.033  # s
MAX_ROBOTS = 20

DIAMETER = 0.11  # m; the GRITSBot X simulator counts a collision when centres are this close
NOSE = 0.025  # m ahead of the centre
NOSE_GAP = 0.135  # m; the GTernal simulator counts one when noses are this close
TOP_SPEED = 0.2  # m/s at the rim of each wheel
HALF_AXLE = 0.055  # m; the GTernal's. The GRITSBot X's is shorter, so its limits hold too

STOP: Command = (0.0, 0.0)


def advance(pose: Pose, command: Command) -> Pose:
    """One step of a unicycle, integrated as the Robotarium's simulator does it."""
    x, y, heading = pose
    speed, turn = command
    return (
        x + STEP * speed * math.cos(heading),
        y + STEP * speed * math.sin(heading),
        math.remainder(heading + STEP * turn, math.tau),
    )


def wheel_speed(command: Command) -> float:
    """The rim speed of the faster wheel, in m/s."""
    return abs(command[0]) + HALF_AXLE * abs(command[1])


def nose(pose: Pose) -> tuple[float, float]:
    x, y, heading = pose
    return x + NOSE * math.cos(heading), y + NOSE * math.sin(heading)
