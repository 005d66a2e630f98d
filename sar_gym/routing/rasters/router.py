"""The raster router as the oracle calls it: a trip in; its time, length and corners out."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.jit import allocating_kernel, helper
from sar_gym.compiled.link import Link, caller
from sar_gym.compiled.records import Floats
from sar_gym.routing.arrival import Goal, braking, entry, point_goal
from sar_gym.routing.graph import NavigationGraph
from sar_gym.routing.rasters.any_angle import raster_route
from sar_gym.routing.rasters.hierarchy import Hierarchy
from sar_gym.routing.terrain import leg_time, length, stretch

# The type, the open point that it leaves, and its goal. Then how many corners after the start to
# skip, and (n, 2) room for those that follow.
Trip = tuple[int, float, float, Goal, int, Floats]
Answer = tuple[float, float, int]  # seconds, metres, and the corners after the start

_EXAMPLE: Trip = (0, 0.0, 0.0, point_goal(0.0, 0.0, 0.0), 0, np.zeros((0, 2)))

ask_router = caller(_EXAMPLE, (0.0, 0.0, 0))


class RouterTables(NamedTuple):
    nav: NavigationGraph
    hierarchy: Hierarchy


def link_router(nav: NavigationGraph, hierarchy: Hierarchy) -> Link:
    return Link(_kernel, RouterTables(nav, hierarchy), _EXAMPLE)


def _kernel() -> Callable[[RouterTables, Trip], Answer]:
    """A link is pickled with this name. numba would pickle the kernel itself without its cache."""
    return _answer


@allocating_kernel
def _answer(tables: RouterTables, trip: Trip) -> Answer:
    agent_type, x, y, goal, skip, ahead = trip
    corners = raster_route(tables.nav, tables.hierarchy, agent_type, (x, y), (goal.x, goal.y))
    metres = 0.0
    for leg in range(len(corners) - 1):
        x, y = corners[leg + 1, 0], corners[leg + 1, 1]
        metres += length(x - corners[leg, 0], y - corners[leg, 1])
        if 0 <= leg - skip < len(ahead):
            ahead[leg - skip, 0], ahead[leg - skip, 1] = x, y
    return _arrival(tables.nav, agent_type, corners, metres, goal), metres, len(corners) - 1


@helper
def _arrival(
    nav: NavigationGraph, agent_type: int, corners: Floats, whole: float, goal: Goal
) -> float:
    """Seconds until the goal is met on a route of `whole` metres."""
    seconds, metres, tick = 0.0, 0.0, nav.grid.tick
    for leg in range(1, len(corners)):
        x, y = corners[leg - 1, 0], corners[leg - 1, 1]
        dx, dy = corners[leg, 0] - x, corners[leg, 1] - y
        distance, is_last = length(dx, dy), leg == len(corners) - 1
        way = min(entry(goal, x, y, dx, dy, distance), distance)
        if way < distance or is_last:
            share = way / distance if way < distance else 1.0
            arrives = seconds + leg_time(nav, agent_type, x, y, dx, dy, share)
            # A hairpin can pass through the goal's reach between two ticks, and nothing happens.
            stays = 1.0
            if not is_last:
                stays -= min(entry(goal, x + dx, y + dy, -dx, -dy, distance) / distance, 1.0)
            leaves = seconds + leg_time(nav, agent_type, x, y, dx, dy, stays)
            if is_last or max(math.ceil(arrives / tick), 1) * tick <= leaves:
                speed, _ = stretch(nav, agent_type, x, y, dx, dy, share * 0.999)
                return arrives + braking(nav.grid, speed, whole, metres + way)
        seconds += leg_time(nav, agent_type, x, y, dx, dy, 1.0)
        metres += distance
    return seconds
