"""Running `sar-gym` in tests: in this process, or as a user would."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from benchmarks.cli import main

SCRIPTS = Path(sys.executable).parent


class Ran(NamedTuple):
    code: int
    out: str
    err: str


def sar_gym(line, *more):
    out, err = StringIO(), StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([*line.split(), *map(str, more)])
    return Ran(stop.value.code, out.getvalue(), err.getvalue())


def refusal(line, *more):
    """The message of a command that must be refused as the user's mistake."""
    ran = sar_gym(line, *more)
    assert (ran.code, ran.out) == (2, ""), ran
    assert sum(line.startswith("Error: ") for line in ran.err.splitlines()) == 1, ran.err
    assert "Traceback" not in ran.err
    return ran.err


@contextmanager
def started(program, line, **options):
    """A process that ends with the block, along with any that it has started."""
    process = subprocess.Popen([SCRIPTS / program, *line.split()], text=True, **options)
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
                process.kill()


def wait_for(condition, patience=240):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outcomes(folder):
    """episodes.csv without its one column that is measured."""
    return [row | {"planning_time": ""} for row in rows(Path(folder, "episodes.csv"))]
