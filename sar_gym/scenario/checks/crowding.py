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
from sar_gym.scenario.mistake import Key
from sar_gym.scenario.model import PLACEMENT_TRIES

VOLLEYS = (8, PLACEMENT_TRIES - 8)  # the first few nearly always suffice
LAYOUTS, ATTEMPTS = 5, 40
PATIENCE = 2_000  # things placed in failed attempts, so that a refusal is quick


class Crowd(NamedTuple):
    key: Key
    things: int
    boxes: Floats  # (n, 4), where they may be
    spacing: float  # two things keep the larger of their spacings
    fixed: bool = False  # one thing lies in each box, whatever else is near


def overcrowded(crowds: Sequence[Crowd]) -> Crowd | None:
    """The crowd for which there is too little room, if there is one."""
    if all(crowd.fixed or _roomy(crowd, crowds) for crowd in crowds):
        return None
    crowds = sorted(crowds, key=lambda crowd: not crowd.fixed)
    rng = np.random.default_rng(0)
    layouts = failures = wasted = 0
    while layouts < LAYOUTS:
        stuck, placed = _attempt(crowds, rng)
        if stuck is None:
            layouts += 1
            continue
        failures, wasted = failures + 1, wasted + placed
        if failures > ATTEMPTS - LAYOUTS or wasted > PATIENCE:
            return stuck
    return None


def _roomy(crowd: Crowd, crowds: Sequence[Crowd]) -> bool:
    """Whether at least every second dart lands well, wherever the others lie."""
    taken = sum(
        (other.things - (other is crowd)) * math.pi * max(crowd.spacing, other.spacing) ** 2
        for other in crowds
    )
    return bool(taken <= np.prod(crowd.boxes[:, 2:] - crowd.boxes[:, :2], axis=1).sum() / 2)


def _attempt(crowds: Sequence[Crowd], rng: np.random.Generator) -> tuple[Crowd | None, int]:
    """Place everything once. Returns the crowd that got stuck, and how many things were placed."""
    spacings = np.repeat([crowd.spacing for crowd in crowds], [crowd.things for crowd in crowds])
    points, placed = np.zeros((len(spacings), 2)), 0
    for crowd in crowds:
        apart = np.maximum(spacings, crowd.spacing)
        for index in range(crowd.things):
            if crowd.fixed:
                points[placed] = crowd.boxes[index, :2]
            elif (dart := _throw(crowd.boxes, points[:placed], apart[:placed], rng)) is not None:
                points[placed] = dart
            else:
                return crowd, placed
            placed += 1
    return None, placed


def _throw(boxes: Floats, others: Floats, apart: Floats, rng: np.random.Generator) -> Floats | None:
    """A point in the boxes that keeps `apart` from the others, if one of the darts finds one."""
    low, extent = boxes[:, :2], boxes[:, 2:] - boxes[:, :2]
    shares = np.cumsum(np.where(extent > 0, extent, 1.0).prod(axis=1))  # a line counts by length
    for volley in VOLLEYS:
        box = np.searchsorted(shares, rng.random(volley) * shares[-1])
        darts = low[box] + rng.random((volley, 2)) * extent[box]
        dx, dy = (darts[:, axis, None] - others[:, axis] for axis in (0, 1))
        clear = (dx * dx + dy * dy >= apart**2).all(axis=1)
        if clear.any():
            return darts[clear.argmax()]
    return None
