"""The route graph of every agent type, with the fastest time between all of its nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.records import Floats32, Record, Rows, row, rows
from sar_gym.scenario.gates import Rooms
from sar_gym.scenario.geography import Geography

GAIN = 10.0  # 1/s, of the agents' proportional controller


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
    first_room: int
    end_room: int
    first_node: int
    nodes: int
    first_pair: int


class Room(Record):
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


class Roads(NamedTuple):
    grid: Grid
    networks: Rows[Network]  # (types,)
    room_at: NDArray[np.int32]  # (types, cells) -1 where closed
    rooms: Rows[Room]
    nodes: Rows[Node]
    times: Floats32  # s, one (nodes, nodes) table after another
    hops: NDArray[np.int16]  # laid out as `times`: [goal, node] is the next node toward goal


def build_roads(geography: Geography) -> Roads:
    tick = geography.scenario.rules.tick
    grid = row(
        Grid,
        left=geography.xs[0],
        bottom=geography.ys[0],
        cell_width=geography.cell[0],
        cell_height=geography.cell[1],
        columns=geography.terrain.shape[1],
        rows=geography.terrain.shape[0],
        tick=tick,
        gain=min(1.0, GAIN * tick),
    )
    cuts = [Rooms(geography, name) for name in geography.scenario.agents]
    first_room = np.cumsum([0, *(len(cut.boxes) for cut in cuts)])
    counts = np.array([len(cut.nodes) for cut in cuts])
    networks = rows(
        Network,
        len(cuts),
        top_speed=[cut.speeds.max(initial=0) for cut in cuts],
        first_room=first_room[:-1],
        end_room=first_room[1:],
        first_node=np.cumsum(counts) - counts,
        nodes=counts,
        first_pair=np.cumsum(counts**2) - counts**2,
    )
    room_at = [
        np.where(cut.room_at < 0, -1, cut.room_at + first).ravel()
        for cut, first in zip(cuts, first_room[:-1], strict=True)
    ]
    xy = np.concatenate([cut.nodes for cut in cuts])
    times, hops = zip(*map(_all_pairs, cuts), strict=True)
    return Roads(
        grid,
        networks,
        np.array(room_at, np.int32),
        _room_table(cuts),
        rows(Node, len(xy), x=xy[:, 0], y=xy[:, 1]),
        np.concatenate(times),
        np.concatenate(hops),
    )


def _room_table(cuts: list[Rooms]) -> Rows[Room]:
    left, bottom, right, top = np.concatenate([cut.boxes for cut in cuts]).T
    starts = [np.searchsorted(cut.node_room, np.arange(len(cut.boxes) + 1)) for cut in cuts]
    return rows(
        Room,
        len(left),
        left=left,
        bottom=bottom,
        right=right,
        top=top,
        speed=np.concatenate([cut.speeds for cut in cuts]),
        first_node=np.concatenate([start[:-1] for start in starts]),
        end_node=np.concatenate([start[1:] for start in starts]),
    )


def _all_pairs(cut: Rooms) -> tuple[Floats32, NDArray[np.int16]]:
    count = len(cut.nodes)
    if not count:
        return np.zeros(0, np.float32), np.zeros(0, np.int16)
    from scipy.sparse import coo_array, csgraph  # slow to import, and open ground needs none

    within = np.argwhere(np.triu(cut.node_room[:, None] == cut.node_room, 1))
    one, other = np.concatenate([within, cut.gates]).T.astype(np.int32)
    pace = 1 / cut.speeds[cut.node_room]  # s/m
    seconds = np.hypot(*(cut.nodes[one] - cut.nodes[other]).T) * (pace[one] + pace[other]) / 2
    # Two gates can share a corner, and a sparse matrix would lose the free step between them.
    seconds = np.maximum(seconds, seconds.max() * 1e-12)
    graph = coo_array((seconds, (one, other)), shape=(count, count))
    times, before = csgraph.dijkstra(graph, directed=False, return_predecessors=True)
    return times.astype(np.float32).ravel(), before.astype(np.int16).ravel()
