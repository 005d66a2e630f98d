"""Names come from people's files. These keep them text wherever they are shown."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "'")  # the quote too, so that `from_cell` can undo it


def printable(text: str) -> str:
    """One line with no control characters, which a terminal would obey.

    `sar_gym` has its like, but importing that would double the time of `sar-gym --help`.
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def printable_lines(text: str) -> str:
    return "\n".join(printable(line) for line in text.splitlines())


def to_cell(text: str) -> str:
    """A CSV cell that a spreadsheet does not take for a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")


def csv_line(values: Iterable[Any]) -> str:
    line = io.StringIO()
    cells = (json.dumps(value) if isinstance(value, Mapping) else value for value in values)
    csv.writer(line, lineterminator="\n").writerow(
        to_cell(cell) if isinstance(cell, str) else cell for cell in cells
    )
    return line.getvalue()


def to_markdown(text: str) -> str:
    # An underscore inside a word is no markup, and names are full of them.
    markup = r"[\\`*\[\]<>|$~&]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, r"\\\g<0>", printable(text))


def from_markdown(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text)


def scenario_names(text: str) -> list[str]:
    """Those in a list with commas. A file may have a comma in its name."""
    names = [text] if os.path.isfile(text) else text.split(",")
    return [name.strip() for name in names if name.strip()]
