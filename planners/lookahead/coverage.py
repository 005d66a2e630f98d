"""A map of the ground that scouts have yet to see, on a grid finer than the sectors. Metres."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from sar_gym.compiled.jit import COMPILED, inlined, kernel
from sar_gym.compiled.records import Floats, Record, row
from sar_gym.model.briefing import Briefing

_CELLS_A_SIGHT = 8
_MOST_CELLS = 25_000


class Frame(Record):
    left: float
    bottom: float
    cell: float  # its side
    split: int  # cells along the side of a sector


class Coverage(NamedTuple):
    """Rows run from the south."""

    frame: Frame
    prior: Floats  # (rows, columns) the share of the hidden people who are expected in each cell
    unseen: Floats  # (rows, columns) the share of each cell that nobody has seen


def new_coverage(briefing: Briefing) -> Coverage:
    params, side = briefing.static.params, briefing.static.params.sector
    shape = int(params.sector_rows), int(params.sector_columns)
    sights = [kind.sight for kind in briefing.agent_types.values() if 2 * kind.sight**2 >= side**2]
    wanted = math.ceil(_CELLS_A_SIGHT * side / min(sights, default=side))
    split = max(min(wanted, math.isqrt(_MOST_CELLS // math.prod(shape))), 1)
    (left, bottom), cell = briefing.map.bounds[0], side / split
    ys = bottom + cell * np.arange(split * shape[0])
    xs = left + cell * np.arange(split * shape[1])
    inside = np.zeros((len(ys), len(xs)))
    for group in briefing.victims.values():
        if not group.known:
            (west, south), (east, north) = group.region or briefing.map.bounds
            shares = np.outer(_overlap(ys, cell, south, north), _overlap(xs, cell, west, east))
            inside = np.maximum(inside, shares)
    by_sector = inside.reshape(shape[0], split, shape[1], split) + 1e-9
    by_sector /= by_sector.sum(axis=(1, 3), keepdims=True)
    prior = by_sector * briefing.likelihood.reshape(shape[0], 1, shape[1], 1)
    frame = row(Frame, left=left, bottom=bottom, cell=cell, split=split)
    return Coverage(frame, prior.reshape(inside.shape), np.ones(inside.shape))


def _overlap(starts: Floats, cell: float, low: float, high: float) -> Floats:
    return np.clip((np.minimum(starts + cell, high) - np.maximum(starts, low)) / cell, 0, 1)


@kernel
def mark_seen(frame: Frame, unseen: Floats, legs: Floats) -> None:
    """`legs` is (legs, 5): the x and y of both ends, and the sight."""
    for leg in legs:
        rows, columns = _window(frame, unseen, leg)
        if COMPILED:
            for j in rows:
                for i in columns:
                    if unseen[j, i] > 0:
                        unseen[j, i] = min(unseen[j, i], _left_unseen(frame, leg, j, i))
        else:  # all at once, as the loop would take a sixth of an episode
            cells = np.ix_(rows, columns)
            unseen[cells] = np.minimum(unseen[cells], _left_unseen(frame, leg, *cells))


@kernel
def sum_seen(frame: Frame, unseen: Floats, worth: Floats, legs: Floats, sums: Floats) -> None:
    """For each leg, the `worth` of the ground that it would be the first to see."""
    for number, leg in enumerate(legs):
        rows, columns = _window(frame, unseen, leg)
        sums[number] = 0.0
        if COMPILED:
            for j in rows:
                for i in columns:
                    if unseen[j, i] > 0:
                        sums[number] += _newly_seen(frame, unseen, leg, j, i) * worth[j, i]
        elif rows and columns:
            cells = np.ix_(rows, columns)
            gains = _newly_seen(frame, unseen, leg, *cells) * worth[cells]
            sums[number] = gains.cumsum()[-1]  # in the loop's order, which `sum` does not keep


@inlined
def _window(frame: Frame, grid: Floats, leg: Floats) -> tuple[range, range]:
    rows = _span(leg[1] - frame.bottom, leg[3] - frame.bottom, leg[4], frame.cell, grid.shape[0])
    return rows, _span(leg[0] - frame.left, leg[2] - frame.left, leg[4], frame.cell, grid.shape[1])


@inlined
def _span(one: float, other: float, sight: float, cell: float, count: int) -> range:
    low, high = (min(one, other) - sight) / cell, (max(one, other) + sight) / cell
    return range(int(max(low, 0.0)), int(min(high + 1, count)))


@inlined
def _newly_seen(frame: Frame, unseen: Floats, leg: Floats, j: Any, i: Any) -> Any:
    return np.maximum(unseen[j, i] - _left_unseen(frame, leg, j, i), 0.0)


@inlined
def _left_unseen(frame: Frame, leg: Floats, j: Any, i: Any) -> Any:
    """The share of a cell, or of each of many, that is out of sight of a leg."""
    x = frame.left + (i + 0.5) * frame.cell - leg[0]
    y = frame.bottom + (j + 0.5) * frame.cell - leg[1]
    dx, dy = leg[2] - leg[0], leg[3] - leg[1]
    along = _as_share((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300))
    distance = np.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2)
    return _as_share(0.5 + (distance - leg[4]) / frame.cell)


@inlined
def _as_share(value: Any) -> Any:
    return np.minimum(np.maximum(value, 0.0), 1.0)
