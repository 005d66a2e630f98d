"""Says on stderr how far a long piece of work has come. Short work says nothing."""

from __future__ import annotations

import sys
from time import monotonic

_QUIET = 2.0  # s before the first word
_PAUSE_ON_SCREEN, _PAUSE_IN_FILE = 0.2, 5.0  # s between two reports


class Progress:
    """Counts up to `total`. As a context manager it ends its line."""

    def __init__(self, work: str, total: float = 1.0) -> None:
        self._work, self._total, self._done = work, total, 0.0
        self._due: float | None = None  # set by the first report, which may follow compiling
        self._open_line = 0  # its length

    def advance(self, amount: float) -> None:
        self._done += amount
        self.report(f"{min(self._done / self._total, 1):.0%}")

    def report(self, state: str) -> None:
        """For work whose end is not known."""
        self._due = self._due or monotonic() + _QUIET
        if monotonic() < self._due or sys.stderr is None:
            return
        line = f"sar-gym: {self._work}: {state}"
        if on_screen := sys.stderr.isatty():
            line = "\r" + line.ljust(self._open_line)
            self._open_line = len(line) - 1
        print(line, end="" if on_screen else "\n", file=sys.stderr, flush=True)
        self._due = monotonic() + (_PAUSE_ON_SCREEN if on_screen else _PAUSE_IN_FILE)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._open_line:
            print("\r" + " " * self._open_line, end="\r", file=sys.stderr, flush=True)
