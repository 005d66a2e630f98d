"""The fastest path over a raster's lattice: A* from portal to portal, or a direct search nearby."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats, Ints
from sar_gym.routing.rasters.lattice import (
    BLOCK,
    Index,
    Lattice,
    Window,
    propagate,
    time_to_source,
    walk_to_source,
)
from sar_gym.routing.rasters.portals import LANDMARKS, PortalGraph

_ASIDE = 8  # cells by which a direct search may stray beyond its two ends
_START = -1  # in place of a portal


class End(NamedTuple):
    """Where a trip begins or ends."""

    row: int  # of its cell
    column: int
    seconds: Floats  # (4,) to each corner of the cell; infinite to one that is pinched


class _Access(NamedTuple):
    """How an end is joined to each portal of its block."""

    first_field: int
    seconds: Floats  # (portals of the block,)
    corner: Ints  # by which it leaves its cell


@inlined
def corner_of(row: int, column: int, corner: int) -> Index:
    return row + corner // 2, column + corner % 2


@helper
def fastest_path(lattice: Lattice, graph: PortalGraph, start: End, goal: End) -> list[Index]:
    """Vertices from a corner of the start's cell to one of the goal's; empty if there are none."""
    seconds, path = _through_portals(lattice, graph, start, goal)
    # On a short trip the detour to a portal would count, and the way may pass none.
    if max(abs(start.row - goal.row), abs(start.column - goal.column)) < BLOCK:
        nearby, shortcut = _within_window(lattice, start, goal)
        if nearby < seconds:
            return shortcut
    return path


@helper
def _within_window(lattice: Lattice, start: End, goal: End) -> tuple[float, list[Index]]:
    row, rows = _span(start.row, goal.row, lattice.pinched.shape[0])
    column, columns = _span(start.column, goal.column, lattice.pinched.shape[1])
    times = np.full((rows, columns, 1), np.inf, np.float32)
    for corner in range(4):
        up, right = corner_of(goal.row - row, goal.column - column, corner)
        times[up, right, 0] = goal.seconds[corner]
    steps = propagate(lattice, Window(row, column, rows, columns), times)
    least, best = math.inf, 0
    for corner in range(4):
        up, right = corner_of(start.row - row, start.column - column, corner)
        seconds = start.seconds[corner] + times[up, right, 0]
        if seconds < least:
            least, best = seconds, corner
    path = [corner_of(start.row, start.column, best)]
    walk_to_source(steps.reshape(rows, columns), (row, column), path)
    return least, path


@helper
def _span(one: int, other: int, vertices: int) -> tuple[int, int]:
    """The first vertex of a window along one axis, and how many. It holds a block that has both."""
    first, last = min(one, other) - _ASIDE, max(one, other) + 1 + _ASIDE
    if one // BLOCK == other // BLOCK:
        first, last = min(first, one // BLOCK * BLOCK), max(last, (one // BLOCK + 1) * BLOCK)
    return max(first, 0), min(last + 1, vertices) - max(first, 0)


@helper
def _through_portals(
    lattice: Lattice, graph: PortalGraph, start: End, goal: End
) -> tuple[float, list[Index]]:
    leave, enter = _access(lattice, graph, start), _access(lattice, graph, goal)
    seconds, fields = _a_star(graph, leave, enter)
    if seconds == math.inf:
        return seconds, [(start.row, start.column)][:0]
    path = [corner_of(start.row, start.column, leave.corner[fields[-1] - leave.first_field])]
    for index in range(len(fields) - 1, 0, -1):
        walk_to_source(graph.steps[fields[index]], _origin(graph, fields[index]), path)
    back = [corner_of(goal.row, goal.column, enter.corner[fields[0] - enter.first_field])]
    walk_to_source(graph.steps[fields[0]], _origin(graph, fields[0]), back)
    for index in range(len(back) - 2, -1, -1):
        path.append(back[index])
    return seconds, path


@inlined
def _origin(graph: PortalGraph, field: int) -> Index:
    return graph.origin[field, 0], graph.origin[field, 1]


@helper
def _access(lattice: Lattice, graph: PortalGraph, end: End) -> _Access:
    block = end.row // BLOCK * (lattice.pinched.shape[1] // BLOCK) + end.column // BLOCK
    first, count = graph.first_field[block], graph.first_field[block + 1] - graph.first_field[block]
    access = _Access(first, np.full(count, np.inf), np.zeros(count, np.int64))
    for index in range(count):
        steps, origin = graph.steps[first + index], _origin(graph, first + index)
        for corner in range(4):
            vertex = corner_of(end.row, end.column, corner)
            seconds = end.seconds[corner] + time_to_source(lattice, steps, origin, vertex)
            if seconds < access.seconds[index]:
                access.seconds[index], access.corner[index] = seconds, corner
    return access


@helper
def _a_star(graph: PortalGraph, leave: _Access, enter: _Access) -> tuple[float, list[int]]:
    """Seconds, and fields from the goal back to the start.

    The first leads from the goal to its portal. The others lead on from the start, last to first.
    """
    bounds = _goal_bounds(graph, enter)
    reached = np.full(len(graph.landmarks), np.inf)  # s from the start
    came_from = np.empty((len(reached), 2), np.int64)  # a portal, and the field followed from it
    heap = [(0.0, 0.0, _START)]
    heap.pop()  # numba takes a list's type from its first entry
    for index, seconds in enumerate(leave.seconds):
        field = leave.first_field + index
        portal = graph.portal[field]
        if seconds < reached[portal]:
            reached[portal], came_from[portal, 0], came_from[portal, 1] = seconds, _START, field
            heapq.heappush(heap, (seconds + _time_left(graph, bounds, portal), seconds, portal))
    least, last_field = math.inf, 0
    while heap and heap[0][0] < least:
        _, so_far, here = heapq.heappop(heap)
        if so_far > reached[here]:
            continue
        for index, seconds in enumerate(enter.seconds):
            if graph.portal[enter.first_field + index] == here and so_far + seconds < least:
                least, last_field = so_far + seconds, enter.first_field + index
        for edge in range(graph.first_edge[here], graph.first_edge[here + 1]):
            portal, seconds = graph.edge_portal[edge], so_far + graph.edge_time[edge]
            if seconds < reached[portal]:
                reached[portal] = seconds
                came_from[portal, 0], came_from[portal, 1] = here, graph.edge_field[edge]
                heapq.heappush(heap, (seconds + _time_left(graph, bounds, portal), seconds, portal))
    fields = [last_field]
    portal = graph.portal[last_field] if least < math.inf else _START
    while portal != _START:
        fields.append(came_from[portal, 1])
        portal = came_from[portal, 0]
    return least, fields


@helper
def _goal_bounds(graph: PortalGraph, enter: _Access) -> Floats:
    """(LANDMARKS, 2) the goal's time from each landmark, from above and from below."""
    bounds = np.empty((LANDMARKS, 2))
    for landmark in range(LANDMARKS):
        above, below = math.inf, -math.inf
        for index, seconds in enumerate(enter.seconds):
            there = graph.landmarks[graph.portal[enter.first_field + index], landmark]
            above, below = min(above, there + seconds), max(below, there - seconds)
        bounds[landmark, 0], bounds[landmark, 1] = above, below
    return bounds


@inlined
def _time_left(graph: PortalGraph, bounds: Floats, portal: int) -> float:
    """At most the seconds from a portal to the goal, by the triangle inequality."""
    seconds = 0.0
    for landmark in range(LANDMARKS):
        here = graph.landmarks[portal, landmark]
        seconds = max(seconds, bounds[landmark, 0] - here, here - bounds[landmark, 1])
    return seconds
