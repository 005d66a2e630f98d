"""A table of text, for the terminal, Markdown and notebooks."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from benchmarks.output.text import printable, to_markdown

BLANK = "-"
_NOTE_WIDTH = 79


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    words: int = 1  # this many columns, from the left, hold words; the rest hold numbers

    def text(self) -> str:
        grid = [[printable(cell) for cell in row] for row in self._filled()]
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        grid.insert(1, ["-" * width for width in widths])
        lines = [
            "  ".join(
                cell.ljust(width) if index < self.words else cell.rjust(width)
                for index, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in grid
        ]
        notes = [textwrap.fill(printable(note), _NOTE_WIDTH) for note in self.notes]
        return "\n".join([printable(self.title), *lines, *notes])

    def markdown(self) -> str:
        grid = [[to_markdown(cell) for cell in row] for row in self._filled()]
        grid.insert(1, ["---" if index < self.words else "---:" for index in range(len(grid[0]))])
        body = "\n".join(f"| {' | '.join(row)} |" for row in grid)
        return "\n\n".join([f"**{to_markdown(self.title)}**", body, *map(to_markdown, self.notes)])

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            return "".join(f"<{tag}>{escape(printable(cell))}</{tag}>" for cell in cells)

        header, *rows = self._filled()
        body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in rows)
        # The classes keep a notebook from reading a name between dollar signs as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{row([self.title], "b")}</p>'
            f"<table><thead><tr>{row(header, 'th')}</tr></thead><tbody>{body}</tbody></table>"
            f"{row(self.notes, 'p')}</div>"
        )

    def _filled(self) -> list[tuple[str, ...]]:
        """The header and the rows, less the columns that are blank all the way down."""
        columns = zip(self.header, *self.rows, strict=True)
        kept = [column for column in columns if set(column[1:]) != {BLANK}]
        return list(zip(*kept, strict=True))


def number(value: float | None, form: str = ".1f") -> str:
    return BLANK if value is None else format(value, form)


def figure(value: float | None) -> str:
    """Three significant digits or more, and never an exponent."""
    if value is None or not math.isfinite(value):
        return number(value)
    decimals = 0 if value == round(value) else 2 - math.floor(math.log10(abs(value)))
    return f"{value:,.{max(decimals, 0)}f}"
