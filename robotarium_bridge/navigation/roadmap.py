"""The floor as one type of robot sees it: a lattice of waypoints, and the walls around them."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from robotarium_bridge.barrier import MARGIN, WALL_RANGE, Wall
from robotarium_bridge.robot import FLOOR, TOP_SPEED
from sar_gym.compiled.records import Floats
from sar_gym.scenario.geography import Geography
from sar_gym.scenario.model import ROBOT_SPACING, Point

Nodes = NDArray[np.bool_]  # (NODES,) a set of nodes

PITCH = 0.05  # m between nodes
COLUMNS, ROWS = round(FLOOR[0] / PITCH), round(FLOOR[1] / PITCH)
NODES = COLUMNS * ROWS
XY = (np.indices((ROWS, COLUMNS))[::-1].reshape(2, -1).T + 0.5) * PITCH - np.array(FLOOR) / 2
POINTS: list[Point] = [(x, y) for x, y in XY.tolist()]

SEPARATION = ROBOT_SPACING - 1e-6  # m; robots on nodes closer than this are in conflict
TIGHT = 0.06  # m from a wall, within which corners are not cut
TIGHT_COST = 1.3  # such nodes count as slower, so that routes keep off walls where they can


def distances(point: Point) -> Floats:
    """(NODES,) metres from `point` as the crow flies."""
    return np.hypot(XY[:, 0] - point[0], XY[:, 1] - point[1])


@cache
def footprint(node: int) -> frozenset[int]:
    """The nodes that a robot on `node` denies to others."""
    return frozenset(np.flatnonzero(distances(POINTS[node]) < SEPARATION).tolist())


def only(node: int) -> Nodes:
    return np.arange(NODES) == node


def swept(nodes: list[int]) -> Nodes:
    """The union of the footprints of `nodes`."""
    covered = np.zeros(NODES, bool)
    covered[list(frozenset().union(*map(footprint, nodes)))] = True
    return covered


class Roadmap:
    """The nodes that are open to one agent type, joined to their eight neighbours."""

    def __init__(self, geography: Geography, type_name: str) -> None:
        self._boxes = _closed_boxes(geography, type_name)
        gaps = _gaps(XY, self._boxes)
        self.clearance: Floats = gaps.min(axis=1)  # (NODES,) m to the nearest wall
        self.open: Nodes = self.clearance >= MARGIN
        self.tight: list[bool] = (self.clearance < TIGHT).tolist()
        self._nearby = [self._boxes[row < WALL_RANGE + PITCH].tolist() for row in gaps]
        terrain_speed = geography.speed[type_name]
        speeds = np.array([terrain_speed[geography.cell_of(point)] for point in POINTS])
        self._speeds = np.where(self.open, np.minimum(speeds, TOP_SPEED), TOP_SPEED)
        self._graph = self._join()
        self.edges: list[list[tuple[int, float]]] = [[] for _ in POINTS]  # neighbour, seconds
        listed = self._graph.tocoo()
        for node, neighbour, seconds in zip(*listed.coords, listed.data, strict=True):
            self.edges[node].append((int(neighbour), float(seconds)))

    def speed_at(self, x: float, y: float) -> float:
        """The type's speed on the terrain there, or the robot's top speed if that is less."""
        return self._speeds.item(_node_at(x, y))

    def walls_near(self, x: float, y: float) -> list[Wall]:
        walls = (_wall(x, y, box) for box in self._nearby[_node_at(x, y)])
        return [wall for wall in walls if wall.distance < WALL_RANGE]

    def in_sight(self, point: Point, radius: float) -> list[int]:
        """The open nodes within `radius` of `point` with no wall in between, nearest first."""
        away = distances(point)
        nodes = np.flatnonzero(self.open & (away <= radius))
        nodes = nodes[np.argsort(away[nodes], kind="stable")]
        shares = np.linspace(0.0, 1.0, 8, endpoint=False)[:, None, None]
        samples = XY[nodes] + shares * (np.array(point) - XY[nodes])
        clear = _gaps(samples.reshape(-1, 2), self._boxes).min(axis=1) > 0
        return nodes[clear.reshape(len(shares), -1).all(axis=0)].tolist()

    def seconds_to(self, targets: Nodes, toll: Floats) -> Floats:
        """(NODES,) the least time to one of `targets`, with each node `toll` times as slow."""
        return self._spread(targets, toll)[0]

    def way(self, start: int, targets: Nodes, toll: Floats) -> list[int] | None:
        """The nodes of the fastest way to one of `targets`, leaving time out of account."""
        seconds, toward = self._spread(targets, toll)
        if math.isinf(seconds[start]):
            return None
        way = [start]
        while toward[way[-1]] >= 0:
            way.append(int(toward[way[-1]]))
        return way

    def _spread(self, targets: Nodes, toll: Floats) -> tuple[Floats, NDArray[np.int32]]:
        sources = np.flatnonzero(targets & self.open & np.isfinite(toll))
        if not len(sources):
            return np.full(NODES, np.inf), np.full(NODES, -1, np.int32)
        graph = self._graph.copy()
        graph.data *= toll[graph.indices]
        return dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)[:2]

    def _join(self) -> csr_array:
        """(NODES, NODES) the seconds from each open node to its open neighbours."""
        pace = np.where(self.clearance < TIGHT, TIGHT_COST, 1.0) / self._speeds  # s/m
        nodes = np.flatnonzero(self.open)
        steps = [1, COLUMNS - 1, COLUMNS, COLUMNS + 1]
        one, other = np.tile(nodes, len(steps)), np.add.outer(steps, nodes).ravel() % NODES
        length = np.hypot(*(XY[one] - XY[other]).T)
        midway = _gaps((XY[one] + XY[other]) / 2, self._boxes).min(axis=1)
        joined = self.open[other] & (length < 1.5 * PITCH) & (midway >= MARGIN)
        seconds = length * (pace[one] + pace[other]) / 2
        ends = one[joined].astype(np.int32), other[joined].astype(np.int32)
        graph = csr_array((seconds[joined], ends), shape=(NODES, NODES))
        return csr_array(graph + graph.T)


def _node_at(x: float, y: float) -> int:
    column = min(max(int((x + FLOOR[0] / 2) / PITCH), 0), COLUMNS - 1)
    row = min(max(int((y + FLOOR[1] / 2) / PITCH), 0), ROWS - 1)
    return row * COLUMNS + column


def _closed_boxes(geography: Geography, type_name: str) -> Floats:
    """(n, 4) boxes over the closed terrain and over all that lies beyond the map."""
    (left, bottom), (right, top) = geography.scenario.map.bounds
    far = 100.0
    beyond = [
        (-far, -far, left, far),
        (right, -far, far, far),
        (-far, -far, far, bottom),
        (-far, top, far, far),
    ]
    return np.vstack([geography.boxes(~geography.reachable(type_name), None), beyond])


def _gaps(points: Floats, boxes: Floats) -> Floats:
    """(points, boxes) the distances between them, 0 inside."""
    offsets = points[:, None] - np.clip(points[:, None], boxes[:, :2], boxes[:, 2:])
    return np.hypot(offsets[..., 0], offsets[..., 1])


def _wall(x: float, y: float, box: list[float]) -> Wall:
    left, bottom, right, top = box
    dx, dy = x - min(max(x, left), right), y - min(max(y, bottom), top)
    distance = math.hypot(dx, dy)
    if distance:
        return Wall(distance, dx / distance, dy / distance)
    return max(
        Wall(left - x, -1.0, 0.0),
        Wall(x - right, 1.0, 0.0),
        Wall(bottom - y, 0.0, -1.0),
        Wall(y - top, 0.0, 1.0),
    )
