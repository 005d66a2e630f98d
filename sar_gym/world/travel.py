"""The travel-time oracle. Movement follows the same corners that it times. Metres and seconds."""

from __future__ import annotations

import math
from typing import NamedTuple

from sar_gym.jit import helper, inlined
from sar_gym.world.roads import Grid, Roads
from sar_gym.world.terrain import cell_at, length, line_time, nearest_open, stretch

STRAIGHT = -1  # in place of a node: only the goal is left
ARRIVED = -2  # in place of a node: the corner is the goal
_TIE = 1 + 1e-6  # a straight line wins over a bent one that is faster only by rounding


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
def trip_time(roads: Roads, kind: int, x: float, y: float, goal: Goal) -> float:
    """Seconds until an agent of the type, leaving (x, y), is at a goal that it can get to."""
    network = roads.networks[kind]
    if network.nodes:
        return _winding_time(roads, kind, x, y, goal)
    dx, dy = goal.x - x, goal.y - y
    distance = length(dx, dy)
    way = min(_entry(goal, x, y, dx, dy, distance), distance)
    return way / network.top_speed + _braking(roads.grid, network.top_speed, distance, way)


@helper
def choose_route(
    roads: Roads, kind: int, x: float, y: float, goal_x: float, goal_y: float
) -> tuple[int, int]:
    """The first and last node of the fastest way between two open points, or STRAIGHT."""
    network = roads.networks[kind]
    first, last = STRAIGHT, STRAIGHT
    if not network.nodes:
        return first, last
    best = _direct(roads, kind, x, y, goal_x, goal_y) / _TIE
    if best <= length(goal_x - x, goal_y - y) / network.top_speed:
        return first, last
    here = roads.rooms[roads.room_at[kind, cell_at(roads.grid, x, y)]]
    there = roads.rooms[roads.room_at[kind, cell_at(roads.grid, goal_x, goal_y)]]
    for leave in range(here.first_node, here.end_node):
        node = roads.nodes[network.first_node + leave]
        out = length(node.x - x, node.y - y) / here.speed
        if out + length(goal_x - node.x, goal_y - node.y) / network.top_speed >= best:
            continue
        for enter in range(there.first_node, there.end_node):
            total = out + roads.times[network.first_pair + leave * network.nodes + enter]
            if total < best:
                node = roads.nodes[network.first_node + enter]
                total += length(goal_x - node.x, goal_y - node.y) / there.speed
                if total < best:
                    best, first, last = total, leave, enter
    return first, last


@helper
def next_corner(
    roads: Roads, kind: int, x: float, y: float, goal_x: float, goal_y: float, node: int, last: int
) -> tuple[float, float, int]:
    """Any-angle shortening: skip the route's nodes for as long as a straight line is no slower.

    Returns the corner to head for, and the node after it.
    """
    if node == STRAIGHT:
        return goal_x, goal_y, ARRIVED
    network = roads.networks[kind]
    corner_x = roads.nodes[network.first_node + node].x
    corner_y = roads.nodes[network.first_node + node].y
    so_far = _direct(roads, kind, x, y, corner_x, corner_y)
    while node != STRAIGHT:
        if node == last:
            node, next_x, next_y = STRAIGHT, goal_x, goal_y
        else:
            node = int(roads.hops[network.first_pair + last * network.nodes + node])
            next_x = roads.nodes[network.first_node + node].x
            next_y = roads.nodes[network.first_node + node].y
        onward = _direct(roads, kind, corner_x, corner_y, next_x, next_y)
        direct = _direct(roads, kind, x, y, next_x, next_y)
        if direct == math.inf or direct > (so_far + onward) * _TIE:
            return corner_x, corner_y, node
        corner_x, corner_y, so_far = next_x, next_y, direct
    return goal_x, goal_y, ARRIVED


@inlined
def _direct(roads: Roads, kind: int, x: float, y: float, to_x: float, to_y: float) -> float:
    return line_time(roads, kind, x, y, to_x - x, to_y - y, 1.0)


@helper
def _winding_time(roads: Roads, kind: int, x: float, y: float, goal: Goal) -> float:
    x, y = nearest_open(roads, kind, x, y)  # a measured pose can lie just over a border
    node, last = choose_route(roads, kind, x, y, goal.x, goal.y)
    seconds = 0.0
    while True:
        corner_x, corner_y, node = next_corner(roads, kind, x, y, goal.x, goal.y, node, last)
        dx, dy = corner_x - x, corner_y - y
        distance = length(dx, dy)
        way = _entry(goal, x, y, dx, dy, distance)
        share = way / distance if way < distance else 1.0
        seconds += line_time(roads, kind, x, y, dx, dy, share)
        if node == ARRIVED:
            speed, _ = stretch(roads, kind, x, y, dx, dy, share * 0.999)
            return seconds + _braking(roads.grid, speed, distance, distance * share)
        if way <= distance:
            return seconds
        x, y = corner_x, corner_y


@inlined
def _entry(goal: Goal, x: float, y: float, dx: float, dy: float, distance: float) -> float:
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
def _braking(grid: Grid, speed: float, distance: float, way: float) -> float:
    """Seconds lost to the proportional controller on the first `way` of the last `distance`."""
    if (distance - way) * grid.gain >= speed * grid.tick:
        return 0.0
    start = min(distance, speed * grid.tick / grid.gain)
    stop = max(distance - way, 1e-9 * start)
    if stop >= start or grid.gain == 1:
        return 0.0
    return grid.tick * math.log(stop / start) / math.log(1 - grid.gain) - (start - stop) / speed
