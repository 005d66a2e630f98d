"""The fastest times between all waypoints of a drawn map, and the next waypoint on each way."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.jit import COMPILED, allocating_kernel, helper, inlined
from sar_gym.records import Floats, Floats32, Ints
from sar_gym.scenario.gates import Rooms
from sar_gym.threads import cores

Hops = NDArray[np.int16]

_NONE = -9999  # in place of a node, as scipy has it
_LOT = 128  # sources that a thread takes at a time


class _Graph(NamedTuple):
    """Each node is joined to all others of its room, and to one across a gate."""

    first_node: Ints  # (rooms + 1,)
    room: Ints  # (nodes,)
    first_edge: Ints  # (nodes,) into `within`
    within: Floats  # s from each node to each of its room
    across: Ints  # (nodes,)
    gate: Floats  # (nodes,) s to that one


def all_pairs(cut: Rooms) -> tuple[Floats32, Hops]:
    """Two flat (nodes, nodes) tables: seconds, and at [goal, node] the next node toward goal."""
    count = len(cut.nodes)
    times, hops = np.empty((count, count), np.float32), np.empty((count, count), np.int16)
    if count and COMPILED:
        graph = _graph(cut)

        def fill(first: int) -> None:
            _dijkstra(graph, first, times[first : first + _LOT], hops[first : first + _LOT])

        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(fill, range(0, count, _LOT)))
    elif count:
        times[:], hops[:] = all_pairs_by_scipy(cut)
    return times.ravel(), hops.ravel()


def all_pairs_by_scipy(cut: Rooms) -> tuple[Floats, Ints]:
    """The same tables in ten times the time, for where there is no numba."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    one, other, seconds = _edges(cut)
    graph = coo_array((seconds, (one.astype(np.int32), other.astype(np.int32))))
    return csgraph.dijkstra(graph, return_predecessors=True)


def _edges(cut: Rooms) -> tuple[Ints, Ints, Floats]:
    """Both ends and the seconds: of all pairs within rooms, in order, then of each node's gate."""
    across = np.empty(len(cut.nodes), int)
    across[cut.gates] = cut.gates[:, ::-1]
    one, other = np.nonzero(cut.node_room[:, None] == cut.node_room)
    one, other = np.append(one, np.arange(len(across))), np.append(other, across)
    pace = 1 / cut.speeds[cut.node_room]  # s/m
    seconds = np.hypot(*(cut.nodes[one] - cut.nodes[other]).T) * (pace[one] + pace[other]) / 2
    # Two gates can share a corner, and a sparse matrix would lose the free step between them.
    return one, other, np.maximum(seconds, seconds.max() * 1e-12)


def _graph(cut: Rooms) -> _Graph:
    (one, other, seconds), count = _edges(cut), len(cut.nodes)
    return _Graph(
        first_node=np.searchsorted(cut.node_room, np.arange(len(cut.boxes) + 1)),
        room=cut.node_room.astype(np.int64),
        first_edge=np.searchsorted(one[:-count], np.arange(count)),
        within=seconds[:-count],
        across=other[-count:],
        gate=seconds[-count:],
    )


class _Search(NamedTuple):
    """Dijkstra's queue, kept by room: a room's nodes are scanned anyway when one is settled."""

    reached: Floats  # (nodes,) s
    waiting: Floats  # (nodes,) the same, but infinite once settled
    soonest: Floats  # (rooms,) the least of `waiting`
    next_node: Ints  # (rooms,) whose that is


@allocating_kernel
def _dijkstra(graph: _Graph, first_source: int, times: Floats32, hops: Hops) -> None:
    """Of equally near nodes the last is settled first, as by scipy, so that the routes agree."""
    nodes, rooms = len(graph.room), len(graph.first_node) - 1
    search = _Search(np.empty(nodes), np.empty(nodes), np.empty(rooms), np.empty(rooms, np.int64))
    for row in range(len(times)):
        _search_from(graph, search, first_source + row, hops[row])
        for node in range(nodes):
            times[row, node] = search.reached[node]


@helper
def _search_from(graph: _Graph, search: _Search, node: int, hops: Hops) -> None:
    for array in (search.reached, search.waiting, search.soonest):
        array.fill(math.inf)
    hops.fill(_NONE)
    search.reached[node] = seconds = 0.0
    while seconds < math.inf:
        _settle(graph, search, node, hops)
        seconds = math.inf
        for room, soonest in enumerate(search.soonest):
            if soonest <= seconds:
                seconds, node = soonest, search.next_node[room]


@inlined
def _settle(graph: _Graph, search: _Search, node: int, hops: Hops) -> None:
    so_far, room = search.reached[node], graph.room[node]
    first, end = graph.first_node[room], graph.first_node[room + 1]
    search.waiting[node] = soonest = math.inf
    reached, waiting, best = search.reached[first:end], search.waiting[first:end], 0
    for index, step in enumerate(graph.within[graph.first_edge[node] :][: end - first]):
        if so_far + step < reached[index]:
            reached[index] = waiting[index] = so_far + step
            hops[first + index] = node
        if waiting[index] <= soonest:
            soonest, best = waiting[index], index
    search.soonest[room], search.next_node[room] = soonest, first + best

    beyond, seconds = graph.across[node], so_far + graph.gate[node]
    if seconds < search.reached[beyond]:
        search.reached[beyond] = search.waiting[beyond] = seconds
        hops[beyond], room = node, graph.room[beyond]
        if (seconds, -beyond) < (search.soonest[room], -search.next_node[room]):
            search.soonest[room], search.next_node[room] = seconds, beyond
