"""One band of a raster file, whatever its format: the header now, and the cells when asked."""

from __future__ import annotations

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from sar_gym.compiled.records import Floats
from sar_gym.io.install import missing_extra

Values = np.ma.MaskedArray[Any, Any]  # (rows, columns) in the file's order; masked for no data


class RasterError(Exception):
    """What is wrong with a raster file, and the cure. The caller adds the key and the file."""


class Affine(NamedTuple):
    """A cell's corner is at x = a column + b row + c and y = d column + e row + f."""

    a: float
    b: float
    c: float
    d: float
    e: float
    f: float

    def at(self, column: float, row: float) -> tuple[float, float]:
        return self.a * column + self.b * row + self.c, self.d * column + self.e * row + self.f

    def cells_at(self, points: Floats) -> Floats:
        """The inverse of `at`, from (n, 2) points to (2, n) columns and rows."""
        sides = np.array([[self.a, self.b], [self.d, self.e]], np.float64)
        return np.linalg.solve(sides, (points - (self.c, self.f)).T).astype(np.float64)

    def of_part(self, rows: slice, columns: slice, shape: tuple[int, ...]) -> Affine:
        """For those rows and columns, read into an array of that shape."""
        across, down = (
            (columns.stop - columns.start) / shape[1],
            (rows.stop - rows.start) / shape[0],
        )
        x, y = self.at(columns.start, rows.start)
        return Affine(self.a * across, self.b * down, x, self.d * across, self.e * down, y)


class Band(NamedTuple):
    shape: tuple[int, int]  # rows and columns
    read: Callable[[slice, slice], Values]  # of the rows and the columns, with one step in both
    transform: Affine | None = None  # None for cells of one unit, the first row to the north
    crs: str | None = None  # as well-known text
    letters: bool = False  # its values stand for characters
    scale: float = 1.0  # metres in one unit of its values, if they are heights

    @property
    def placed(self) -> Affine:
        return self.transform or Affine(1, 0, 0, 0, -1, self.shape[0])


def need_rasterio(purpose: str) -> ModuleType:
    try:
        import rasterio
        import rasterio.warp
    except ImportError as error:
        raise missing_extra(f"{purpose} needs rasterio", "maps") from error
    return rasterio
