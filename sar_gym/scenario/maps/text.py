"""The two text formats, ESRI ASCII grids and MovingAI maps, as people save them."""

from __future__ import annotations

import math
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sar_gym.compiled.records import Floats
from sar_gym.scenario.checks import limits
from sar_gym.scenario.errors import FieldError, quote
from sar_gym.scenario.maps.band import Affine, Band, RasterError, Values, need_rasterio
from sar_gym.scenario.reading.files import TYPOGRAPHY, decode

Header = dict[str, str]

_HEAD = 4096  # bytes that hold any header
_BYTES_A_CELL = 128  # more than any number takes, in any encoding
_GRID_KEYS = "ncols nrows xllcorner yllcorner xllcenter yllcenter cellsize dx dy nodata_value"
_MAP_KEYS = "type height width"
_ENTRY = re.compile(r"\s*([A-Za-z_]+)[ \t=:;]+([^\s;]+)[ \t;]*(?:\n|\Z)")
_DECIMAL_COMMA = re.compile(r"\d\d,|\b0,|,(?!\d{3}\b)")
_ONE_CELL = "ncols 1\nnrows 1\nxllcorner 5\nyllcorner 5\ncellsize 1\n0\n"
_FORMATS = "a GeoTIFF, an ESRI ASCII grid (which begins with ncols) or a MovingAI map (type octile)"


def open_text(path: Path) -> Band:
    """Reads the header only."""
    header, _ = _split(_text(path, _HEAD))
    if "ncols" in header or "nrows" in header:
        return _ascii_grid(path, header)
    if "type" in header or "height" in header:
        return _movingai_map(path, header)
    raise RasterError(f"its format is unknown. Give {_FORMATS}.")


def _text(path: Path, most: int) -> str:
    with path.open("rb") as file:
        content = file.read(min(most, path.stat().st_size))
    try:
        text = decode(content)
    except FieldError:
        raise RasterError(f"its format is unknown. Give {_FORMATS}.") from None
    return text if text.isascii() else text.translate(TYPOGRAPHY)


def _split(text: str) -> tuple[Header, int]:
    """The header, and where it ends."""
    header, end = {}, 0
    while entry := _ENTRY.match(text, end):
        key = entry[1].lower().replace("centre", "center")
        key = "nodata_value" if key == "nodata" else key
        if key not in f"{_GRID_KEYS} {_MAP_KEYS}".split():
            break
        if key in header:
            raise RasterError(f"its header gives {key} twice. Keep one.")
        header[key], end = entry[2], entry.end()
    return header, end


def _body(path: Path, shape: tuple[int, int]) -> tuple[list[str], int]:
    """The lines after the header, and the number of the first."""
    cells = shape[0] * shape[1]
    if cells > (most := limits.MOST["raster cells"]):
        problem = f"its {cells:,} cells are past the limit of {most:,} for a text file"
        raise RasterError(f"{problem}. Save it as a GeoTIFF, of which a window can be read.")
    if path.stat().st_size > _HEAD + _BYTES_A_CELL * cells:
        raise RasterError(f"it is far too long for the {cells:,} cells that its header gives.")
    text = _text(path, path.stat().st_size)
    _, end = _split(text)
    return text[end:].split("\n"), text.count("\n", 0, end) + 1


def _number(header: Header, key: str) -> float:
    if key not in header:
        raise RasterError(f"its header lacks {key}. Add a line for it.")
    try:
        number = float(header[key].replace(",", "."))
    except ValueError:
        raise RasterError(f"its {key}, {quote(header[key])}, is not a number.") from None
    if key != "nodata_value" and not math.isfinite(number):
        raise RasterError(f"its {key}, {quote(header[key])}, is not a finite number.")
    return number


def _count(header: Header, key: str) -> int:
    number = _number(header, key)
    if number < 1 or not number.is_integer() or re.fullmatch(r"\d+[.,]000", header[key]):
        raise RasterError(f"its {key}, {quote(header[key])}, is no count. Write digits only.")
    return int(number)


def _ascii_grid(path: Path, header: Header) -> Band:
    shape = rows, _ = _count(header, "nrows"), _count(header, "ncols")
    width, height = (_number(header, key if key in header else "cellsize") for key in ("dx", "dy"))
    if min(width, height) <= 0:
        raise RasterError(f"its cellsize is {min(width, height):g}. Give one above 0.")
    left, bottom = (
        _number(header, f"{axis}llcenter") - side / 2
        if f"{axis}llcenter" in header
        else _number(header, f"{axis}llcorner")
        for axis, side in (("x", width), ("y", height))
    )
    no_data = _number(header, "nodata_value") if "nodata_value" in header else -9999

    def read(up: slice, across: slice) -> Values:
        values = _numbers(*_body(path, shape), shape)[up, across]
        return np.ma.masked_where(
            np.isclose(values, no_data, 1e-6 * (abs(no_data) > 1e9), 0), values
        )

    transform = Affine(width, 0, left, 0, -height, bottom + rows * height)
    return Band(shape, read, transform, _projection(path))


def _numbers(lines: list[str], first: int, shape: tuple[int, int]) -> Floats:
    """The format lets a row run over several lines, so only the total must fit."""
    _refuse_thousands(lines, first)
    rows: dict[int, Floats] = {}
    for number, line in enumerate(lines, first):
        words = line.replace(";", " ").replace(",", ".").split()
        try:
            if words:
                rows[number] = np.array(words, float)
        except ValueError as error:
            word = str(error).rpartition(": ")[2]
            cure = "Put spaces between the values, and write them with no thousands mark."
            raise RasterError(
                f"line {number} holds {word[:40]}, which is no number. {cure}"
            ) from None
    found, wanted = sum(map(len, rows.values())), shape[0] * shape[1]
    odd = next((number for number, row in rows.items() if len(row) != shape[1]), None)
    if found != wanted or (odd and len(rows) == shape[0]):
        problem = f"its header gives {shape[0]} rows of {shape[1]} values"
        detail = f"line {odd} has {len(rows[odd])}" if odd else f"it has {len(rows)} rows"
        raise RasterError(f"{problem}, but {detail}. Mend ncols and nrows, or export it again.")
    return np.concatenate([*rows.values()]).reshape(shape)


def _refuse_thousands(lines: list[str], first: int) -> None:
    """1,250 is a decimal if any other value shows the comma to be one. Else it may be a height."""
    marked = [(number, line) for number, line in enumerate(lines, first) if "," in line]
    if any(_DECIMAL_COMMA.search(line) for _, line in marked):
        return
    for number, line in marked:
        if found := re.search(r"\d,(?!000)\d{3}", line):
            cure = "Write decimals with a point, and thousands with no mark."
            raise RasterError(f"line {number} holds {found[0]}, which can be read two ways. {cure}")


def _projection(path: Path) -> str | None:
    """From the .prj file beside a grid."""
    beside = next(filter(Path.is_file, map(path.with_suffix, (".prj", ".PRJ"))), None)
    if beside is None or not (text := _text(beside, 16 * _HEAD).strip()):
        return None
    rasterio = need_rasterio(f"Reading {beside.name}")
    # Only GDAL's reader of grids knows Arc/Info's older form, so it gets a grid of one cell.
    with TemporaryDirectory() as folder:
        Path(folder, "a.prj").write_text(text, "utf-8", "replace")
        Path(folder, "a.asc").write_text(_ONE_CELL, "utf-8")
        with rasterio.open(Path(folder, "a.asc"), driver="AAIGrid") as grid:
            if grid.crs:
                return str(grid.crs.to_wkt())
    cure = "Export the grid again with its projection, or remove that file if it is in metres."
    raise RasterError(f"{beside.name} beside it names no known projection. {cure}")


def _movingai_map(path: Path, header: Header) -> Band:
    shape = height, width = _count(header, "height"), _count(header, "width")

    def read(up: slice, across: slice) -> Values:
        lines, first = _body(path, shape)
        rows = {n: line.strip().lower() for n, line in enumerate(lines, first) if line.strip()}
        if next(iter(rows.values()), None) != "map":
            raise RasterError("its header does not end with the line `map`. Add it.")
        del rows[min(rows)]
        for number, row in rows.items():
            if len(row) != width or not row.isascii():
                raise RasterError(f"line {number} is not {width} plain letters, as its width says.")
        if len(rows) != height:
            raise RasterError(f"it has {len(rows)} rows, but its height is {height}.")
        letters = np.frombuffer("".join(rows.values()).encode(), np.uint8).reshape(shape)
        return np.ma.masked_array(letters[up, across])

    return Band(shape, read, letters=True)
