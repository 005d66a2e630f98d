"""Runs an exported folder in a process that lacks what the Robotarium's server lacks."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from robotarium_bridge.upload.flatten import PACKAGES
from robotarium_bridge.upload.server import LONGEST_RUN

_ABSENT = [*PACKAGES, "benchmarks", "gymnasium", "highspy", "numba", "pulp", "pydantic", "zmq"]
_LAUNCH = f"""\
import os, runpy, sys
sys.modules.update(dict.fromkeys({_ABSENT}))
del sys.argv[0]
sys.path.insert(0, os.path.dirname(sys.argv[0]))
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def rehearse(folder: Path, real_time: bool, python: str = sys.executable) -> dict[str, Any]:
    """The outcome of its main.py, on `rps` in real time or else predicted. The folder is unchanged.

    Raises:
        ChildProcessError: It failed, or took longer than the testbed allows.
    """
    flag = "--no-figure" if real_time else "--predict"
    command = [python, "-B", "-c", _LAUNCH, str(folder.resolve() / "main.py"), flag]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            done = subprocess.run(command, cwd=scratch, capture_output=True, timeout=LONGEST_RUN)
        except subprocess.TimeoutExpired:
            raise ChildProcessError(f"main.py did not end within {LONGEST_RUN:g} s") from None
        saved = Path(scratch, "outcome.json")
        if done.returncode or not saved.exists():
            last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ChildProcessError(f"main.py failed: {last_line or 'it saved no outcome'}")
        outcome: dict[str, Any] = json.loads(saved.read_text())
    return outcome
