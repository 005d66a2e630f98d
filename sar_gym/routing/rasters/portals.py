"""The upper level of the raster router: blocks of cells, joined by portals on their borders.

This is the abstraction of HPA* (Botea, Müller and Schaeffer, 2004), with a portal wherever
crossing is cheap, so that no road is missed. Each portal has a field in each of its blocks, which
leads every vertex of the block to it. Time and memory are in proportion to the cells.
"""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.interrupts import interruptibly
from sar_gym.compiled.jit import allocating_kernel, helper
from sar_gym.compiled.records import Flags, Floats, Floats32, Ints
from sar_gym.compiled.threads import cores
from sar_gym.io.progress import Progress
from sar_gym.routing.rasters.lattice import (
    BLOCK,
    DIRECTIONS,
    Index,
    Lattice,
    Steps,
    Window,
    pace_in,
    propagate,
    step_time,
)

LANDMARKS = 16
_DETOUR = 3.01  # cells: a crossing needs no portal if one is as near in time as so many of its own
_EAST, _NORTH = (DIRECTIONS.tolist().index(way) for way in ([0, 1], [1, 0]))
_LOT = 32  # blocks that a thread takes at a time
_ROUNDING = 1 + 1e-6  # of float32 sums


class PortalGraph(NamedTuple):
    """Blocks are numbered row by row, fields block by block, and edges by the portal they leave."""

    first_field: Ints  # (blocks + 1,)
    portal: Ints  # (fields,) to which each leads
    origin: Ints  # (fields, 2) the lower-left vertex of its block
    steps: Steps  # (fields, BLOCK + 1, BLOCK + 1)
    first_edge: Ints  # (portals + 1,)
    edge_portal: Ints  # (edges,) where each ends
    edge_field: Ints  # (edges,) the field that it follows
    edge_time: Floats32  # (edges,) s
    landmarks: Floats32  # (portals, LANDMARKS) s from some far-flung portals, to guide A*


class _Fields(NamedTuple):
    first: Ints  # (blocks + 1,)
    vertex: Ints  # (fields, 2) of its portal
    origin: Ints  # (fields, 2)
    first_pair: Ints  # (fields + 1,) into a table of the times from it to its block's portals


def build_portal_graph(lattice: Lattice, progress: Progress) -> PortalGraph:
    """`progress` advances by 1 in all."""
    vertices = np.argwhere(interruptibly(lambda: _choose_portals(lattice)))
    fields, portal = _list_fields(lattice, vertices)
    steps = np.empty((len(portal), BLOCK + 1, BLOCK + 1), np.uint8)
    crossings = np.empty(fields.first_pair[-1], np.float32)
    blocks = len(fields.first) - 1

    def fill(first: int) -> int:
        end = min(first + _LOT, blocks)
        _fill_blocks(lattice, fields, first, end, steps, crossings)
        return end - first

    with ThreadPoolExecutor(cores()) as pool:
        for filled in pool.map(fill, range(0, blocks, _LOT)):
            progress.advance(filled / blocks)
    leaves, edge_field, edge_time = interruptibly(lambda: _edges(fields, portal, crossings))
    first_edge = np.searchsorted(leaves, np.arange(len(vertices) + 1))
    return PortalGraph(
        first_field=fields.first,
        portal=portal,
        origin=fields.origin,
        steps=steps,
        first_edge=first_edge,
        edge_portal=portal[edge_field],
        edge_field=edge_field,
        edge_time=edge_time,
        landmarks=_landmarks(first_edge, portal[edge_field], edge_time),
    )


@allocating_kernel
def _choose_portals(lattice: Lattice) -> Flags:
    """(rows + 1, columns + 1) which vertices are portals."""
    rows, columns = lattice.pinched.shape
    chosen = np.zeros((rows, columns), np.bool_)
    for row in range(0, rows, BLOCK):
        for column in range(0, columns, BLOCK):
            before, after = _sides(lattice, (row, column), _EAST)
            chosen[row, column] = min(before, after) < math.inf  # four blocks meet here
    for row in range(0, rows - 1, BLOCK):
        for column in range(0, columns - 1, BLOCK):
            for direction in (_EAST, _NORTH):
                _choose_on_border(lattice, (row, column), direction, chosen)
    return chosen


@helper
def _sides(lattice: Lattice, vertex: Index, border: int) -> tuple[float, float]:
    """The least pace at a vertex on each side of a border that runs in that direction."""
    row, column = vertex
    if lattice.pinched[vertex]:
        return math.inf, math.inf
    north_west = pace_in(lattice, (row, column - 1))
    south_east = pace_in(lattice, (row - 1, column))
    before, after = (south_east, north_west) if border == _EAST else (north_west, south_east)
    return min(before, pace_in(lattice, (row - 1, column - 1))), min(
        after, pace_in(lattice, vertex)
    )


@helper
def _choose_on_border(lattice: Lattice, start: Index, direction: int, chosen: Flags) -> None:
    """Make the fastest crossing that is far from every portal a portal, until none is left."""
    up, right = DIRECTIONS[direction, 0], DIRECTIONS[direction, 1]
    allowance, along = np.empty(BLOCK + 1), np.empty(BLOCK)  # s
    for k in range(BLOCK + 1):
        vertex = (start[0] + k * up, start[1] + k * right)
        before, after = _sides(lattice, vertex, direction)
        allowance[k] = _DETOUR * lattice.lengths[direction] * (before + after) / 2
        if k < BLOCK:
            along[k] = step_time(lattice, vertex, direction)
    for end in (0, BLOCK):
        _cover(allowance, along, end)
    while allowance.min() < math.inf:
        best = int(allowance.argmin())
        chosen[start[0] + best * up, start[1] + best * right] = True
        _cover(allowance, along, best)


@helper
def _cover(allowance: Floats, along: Floats, portal: int) -> None:
    """Strike out the crossings from which a portal is within their allowance along the border."""
    allowance[portal] = math.inf
    for way in (-1, 1):
        seconds = 0.0
        for k in range(portal + way, BLOCK + 1 if way > 0 else -1, way):
            seconds += along[min(k, k - way)]
            if seconds <= allowance[k]:
                allowance[k] = math.inf


def _list_fields(lattice: Lattice, vertices: Ints) -> tuple[_Fields, Ints]:
    """A field for each portal in each block that it touches, and (fields,) the portal."""
    shape = np.array(lattice.pinched.shape) // BLOCK  # in blocks
    around = (vertices[:, None] - [[0, 0], [0, 1], [1, 0], [1, 1]]) // BLOCK  # (portals, 4, 2)
    inside = ((around >= 0) & (around < shape)).all(axis=2)
    count = max(len(vertices), 1)
    keys = (around[inside] @ [shape[1], 1]) * count + np.nonzero(inside)[0]
    block, portal = np.divmod(np.unique(keys), count)
    first = np.searchsorted(block, np.arange(shape.prod() + 1))
    origin = BLOCK * np.column_stack(np.divmod(block, shape[1]))
    first_pair = np.append(0, np.diff(first)[block].cumsum())
    return _Fields(first, vertices[portal], origin, first_pair), portal


@allocating_kernel
def _fill_blocks(
    lattice: Lattice, fields: _Fields, first: int, end: int, steps: Steps, crossings: Floats32
) -> None:
    for block in range(first, end):
        if fields.first[block] < fields.first[block + 1]:
            _fill_block(lattice, fields, block, steps, crossings)


@helper
def _fill_block(
    lattice: Lattice, fields: _Fields, block: int, steps: Steps, crossings: Floats32
) -> None:
    first, count = fields.first[block], fields.first[block + 1] - fields.first[block]
    window = Window(fields.origin[first, 0], fields.origin[first, 1], BLOCK + 1, BLOCK + 1)
    rows, columns = fields.vertex[first:, 0], fields.vertex[first:, 1]
    times = np.full((BLOCK + 1, BLOCK + 1, count), np.inf, np.float32)
    for field in range(count):
        times[rows[field] - window.row, columns[field] - window.column, field] = 0
    found = propagate(lattice, window, times)
    for row, column, field in np.ndindex(found.shape):
        steps[first + field, row, column] = found[row, column, field]
    between = np.empty((count, count), np.float32)
    for one, other in np.ndindex(between.shape):
        between[one, other] = times[rows[one] - window.row, columns[one] - window.column, other]
    for one, other in np.ndindex(between.shape):
        needed = one != other and not _passes_a_portal(between, one, other)
        crossings[fields.first_pair[first + one] + other] = (
            between[one, other] if needed else np.inf
        )


@helper
def _passes_a_portal(between: Floats32, one: int, other: int) -> bool:
    """Whether two shorter edges do the work of this one."""
    whole = between[one, other]
    for third in range(len(between)):
        there, on = between[one, third], between[third, other]
        if there + on <= whole * _ROUNDING and max(there, on) * _ROUNDING < whole:
            return True
    return False


def _edges(fields: _Fields, portal: Ints, crossings: Floats32) -> tuple[Ints, Ints, Floats32]:
    """The portal that each edge leaves, its field and its time. Of two blocks the faster counts."""
    pairs = np.flatnonzero(np.isfinite(crossings))
    one = np.searchsorted(fields.first_pair, pairs, side="right") - 1
    block_start = np.repeat(fields.first[:-1], np.diff(fields.first))
    other = block_start[one] + pairs - fields.first_pair[one]
    keys = portal[one].astype(np.int64) * len(portal) + portal[other]
    order = np.lexsort((crossings[pairs], keys))
    order = order[np.diff(keys[order], prepend=-1) > 0]
    return portal[one[order]], other[order], crossings[pairs[order]]


def _landmarks(first_edge: Ints, edge_portal: Ints, edge_time: Floats32) -> Floats32:
    """Each landmark is the portal farthest from those before it (Goldberg and Harrelson, 2005)."""
    from scipy.sparse import csgraph, csr_array  # slow to import

    count = len(first_edge) - 1
    table = np.zeros((count, LANDMARKS), np.float32)
    if count:
        graph = csr_array(
            (edge_time.astype(float), *(x.astype(np.int32) for x in (edge_portal, first_edge))),
            (count, count),
        )
        nearest = csgraph.dijkstra(graph, indices=0)
        for landmark in range(LANDMARKS):
            times = csgraph.dijkstra(graph, indices=nearest.argmax())
            table[:, landmark], nearest = times, np.minimum(nearest, times) if landmark else times
    return table
