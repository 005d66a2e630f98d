"""Timed routes, and the rule that keeps them free of conflict however late a robot runs.

A robot holds a waypoint from the moment it sets out for it until it reaches the next, and the
last one for ever. The times only fix who passes a place first: a robot sets out for a waypoint
as soon as everyone who was to pass near it earlier has done so.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from robotarium_bridge.navigation.roadmap import POINTS, footprint
from sar_gym.scenario.model import Point

LOOKAHEAD = 3  # waypoints that a robot claims ahead of itself


class Route:
    def __init__(self, nodes: list[int], sets_out: list[float], takes: list[float]) -> None:
        self.nodes = nodes
        self.sets_out = sets_out  # s, when the robot starts for each waypoint
        self.takes = takes  # s, from the waypoint before
        self.at = 0  # the waypoint that the robot is nearest to
        self.claimed = 0  # the last waypoint that it may drive to now
        # For each node that the route denies to others: from which waypoint to which.
        self.passes: dict[int, list[tuple[int, int]]] = {}
        since: dict[int, int] = {}
        before: frozenset[int] = frozenset()
        for index, covered in enumerate([*map(footprint, nodes), before]):
            since.update(dict.fromkeys(covered - before, index))
            for node in before - covered:
                self.passes.setdefault(node, []).append((since[node], index - 1))
            before = covered

    @classmethod
    def standing(cls, node: int) -> Route:
        return cls([node], [0.0], [0.0])

    @property
    def end(self) -> int:
        return self.nodes[-1]

    @property
    def finished(self) -> bool:
        return self.at == len(self.nodes) - 1

    def waypoints(self) -> tuple[Point, ...]:
        return tuple(POINTS[node] for node in self.nodes[self.at + 1 :])

    def reaches(self, index: int) -> float:
        return self.sets_out[index] + self.takes[index]

    def releases(self, index: int) -> float:
        """When the robot lets go of a waypoint."""
        return self.reaches(index + 1) if index + 1 < len(self.nodes) else math.inf

    def busy(self, node: int) -> Iterator[tuple[float, float]]:
        """The spans of time to come in which this route denies `node` to others."""
        for first, last in self.passes.get(node, ()):
            if last >= self.at:
                yield 0.0 if first <= self.claimed else self.sets_out[first], self.releases(last)

    def follow(self, x: float, y: float) -> None:
        """Note the robot's progress along the waypoints that it has claimed."""
        least = math.dist((x, y), POINTS[self.nodes[self.at]])
        for index in range(self.at + 1, self.claimed + 1):
            distance = math.dist((x, y), POINTS[self.nodes[index]])
            if distance < least:
                self.at, least = index, distance

    def claim(self, routes: Sequence[Route]) -> None:
        """Claim the next waypoints, as far as nobody has to pass them first."""
        furthest = min(self.at + LOOKAHEAD, len(self.nodes) - 1)
        while self.claimed < furthest and not any(self.yields_to(routes, self.claimed + 1)):
            self.claimed += 1

    def yields_to(self, routes: Sequence[Route], index: int) -> Iterator[tuple[Route, int]]:
        """Who has yet to let go of which waypoint before this robot may set out for its own."""
        node, when = self.nodes[index], self.sets_out[index]
        for other in routes:
            for first, last in other.passes.get(node, ()) if other is not self else ():
                if last >= other.at and (first <= other.claimed or other.sets_out[first] < when):
                    yield other, last


def retime(routes: Sequence[Route]) -> None:
    """Restart the clock at now: time what is left of each route, keeping who passes first."""
    order = sorted(
        (route.sets_out[index], number, index)
        for number, route in enumerate(routes)
        for index in range(route.claimed + 1, len(route.nodes))
    )
    waits = [list(routes[number].yields_to(routes, index)) for _, number, index in order]
    for route in routes:
        route.sets_out[route.at] = route.takes[route.at] = 0.0
        for index in range(route.at + 1, route.claimed + 1):
            route.sets_out[index] = route.reaches(index - 1)
    for (_, number, index), earlier in zip(order, waits, strict=True):
        route = routes[number]
        ready = route.reaches(index - 1)
        route.sets_out[index] = max([ready, *(other.releases(last) for other, last in earlier)])
