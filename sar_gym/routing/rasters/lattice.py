"""The graph that a raster is searched on: the corners of its cells, joined in 16 directions.

Fastest routes bend at the corners of cells, so the vertices are there and not at the centres.
Vertex (row, column) is the lower-left corner of the cell with the same numbers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Flags, Floats, Floats32

BLOCK = 32  # cells along the side of a block
# (16, 2) rows and columns. Direction 15 - k is the opposite of direction k.
DIRECTIONS = np.array([(r, c) for r in range(-2, 3) for c in range(-2, 3) if math.gcd(r, c) == 1])
SOURCE, NO_WAY = 16, 17  # in place of a direction

Index = tuple[int, int]  # the row and column of a vertex or a cell
Steps = NDArray[np.uint8]  # for each vertex of a window, the direction toward a source


class Lattice(NamedTuple):
    """One agent type's ground, filled up with closed cells to a whole number of blocks."""

    pace: Floats32  # (rows + 2, columns + 2) s/m, infinite where closed; with a closed rim
    pinched: Flags  # (rows + 1, columns + 1) vertices at which two closed cells form a wall
    lengths: Floats  # (16,) m, of a step in each direction


class Window(NamedTuple):
    """A rectangle of vertices."""

    row: int
    column: int
    rows: int
    columns: int


def build_lattice(speed: Floats, pinched: Flags, cell: Floats) -> Lattice:
    """`speed` is (rows, columns), `pinched` the vertices inside it, and `cell` width and height."""
    rows, columns = speed.shape
    high, wide = (BLOCK * math.ceil(side / BLOCK) for side in speed.shape)
    pace = np.full((high + 2, wide + 2), np.inf, np.float32)
    np.divide(1, speed, out=pace[1 : rows + 1, 1 : columns + 1], where=speed > 0)
    padded = np.pad(pinched, ((1, high - rows + 1), (1, wide - columns + 1)))
    return Lattice(pace, padded, np.hypot(*(DIRECTIONS * cell[::-1]).T))


@inlined
def pace_in(lattice: Lattice, cell: Index) -> float:
    return lattice.pace[cell[0] + 1, cell[1] + 1]


@inlined
def cells_under(lattice: Lattice, vertex: Index, up: int, right: int) -> tuple[Index, Index]:
    """The cells in which a step begins and ends. One along a border keeps to the faster side."""
    row, column = vertex
    first = (row - (up <= 0), column - (right <= 0))
    last = (row + up - (up > 0), column + right - (right > 0))
    if up and right:
        return first, last
    return (first, first) if pace_in(lattice, first) <= pace_in(lattice, last) else (last, last)


@inlined
def step_time(lattice: Lattice, vertex: Index, direction: int) -> float:
    """Seconds for one step that stays on the lattice; infinite if the way is closed."""
    up, right = DIRECTIONS[direction, 0], DIRECTIONS[direction, 1]
    if lattice.pinched[vertex] or lattice.pinched[vertex[0] + up, vertex[1] + right]:
        return math.inf
    first, last = cells_under(lattice, vertex, up, right)
    return lattice.lengths[direction] * (pace_in(lattice, first) + pace_in(lattice, last)) / 2


@helper
def propagate(lattice: Lattice, window: Window, times: Floats32) -> Steps:
    """Lower `times` to the least with which each vertex is reached from a source in the window.

    `times` is (rows, columns, fields), and finite at each field's sources. The result has the
    same shape. This is Bellman-Ford, sweeping in four orders in turn. With many fields at once it
    takes half the time that one search for each would.
    """
    costs = _step_times(lattice, window)
    steps = np.empty(times.shape, np.uint8)
    changed = np.zeros((window.rows, window.columns), np.bool_)
    for row, column, field in np.ndindex(times.shape):
        is_source = times[row, column, field] < math.inf
        steps[row, column, field] = SOURCE if is_source else NO_WAY
        changed[row, column] |= is_source
    sweeps = 0
    while _sweep(costs, times, steps, changed, sweeps):
        sweeps += 1
    return steps


@helper
def _step_times(lattice: Lattice, window: Window) -> Floats32:
    """(rows, columns, 16) seconds; infinite for a step that leaves the window."""
    costs = np.empty((window.rows, window.columns, len(DIRECTIONS)), np.float32)
    for row, column, direction in np.ndindex(costs.shape):
        to_row, to_column = row + DIRECTIONS[direction, 0], column + DIRECTIONS[direction, 1]
        seconds = math.inf
        if 0 <= to_row < window.rows and 0 <= to_column < window.columns:
            seconds = step_time(lattice, (window.row + row, window.column + column), direction)
        costs[row, column, direction] = seconds
    return costs


@helper
def _sweep(costs: Floats32, times: Floats32, steps: Steps, changed: Flags, number: int) -> bool:
    """Relax the steps out of each vertex that has changed. False if there was none."""
    rows, columns = changed.shape
    by_rows, backward, busy = number % 2 == 0, number % 4 >= 2, False
    for outer in range(rows if by_rows else columns):
        for inner in range(columns if by_rows else rows):
            row, column = (outer, inner) if by_rows else (inner, outer)
            if backward:
                row, column = rows - 1 - row, columns - 1 - column
            if changed[row, column]:
                changed[row, column], busy = False, True
                _relax(costs, times, steps, changed, (row, column))
    return busy


@inlined
def _relax(costs: Floats32, times: Floats32, steps: Steps, changed: Flags, vertex: Index) -> None:
    row, column = vertex
    for direction in range(len(DIRECTIONS)):
        cost = costs[row, column, direction]
        if cost < math.inf:
            to_row, to_column = row + DIRECTIONS[direction, 0], column + DIRECTIONS[direction, 1]
            for field in range(times.shape[2]):
                seconds = times[row, column, field] + cost
                if seconds < times[to_row, to_column, field]:
                    times[to_row, to_column, field] = seconds
                    steps[to_row, to_column, field] = len(DIRECTIONS) - 1 - direction
                    changed[to_row, to_column] = True


@helper
def time_to_source(lattice: Lattice, steps: Steps, origin: Index, vertex: Index) -> float:
    """Seconds along one field's `steps`, whose window begins at `origin`."""
    seconds, (row, column) = 0.0, vertex
    while True:
        direction = steps[row - origin[0], column - origin[1]]
        if direction >= SOURCE:
            return seconds if direction == SOURCE else math.inf
        seconds += step_time(lattice, (row, column), direction)
        row, column = row + DIRECTIONS[direction, 0], column + DIRECTIONS[direction, 1]


@helper
def walk_to_source(steps: Steps, origin: Index, path: list[Index]) -> None:
    """Extend the path from its last vertex along one field's `steps`."""
    row, column = path[-1]
    while True:
        direction = steps[row - origin[0], column - origin[1]]
        if direction >= SOURCE:
            return
        row, column = row + DIRECTIONS[direction, 0], column + DIRECTIONS[direction, 1]
        path.append((row, column))
