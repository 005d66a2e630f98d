"""The time and memory of a whole command, in a process of its own."""

from __future__ import annotations

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

_CHILD = f"from {__name__} import _command; _command()"
_PEAK = "peak bytes:"


class Cost(NamedTuple):
    seconds: float  # by the wall clock
    peak_bytes: int | None  # resident; None where the system does not say


def command_cost(*args: str, cold: bool = False) -> Cost:
    """Of `sar-gym ARGS`. A cold run gets an empty cache of compiled code, apart from ours."""
    with TemporaryDirectory() as empty:
        environment = os.environ | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        start = perf_counter()
        # -P keeps the current folder, which may have a planners/ of its own, off the path.
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD, *args],
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
        )
        seconds = perf_counter() - start
    if child.returncode:
        raise ChildProcessError(f"`sar-gym {' '.join(args)}` failed:\n{child.stderr}")
    peak = re.search(rf"{_PEAK} (\d+)", child.stderr)
    return Cost(seconds, int(peak[1]) if peak else None)


def _command() -> None:
    from benchmarks.cli import main

    try:
        main()
    finally:
        print(_PEAK, _peak_bytes(), file=sys.stderr)


def _peak_bytes() -> int | None:
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would report the parent's peak, which a child inherits.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(peak[1]) * 1024 if peak else None
