"""When an agent on a straight line counts as having arrived. Metres and seconds."""

from __future__ import annotations

import math
from typing import NamedTuple

from sar_gym.compiled.jit import helper, inlined
from sar_gym.routing.graph import Grid


class Goal(NamedTuple):
    """An agent heads for (x, y), and is there once the whole box is within `radius` of it."""

    x: float
    y: float
    box_x: float
    box_y: float
    half_width: float
    half_height: float
    radius: float


@inlined
def point_goal(x: float, y: float, reach: float) -> Goal:
    return Goal(x, y, x, y, 0.0, 0.0, reach)


@inlined
def entry(goal: Goal, x: float, y: float, dx: float, dy: float, distance: float) -> float:
    """Metres from (x, y) along (dx, dy) until the goal is met; infinite if it never is."""
    if dx != goal.box_x - x or dy != goal.box_y - y:
        return _entry_off_centre(goal, x, y, dx, dy, distance)
    if goal.half_width == 0 or distance == 0:
        return max(distance - goal.radius, 0.0)
    # On the way to the centre, the corner straight beyond it is the last to come into the radius.
    beyond = (abs(dx) * goal.half_width + abs(dy) * goal.half_height) / distance
    aside = goal.half_width**2 + goal.half_height**2 - beyond**2  # squared
    return max(distance + beyond - math.sqrt(max(goal.radius**2 - aside, 0.0)), 0.0)


@helper
def _entry_off_centre(
    goal: Goal, x: float, y: float, dx: float, dy: float, distance: float
) -> float:
    if distance == 0:
        return math.inf
    enter, leave = 0.0, math.inf
    for corner in range(4):
        to_x = goal.box_x + (goal.half_width if corner & 1 else -goal.half_width) - x
        to_y = goal.box_y + (goal.half_height if corner & 2 else -goal.half_height) - y
        abeam = (to_x * dx + to_y * dy) / distance
        chord = goal.radius * goal.radius - (to_x * to_x + to_y * to_y - abeam * abeam)
        if chord < 0:
            return math.inf
        enter, leave = max(enter, abeam - math.sqrt(chord)), min(leave, abeam + math.sqrt(chord))
    return enter if enter <= leave else math.inf


@inlined
def braking(grid: Grid, speed: float, distance: float, way: float) -> float:
    """Seconds lost to the proportional controller on the first `way` of the last `distance`."""
    if (distance - way) * grid.gain >= speed * grid.tick:
        return 0.0
    start = min(distance, speed * grid.tick / grid.gain)
    stop = max(distance - way, 1e-9 * start)
    if stop >= start or grid.gain == 1:
        return 0.0
    return grid.tick * math.log(stop / start) / math.log(1 - grid.gain) - (start - stop) / speed
