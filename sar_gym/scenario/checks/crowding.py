"""Whether things that must keep apart fit where they are placed at random.

A reset tries up to PLACEMENT_TRIES places for each such thing, and starts over up to 2,000 times.
This check rehearses that, and wants 5 layouts within 40 attempts. A layout that works once in a
hundred attempts then passes with a chance of 1 in 20,000, and would fail 1 reset in 500 million.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.records import Floats
from sar_gym.scenario.data import PLACEMENT_TRIES
from sar_gym.scenario.errors import Key

BATCHES = (8, PLACEMENT_TRIES - 8)  # the first few nearly always suffice
LAYOUTS, ATTEMPTS = 5, 40
MOST_WASTED = 2_000  # points placed in failed attempts, so that a refusal is quick


class PointGroup(NamedTuple):
    key: Key
    size: int
    boxes: Floats  # (n, 4), where they may be
    spacing: float  # two points keep the larger of their spacings
    fixed: bool = False  # one point lies in each box, whatever else is near


def overcrowded(groups: Sequence[PointGroup]) -> PointGroup | None:
    """The group for which there is too little room, if there is one."""
    if all(group.fixed or _roomy(group, groups) for group in groups):
        return None
    groups = sorted(groups, key=lambda group: not group.fixed)
    rng = np.random.default_rng(0)
    layouts = failures = wasted = 0
    while layouts < LAYOUTS:
        stuck, placed = _attempt(groups, rng)
        if stuck is None:
            layouts += 1
            continue
        failures, wasted = failures + 1, wasted + placed
        if failures > ATTEMPTS - LAYOUTS or wasted > MOST_WASTED:
            return stuck
    return None


def _roomy(group: PointGroup, groups: Sequence[PointGroup]) -> bool:
    """Whether at least every second sample is clear, wherever the others lie."""
    taken = sum(
        (other.size - (other is group)) * math.pi * max(group.spacing, other.spacing) ** 2
        for other in groups
    )
    return bool(taken <= np.prod(group.boxes[:, 2:] - group.boxes[:, :2], axis=1).sum() / 2)


def _attempt(
    groups: Sequence[PointGroup], rng: np.random.Generator
) -> tuple[PointGroup | None, int]:
    """Place everything once. Returns the group that got stuck, and how many points were placed."""
    spacings = np.repeat([group.spacing for group in groups], [group.size for group in groups])
    points, placed = np.zeros((len(spacings), 2)), 0
    for group in groups:
        apart = np.maximum(spacings, group.spacing)
        for index in range(group.size):
            if group.fixed:
                points[placed] = group.boxes[index, :2]
            elif (point := _sample(group.boxes, points[:placed], apart[:placed], rng)) is not None:
                points[placed] = point
            else:
                return group, placed
            placed += 1
    return None, placed


def _sample(
    boxes: Floats, others: Floats, apart: Floats, rng: np.random.Generator
) -> Floats | None:
    """A point in the boxes that keeps `apart` from the others, if one of the samples finds one."""
    low, extent = boxes[:, :2], boxes[:, 2:] - boxes[:, :2]
    shares = np.cumsum(np.where(extent > 0, extent, 1.0).prod(axis=1))  # a line counts by length
    for batch in BATCHES:
        box = np.searchsorted(shares, rng.random(batch) * shares[-1])
        samples = low[box] + rng.random((batch, 2)) * extent[box]
        dx, dy = (samples[:, axis, None] - others[:, axis] for axis in (0, 1))
        clear = (dx * dx + dy * dy >= apart**2).all(axis=1)
        if clear.any():
            return samples[clear.argmax()]
    return None
