"""The north-up grid in metres that a raster is read onto.

Cells are kept as the file has them wherever that is true to the ground, because resampling breaks
roads that are one cell wide. So a small raster in degrees becomes a map of oblong cells.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.records import Floats
from sar_gym.scenario.data import Point, Region
from sar_gym.scenario.maps.band import Affine, Band, RasterError, need_rasterio
from sar_gym.scenario.maps.points import LON_LAT, reproject_points
from sar_gym.scenario.raster import Georeference

_RADIUS, _SQUARED_ECCENTRICITY = 6_378_137.0, 0.00669438  # of WGS 84
_TRUSTED = 0.02  # a projection's own units count as they are if they err by no more at the centre
_EVEN = 0.01  # other rasters are resampled if their scale varies by more
_MOST_DISTORTION = 0.05
_HAIR = 1e-6  # of a cell
_TOO_WIDE = "it covers too much of the globe for one flat map. Cut out your area, or reproject it."


class Frame(NamedTuple):
    """Rows count from the bottom."""

    shape: tuple[int, int]
    cell: Point  # m
    corner: Point  # m from the origin, the lower left
    origin: Point  # in the units of the coordinate system
    metres: Point  # in one such unit
    crs: str | None
    resampled: bool = False

    @property
    def bounds(self) -> Region:
        (left, bottom), (rows, columns) = self.corner, self.shape
        return self.corner, (left + columns * self.cell[0], bottom + rows * self.cell[1])

    @property
    def georeference(self) -> Georeference | None:
        return Georeference(self.crs, self.origin, self.metres) if self.crs else None

    @property
    def transform(self) -> Affine:
        """With the first row to the north, as files have it."""
        (left, _), (_, top) = self.bounds
        width, height = np.divide(self.cell, self.metres).tolist()
        x, y = (np.divide((left, top), self.metres) + self.origin).tolist()
        return Affine(width, 0, x, 0, -height, y)

    def cut(self, window: Region) -> Frame | None:
        """The whole cells under a window; None if there are none."""
        low, high = np.subtract(window, self.corner) / self.cell
        first = np.clip(np.floor(low + _HAIR), 0, self.shape[::-1]).astype(int)
        columns, rows = np.clip(np.ceil(high - _HAIR), 0, self.shape[::-1]).astype(int) - first
        left, bottom = (self.corner + first * self.cell).tolist()
        part = self._replace(shape=(int(rows), int(columns)), corner=(left, bottom))
        return part if min(rows, columns) > 0 else None


def frame_of(band: Band) -> Frame:
    """The whole raster's, with the origin at its centre."""
    (rows, columns), placed = band.shape, band.placed
    if not np.isfinite(placed).all() or placed.a * placed.e == placed.b * placed.d:
        raise RasterError("its cells have no size. Export it again.")
    centre, upright = placed.at(columns / 2, rows / 2), placed.b == placed.d == 0
    unit, on_earth, projected = _units(band.crs)
    metres = (unit, unit)
    if band.crs and on_earth:
        measured = np.linalg.norm(_ground_metres(band.crs, centre, placed), axis=0)
        if not np.isfinite(measured).all():
            raise RasterError("its coordinates do not fit its projection. Assign the right one.")
        if not (projected and np.abs(measured / unit - 1).max() <= _TRUSTED):
            # Rounded, so that the last bits of a library's arithmetic change no scenario.
            metres = float(f"{measured[0]:.7g}"), float(f"{measured[1]:.7g}")
    elif not upright:
        raise RasterError("its grid is turned, and it has no projection. Export it north-up.")
    cell = abs(placed.a) * metres[0], abs(placed.e) * metres[1]
    corner = -columns * cell[0] / 2, -rows * cell[1] / 2
    frame = Frame(band.shape, cell, corner, centre, metres, band.crs if on_earth else None)
    if upright and (metres == (unit, unit) or distortion(frame) <= _EVEN):
        return frame
    return _transverse_mercator(band, frame)


def check_distortion(frame: Frame) -> None:
    if not distortion(frame) <= _MOST_DISTORTION:
        raise RasterError(_TOO_WIDE)


def distortion(frame: Frame) -> float:
    """The largest share by which a length on the map differs from that on the ground."""
    if frame.crs is None:
        return 0.0
    (rows, columns), placed = frame.shape, frame.transform
    corners = [placed.at(column, row) for column in (0, columns) for row in (0, rows)]
    scales = np.array([_ground_metres(frame.crs, at, placed) for at in corners]) / frame.metres
    if not np.isfinite(scales).all():
        return math.inf
    return float(np.abs(np.linalg.svd(scales, compute_uv=False) - 1).max())


def _units(wkt: str | None) -> tuple[float, bool, bool]:
    """Metres in the system's unit, whether it has a place on earth, and whether it is projected."""
    if wkt is None:
        return 1.0, False, False
    crs = need_rasterio("A projection").crs.CRS.from_wkt(wkt)
    unit = 1.0 if crs.is_geographic else crs.units_factor[1]
    return unit, crs.is_geographic or crs.is_projected, crs.is_projected


def _ground_metres(crs: str, point: Point, placed: Affine) -> Floats:
    """(2, 2) metres east and north, by rows, for one unit along x and along y, by columns."""
    step = math.hypot(placed.a, placed.d)
    degrees = reproject_points(np.array([[0, 0], [step, 0], [0, step]]) + point, crs, LON_LAT)
    if not (np.abs(degrees[:, 1]) <= 90).all():
        return np.full((2, 2), np.nan)
    latitude = math.radians(degrees[0, 1])
    flattening = 1 - _SQUARED_ECCENTRICITY * math.sin(latitude) ** 2
    east = _RADIUS * math.cos(latitude) / math.sqrt(flattening)
    north = _RADIUS * (1 - _SQUARED_ECCENTRICITY) / flattening**1.5
    turns = np.radians((degrees[1:] - degrees[0] + 180) % 360 - 180)
    return (turns * (east, north)).T / step


def _transverse_mercator(band: Band, own: Frame) -> Frame:
    """A frame around the raster's centre, with cells as fine as the finer side of the file's."""
    assert own.crs
    (rows, columns), placed = band.shape, band.placed
    lon, lat = reproject_points(own.origin, own.crs, LON_LAT)[0]
    text = f"+proj=tmerc +lat_0={lat:.9f} +lon_0={lon:.9f} +datum=WGS84 +units=m"
    crs = need_rasterio("A projection").crs.CRS.from_proj4(text).to_wkt()
    rim = [placed.at(columns * i / 2, rows * j / 2) for i in range(3) for j in range(3)]
    reach = np.abs(reproject_points(rim, own.crs, crs)).max(axis=0)
    if not reach.max() < _RADIUS:
        raise RasterError(_TOO_WIDE)
    sides = np.multiply([[placed.a, placed.d], [placed.b, placed.e]], own.metres)
    side = float(f"{np.linalg.norm(sides, axis=1).min():.3g}")
    across, up = np.ceil(reach / side).astype(int).tolist()
    corner = -across * side, -up * side
    return Frame((2 * up, 2 * across), (side, side), corner, (0, 0), (1, 1), crs, resampled=True)
