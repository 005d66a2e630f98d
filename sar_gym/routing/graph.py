"""The ground of every agent type, and the tables of the router that serves the map.

A drawn map has patches, and the fastest time between all of their nodes. A raster has a hierarchy,
and there a patch is all the cells of one speed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.compiled.link import Link
from sar_gym.compiled.records import Floats, Floats32, Record, Rows

NO_LAYER = -1


class Grid(Record):
    left: float  # m
    bottom: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int
    tick: float  # s
    gain: float  # the most of the remaining route that one tick covers


class Network(Record):
    """One agent type's part of the tables."""

    top_speed: float  # m/s
    first_patch: int
    end_patch: int
    first_node: int
    nodes: int
    first_pair: int
    layer: int  # of the hierarchy, or NO_LAYER
    longest_trip: float  # s between two of its nodes or portals
    winds: bool  # its routes are not all straight


class Patch(Record):
    left: float  # m, a margin inside its cells
    bottom: float
    right: float
    top: float
    speed: float  # m/s
    first_node: int  # counted within the network
    end_node: int


class Node(Record):
    x: float
    y: float


class NavigationGraph(NamedTuple):
    grid: Grid
    networks: Rows[Network]  # (types,)
    patch_at: NDArray[np.int32]  # (types, cells) -1 where closed
    patches: Rows[Patch]
    nodes: Rows[Node]
    times: Floats32  # s, one (nodes, nodes) table after another
    hops: NDArray[np.int16]  # laid out as `times`: [goal, node] is the next node toward goal
    raster: Link  # to the raster router, for the types that have a layer
    no_corners: Floats  # (0, 2) for asking it without wanting any

    @property
    def writable(self) -> tuple[str]:
        return ("no_corners",)  # it stands in for an array that the router fills
