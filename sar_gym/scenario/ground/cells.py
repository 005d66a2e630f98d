"""Sets of cells: how they connect, and boxes that cover them.

Grids are (rows, columns) with row 0 at the bottom. A span is a first column and row, and the column
and row just past the end.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sar_gym.compiled.records import Floats

Cells = NDArray[np.bool_]
Spans = NDArray[np.intp]  # (n, 4)

MARGIN = 1e-3  # of a cell: how far routes and viewpoints keep from a border


def rectangles(values: Floats, most: float = np.inf) -> Spans:
    """Cover the non-zero cells with rectangles of one value each. It stops once past `most`."""
    todo = values.copy()
    rows, columns = todo.shape
    spans: list[tuple[int, int, int, int]] = []
    for row, column in np.argwhere(values).tolist():
        value = todo[row, column]
        if not value:
            continue
        right, top = column + 1, row + 1
        while right < columns and todo[row, right] == value:
            right += 1
        while top < rows and (todo[top, column:right] == value).all():
            top += 1
        todo[row:top, column:right] = 0
        spans.append((column, row, right, top))
        if len(spans) > most:
            break
    return np.array(spans, np.intp).reshape(-1, 4)


def runs(cells: Cells) -> Spans:
    """Cover the cells with strips one row high: more spans than `rectangles`, found far sooner."""
    row, column = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return np.column_stack([column[::2], row[::2], column[1::2], row[::2] + 1])


def boxes_of(spans: Spans, xs: Floats, ys: Floats) -> Floats:
    """(n, 4) left, bottom, right and top in metres, where `xs` and `ys` are the cells' borders."""
    left, bottom, right, top = spans.T
    return np.column_stack([xs[left], ys[bottom], xs[right], ys[top]])


def corner_contacts(cells: Cells) -> Cells:
    """(rows - 1, columns - 1) the inner corners at which two of the cells, and no others, touch."""
    lower_left, lower_right = cells[:-1, :-1], cells[:-1, 1:]
    crosswise = (lower_left == cells[1:, 1:]) & (lower_right == cells[1:, :-1])
    return crosswise & (lower_left != lower_right)


def road_links(cells: Cells, roads: Cells) -> Cells:
    """Those of the `corner_contacts` at which both cells are road, and so connect."""
    return corner_contacts(cells) & corner_contacts(cells & roads)


def connected_parts(cells: Cells, roads: Cells) -> NDArray[np.int32]:
    """A number from 1 up for the cells of each connected part, and 0 for all others."""
    if _is_one_rectangle(cells):
        return cells.astype(np.int32)
    from scipy import ndimage  # slow to import

    parts, count = ndimage.label(cells)
    row, column = np.nonzero(road_links(cells, roads))
    if not len(row):
        return parts
    from scipy.sparse import coo_array, csgraph  # slow to import

    below = np.maximum(parts[row, column], parts[row, column + 1])
    above = np.maximum(parts[row + 1, column], parts[row + 1, column + 1])
    links = coo_array((np.ones(len(row)), (below, above)), shape=(count + 1, count + 1))
    _, joined = csgraph.connected_components(links, directed=False)
    return np.where(cells, joined[parts] + 1, 0)


def _is_one_rectangle(cells: Cells) -> bool:
    rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
    return bool(len(rows) and cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].all())
