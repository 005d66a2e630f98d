"""A* in space and time: one robot's route around the terrain and everyone else's routes.

A state is a node with one span of time in which no other robot denies it (safe intervals, after
Phillips and Likhachev, 2011), so waiting costs no states. The search is a generator that yields
the work it has done, so that its caller can spread it over control ticks.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Generator, Sequence

import numpy as np

from robotarium_bridge.navigation.roadmap import Nodes, Roadmap, swept
from robotarium_bridge.navigation.route import Route
from sar_gym.compiled.records import Floats

State = tuple[int, float]  # a node, and the end of one of its free spans

SWEEP = 40  # the work of one pass over the whole roadmap, in expanded states
GAIN = 0.05  # s; a state is searched again only if it can be reached this much sooner
GREED = 1.2  # weight of the heuristic: routes at most this much slower, for far fewer states


def find_route(
    roadmap: Roadmap, start: int, targets: Nodes, others: Sequence[Route], toll: Floats
) -> Generator[int, None, Route | None]:
    """A route from `start` to a node of `targets` where the robot can then stay for ever.

    `toll` makes nodes count as slower, and is infinite on those that failed robots close.
    """
    targets = targets & ~swept([other.end for other in others])
    if not targets.any():
        return None
    standing = swept([other.end for other in others if other.finished])
    to_go = roadmap.seconds_to(targets, np.where(standing, np.inf, toll)).tolist()
    yield SWEEP
    spans = {start: free_spans(start, others)}
    if math.isinf(to_go[start]) or not spans[start] or spans[start][0][0] > 0:
        return None
    first = (start, spans[start][0][1])
    reached = {first: 0.0}
    came: dict[State, tuple[State, float, float]] = {}  # from where, setting out when, how long
    frontier = [(0.0, 0.0, first)]
    while frontier:
        _, now, state = heapq.heappop(frontier)
        if now > reached[state]:
            continue
        node, must_leave = state
        if math.isinf(must_leave) and targets[node]:
            return _trace(state, came)
        for neighbour, seconds in roadmap.edges[node]:
            if math.isinf(to_go[neighbour]):
                continue
            if neighbour not in spans:
                spans[neighbour] = free_spans(neighbour, others)
            for opens, closes in spans[neighbour]:
                sets_out = max(now, opens)
                arrives = sets_out + seconds
                after = (neighbour, closes)
                if arrives <= must_leave and arrives + GAIN < reached.get(after, closes):
                    reached[after], came[after] = arrives, (state, sets_out, seconds)
                    heapq.heappush(frontier, (arrives + GREED * to_go[neighbour], arrives, after))
        yield 1
    return None


def free_spans(node: int, others: Sequence[Route]) -> list[tuple[float, float]]:
    """The spans of time, in order, in which none of `others` denies `node`."""
    spans, opens = [], 0.0
    busy = [span for other in others if node in other.passes for span in other.busy(node)]
    for begins, ends in sorted(busy):
        if begins > opens:
            spans.append((opens, begins))
        opens = max(opens, ends)
    return spans if math.isinf(opens) else [*spans, (opens, math.inf)]


def _trace(state: State, came: dict[State, tuple[State, float, float]]) -> Route:
    steps = []
    while state in came:
        before, sets_out, seconds = came[state]
        steps.append((state[0], sets_out, seconds))
        state = before
    steps.append((state[0], 0.0, 0.0))
    return Route(*map(list, zip(*reversed(steps), strict=True)))
