"""Cut the ground that one agent type can cover into rooms joined by gates.

A room is a rectangle of one speed, so the way across it is straight. A gate is a pair of nodes, one
just inside each of two rooms that share a border. Rooms that meet only at a corner share no gate.
"""

from __future__ import annotations

import numpy as np

from sar_gym.records import Floats
from sar_gym.scenario.cells import MARGIN, boxes_of, rectangles
from sar_gym.scenario.model import Point

MAX_NODES = 6000  # the table of times between all nodes grows with the square
MAX_PAIRS = 150_000_000  # in the tables of all types
_EASY_NODES = 1500  # up to here gates stand as close as we like
_GATES_A_DIAGONAL = (64, 32, 16)


class TooIntricate(Exception):
    """The ground needs more nodes than a table of all pairs can hold."""


class Rooms:
    """The rooms and gates of one agent type. Nodes are sorted by room."""

    def __init__(self, speed: Floats, xs: Floats, ys: Floats, size: Point) -> None:
        """`speed` is by cell, `xs` and `ys` are the cells' borders, and `size` is the map's."""
        spans = rectangles(speed, MAX_NODES)
        _refuse_if_over(len(spans))
        self.margin = MARGIN * (np.array(size) / speed.shape[::-1])
        self.boxes = boxes_of(spans, xs, ys) + np.append(self.margin, -self.margin)  # (rooms, 4)
        self.speeds = speed[spans[:, 1], spans[:, 0]]  # (rooms,) m/s
        self.room_at = np.full(speed.shape, -1, np.int32)  # -1 where closed
        for room, (left, bottom, right, top) in enumerate(spans):
            self.room_at[bottom:top, left:right] = room

        pairs = self._neighbours()
        low = np.maximum(self.boxes[pairs[:, 0], :2], self.boxes[pairs[:, 1], :2])
        high = np.minimum(self.boxes[pairs[:, 0], 2:], self.boxes[pairs[:, 1], 2:])
        lengths = (high - low).max(axis=1, initial=0)
        for density in _GATES_A_DIAGONAL:
            counts = 1 + np.rint(lengths * density / np.hypot(*size))
            if 2 * counts.sum() <= _EASY_NODES:
                break
        _refuse_if_over(2 * int(counts.sum()))

        border = np.repeat(np.arange(len(pairs)), counts.astype(int))
        shares = [np.linspace(0, 1, int(count)) if count > 1 else [0.5] for count in counts]
        points = low[border] + np.concatenate([[], *shares])[:, None] * (high - low)[border]
        rooms = pairs[border].ravel()
        inside = np.clip(points.repeat(2, axis=0), self.boxes[rooms, :2], self.boxes[rooms, 2:])
        order = np.argsort(rooms, kind="stable")
        self.nodes = inside[order]  # (nodes, 2)
        self.node_room = rooms[order]  # (nodes,)
        self.gates = np.argsort(order).reshape(-1, 2)  # (gates, 2) nodes

    def _neighbours(self) -> np.ndarray:
        """(pairs, 2) rooms that share a border."""
        at = self.room_at
        one = np.append(at[:, :-1], at[:-1, :])
        other = np.append(at[:, 1:], at[1:, :])
        touching = (one != other) & (one >= 0) & (other >= 0)
        return np.unique(np.column_stack([one, other])[touching], axis=0)


def _refuse_if_over(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise TooIntricate
