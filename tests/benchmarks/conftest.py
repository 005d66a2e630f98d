import sys

import pytest

# A user's planners. `Gated` stands still from its third episode on, for as long as `gate` exists.
OWN_PLANNERS = """
import os, random, time
from pathlib import Path

import numpy as np

from benchmarks.episodes.episode import planner_seed
from planners import make_planner

UNLUCKY, EARLY = planner_seed(1), (planner_seed(0), planner_seed(1))


def lucky(obs):
    allowed = np.flatnonzero(obs["action_mask"])
    return np.random.choice(allowed) if random.random() < 0.5 else allowed[-1]


class Mine:
    def __init__(self, briefing, note=""):
        self.greedy, self.note, self.calls = make_planner("greedy", briefing), note, 0

    def act(self, obs):
        if self.note and not self.calls:
            print(self.note)
        self.calls += 1
        return self.greedy.act(obs)

    def report(self):
        return {"calls": self.calls}


class Raises(Mine):
    def reset(self, seed):
        if seed == UNLUCKY:
            raise ValueError("no idea")


class Crashes(Mine):
    def reset(self, seed):
        if seed == UNLUCKY:
            os._exit(3)


class Gated(Mine):
    def reset(self, seed):
        while seed not in EARLY and Path("gate").exists():
            Path(f"waiting-{os.getpid()}").touch()
            time.sleep(0.02)
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder, with mine.py in it. As for the installed command, it is not on the path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry not in ("", ".")])
    (tmp_path / "mine.py").write_text(OWN_PLANNERS)
    return tmp_path
