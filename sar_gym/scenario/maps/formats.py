"""Tells a raster file's format from its first bytes, and opens those that rasterio reads."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sar_gym.scenario.maps.band import Affine, Band, RasterError, Values, need_rasterio
from sar_gym.scenario.maps.text import open_text

# Only these drivers are let near a file, because others follow links to other files and hosts.
_DRIVERS = {(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "GTiff", (b"EHFA_HEADER",): "HFA"}
_PICTURE = (
    "it is a picture, with colours in place of codes. Give the GeoTIFF that it was drawn from"
)
_NO_RASTERS = {
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"BM", b"RIFF"): _PICTURE,
    (b"PK\x03\x04", b"\x1f\x8b"): "it is an archive. Unpack it, and give the raster inside",
    (b"version https://git-lfs",): "it is a Git LFS pointer. Fetch the file with git lfs pull",
}
_FOOT = 0.3048  # m


def open_band(path: Path) -> Band:
    """Reads the header only."""
    try:
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise RasterError(f"it cannot be read ({error.strerror}). Give a readable file.") from None
    if not start:
        raise RasterError("it is empty. Fetch or export it again.")
    for marks, problem in _NO_RASTERS.items():
        if start.startswith(marks):
            raise RasterError(f"{problem}.")
    for marks, driver in _DRIVERS.items():
        if start.startswith(marks):
            return _open_binary(path, driver)
    return open_text(path)


def _open_binary(path: Path, driver: str) -> Band:
    def read(rows: slice, columns: slice) -> Values:
        shape = tuple(len(range(s.start, s.stop, s.step or 1)) for s in (rows, columns))
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        with _opened(path, driver) as file:
            return file.read(1, window=window, out_shape=shape, masked=True)

    with _opened(path, driver) as file:
        roles = [role.name for role in file.colorinterp if role.name != "alpha"]
        if "red" in roles or (len(roles) in (3, 4) and file.dtypes[0] == "uint8"):
            raise RasterError(f"it has RGB bands, so {_PICTURE}.")
        if len(roles) != 1:
            cure = "Save the one that you mean as a file of its own."
            raise RasterError(f"it has {len(roles)} bands. {cure}")
        if file.dtypes[0].startswith("complex"):
            raise RasterError("it holds complex numbers. Give codes or heights.")
        transform = None if file.transform.is_identity else Affine(*file.transform[:6])
        crs = file.crs.to_wkt() if file.crs and transform else None
        in_feet = any(word in (file.units[0] or "").lower() for word in ("ft", "foot", "feet"))
        scale = file.scales[0] * (_FOOT if in_feet else 1)
        return Band(file.shape, read, transform, crs, scale=scale)


@contextmanager
def _opened(path: Path, driver: str) -> Iterator[Any]:
    rasterio = need_rasterio(f"Reading {path.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path, driver=driver) as file:
                yield file
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        cause = error.__cause__ or error
        raise RasterError(f"it is damaged or cut short ({cause}). Fetch it again.") from None
