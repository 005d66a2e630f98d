"""Ctrl-C ends a command whatever it is doing, and what had finished is shown."""

import json
import os
import signal
import subprocess
import sys
from subprocess import PIPE

import pytest

from benchmarks.optimum import distance, scaling
from benchmarks.speed.sections import SECTIONS, Section
from sar_gym.io.processes import starting_deaf
from tests.benchmarks.commands import rows, sar_gym, started, wait_for

STUBBORN = """
import time
from pathlib import Path

from mine import UNLUCKY, Mine


class Deaf(Mine):
    def reset(self, seed):
        while seed == UNLUCKY:
            try:
                Path("waiting").touch()
                time.sleep(60)
            except KeyboardInterrupt:
                pass
"""


@pytest.fixture
def stubborn(home):
    (home / "stubborn.py").write_text(STUBBORN)


def press_at_call(monkeypatch, module, name, number):
    real, calls = getattr(module, name), []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == number:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(module, name, counted)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_planner_that_swallows_ctrl_c_is_stopped_all_the_same(home, stubborn):
    line = "bench --scenario small --planners stubborn:Deaf --no-bound --jobs 1 --out out"
    with started("sar-gym", line, stderr=PIPE) as run:
        wait_for(lambda: (home / "waiting").exists() or run.poll() is not None)
        run.send_signal(signal.SIGINT)
        assert "the same command resumes" in run.communicate(timeout=120)[1]
    assert run.returncode == 130
    assert [(row["seed"], row["error"]) for row in rows("out/episodes.csv")] == [("0", "")]


def test_run_shows_the_first_of_two_planners(home):
    # It imports nothing, since `mine` may be another test's module in this process.
    (home / "user.py").write_text("def pressed(obs):\n    raise KeyboardInterrupt\n")
    ran = sar_gym("run --scenario small --planner greedy --versus user:pressed --json")
    assert ran.code == 130, ran.err
    assert json.loads(ran.out)["planner"] == "greedy"


def test_optimum_shows_the_seeds_that_are_done(monkeypatch):
    press_at_call(monkeypatch, distance, "lower_bound", 3)
    ran = sar_gym("optimum --planners greedy --seed 10000")
    assert ran.code == 130
    assert "seeds 10000 to 10001" in ran.out


def test_optimum_shows_the_sizes_that_are_done(monkeypatch):
    press_at_call(monkeypatch, scaling, "solve_mission", 2)
    ran = sar_gym("optimum --only scaling --victims 2,3 --repeats 1")
    assert (ran.code, ran.out.count("1 of 1")) == (130, 1)


def test_speed_shows_the_sections_that_are_done(monkeypatch):
    def pressed(_):
        raise KeyboardInterrupt

    monkeypatch.setitem(SECTIONS, "steps", lambda _: Section({"rate": 1}, None))
    monkeypatch.setitem(SECTIONS, "frames", pressed)
    ran = sar_gym("speed --only steps,frames --json")
    assert (ran.code, list(json.loads(ran.out))) == (130, ["machine", "steps"])


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_worker_that_is_still_loading_does_not_hear_ctrl_c():
    code = "import signal; signal.signal(2, signal.SIG_DFL); signal.raise_signal(2)"
    with starting_deaf():
        assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGINT
