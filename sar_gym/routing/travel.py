"""The travel-time oracle. Movement follows the same corners that it times. Metres and seconds."""

from __future__ import annotations

import numpy as np

from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats
from sar_gym.routing.arrival import Goal, braking, entry, point_goal
from sar_gym.routing.graph import NO_LAYER, NavigationGraph
from sar_gym.routing.patches.waypoints import ARRIVED, choose_route, next_corner
from sar_gym.routing.rasters.router import ask_router
from sar_gym.routing.terrain import length, line_time, nearest_open, stretch
from sar_gym.scenario.model import Point

_USUAL_CORNERS = 1024  # a route with more is found a second time


@inlined
def trip_time(nav: NavigationGraph, agent_type: int, x: float, y: float, goal: Goal) -> float:
    """Seconds until an agent of the type, leaving (x, y), is at a goal that it can get to."""
    network = nav.networks[agent_type]
    if network.winds:
        return _winding_time(nav, agent_type, x, y, goal)
    dx, dy = goal.x - x, goal.y - y
    distance = length(dx, dy)
    way = min(entry(goal, x, y, dx, dy, distance), distance)
    return way / network.top_speed + braking(nav.grid, network.top_speed, distance, way)


def route(nav: NavigationGraph, agent_type: int, start: Point, goal: Point) -> Floats:
    """(corners, 2) the way to an open point, with both ends. For Python, not for kernels."""
    x, y = nearest_open(nav, agent_type, *start)
    corners = [(x, y)]
    if nav.networks[agent_type].layer != NO_LAYER:
        ahead, count = nav.no_corners, _USUAL_CORNERS
        while count > len(ahead):
            ahead = np.empty((count, 2))
            *_, count = ask_router(nav.raster, (agent_type, x, y, point_goal(*goal, 0.0), 0, ahead))
        return np.vstack([corners, ahead[:count]])
    node, last = choose_route(nav, agent_type, x, y, *goal)
    while node != ARRIVED:
        x, y, node = next_corner(nav, agent_type, x, y, *goal, node, last)
        corners.append((x, y))
    return np.array(corners, float)


@helper
def _winding_time(nav: NavigationGraph, agent_type: int, x: float, y: float, goal: Goal) -> float:
    x, y = nearest_open(nav, agent_type, x, y)  # a measured pose can lie just over a border
    if nav.networks[agent_type].layer != NO_LAYER:
        return ask_router(nav.raster, (agent_type, x, y, goal, 0, nav.no_corners))[0]
    node, last = choose_route(nav, agent_type, x, y, goal.x, goal.y)
    seconds = 0.0
    while True:
        corner_x, corner_y, node = next_corner(nav, agent_type, x, y, goal.x, goal.y, node, last)
        dx, dy = corner_x - x, corner_y - y
        distance = length(dx, dy)
        way = entry(goal, x, y, dx, dy, distance)
        share = way / distance if way < distance else 1.0
        seconds += line_time(nav, agent_type, x, y, dx, dy, share)
        if node == ARRIVED:
            speed, _ = stretch(nav, agent_type, x, y, dx, dy, share * 0.999)
            return seconds + braking(nav.grid, speed, distance, distance * share)
        if way <= distance:
            return seconds
        x, y = corner_x, corner_y
