"""All that decides the outcome of a training run, but for the scenario."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.output.text import scenario_names
from sar_gym.io.options import one_of, whole

FIRST_VALIDATION_SEED = 10_000
FIRST_TRAINING_SEED = 1_000_000  # so that no reported seed is ever trained on
SHARES = 8  # of REINFORCE's groups of episodes, of which each world in `also` gets one


@dataclass(frozen=True)
class Recipe:
    """All that decides the outcome of a training run, except the scenario.

    The defaults are the preset `quick`. A value that is out of range raises ValueError.
    """

    teacher: str = "anneal:forecasts=8000"  # any planner, as `--planner` takes it
    rounds: int = 3  # of imitation. In the first the teacher drives; 0 trains from scratch
    episodes: int = 64  # in each round
    steps: int = 1_000_000  # of PPO or REINFORCE, rounded up to whole updates
    envs: int = 128  # worlds that PPO steps at once, or episodes in an update of REINFORCE
    width: int = 64  # of the network's layers, unless `start` gives weights
    learning_rate: float = 7e-4  # of PPO. It falls evenly to 0
    entropy: float = 0.005  # the weight of PPO's bonus for it
    shaping: bool = False  # whether PPO's reward is shaped by `work_left`
    validation: int = 100  # episodes behind each point of the curve
    lines: str = "greedy,rhp10"  # the planners that the curve is drawn against
    seed: int = 0  # of the first weights, and of the training episodes
    network: str = "auto"  # "paper", "general", or the former wherever it can do what is asked
    start: str = ""  # general weights to begin with: a file, or "learned" for the shipped ones
    also: str = ""  # further scenarios or families, with commas. Each gets an eighth of REINFORCE
    step_size: float = 0.01  # the learning rate of REINFORCE. It falls evenly to 0
    exploration: float = 0.015  # the weight of its bonus for entropy. It falls likewise

    def __post_init__(self) -> None:
        least = {"rounds": 0, "episodes": 1, "steps": 0, "envs": 1, "width": 2, "validation": 1}
        for name, bound in (least | {"seed": 0}).items():
            whole(name, getattr(self, name), bound)
        if not (0 < self.learning_rate < math.inf and 0 <= self.entropy < math.inf):
            raise ValueError("learning_rate must be above 0, and entropy at least 0.")
        if not (0 < self.step_size < math.inf and 0 <= self.exploration < math.inf):
            raise ValueError("step_size must be above 0, and exploration at least 0.")
        one_of("network", self.network, "auto", "paper", "general")
        if self.network == "paper" and (self.start or self.also):
            raise ValueError("start and also are for the general network.")
        if len(self.further_worlds) >= SHARES:
            raise ValueError(f"also takes at most {SHARES - 1} scenarios, as each gets an eighth.")
        if not (self.rounds or self.steps):
            raise ValueError("With no rounds of imitation and no steps there is nothing to train.")

    @property
    def further_worlds(self) -> list[str]:
        """The names in `also`."""
        return scenario_names(self.also)

    @property
    def validation_seeds(self) -> range:
        """The seeds behind each point of the learning curve."""
        return range(FIRST_VALIDATION_SEED, FIRST_VALIDATION_SEED + self.validation)

    def stage_seed(self, stage: int) -> int:
        """The first of a stage's training seeds. A resumed run gets the same."""
        drawn = np.random.SeedSequence([self.seed, stage]).generate_state(1)[0]
        return FIRST_TRAINING_SEED + int(drawn) // 2


PRESETS = {
    "quick": Recipe(),
    "full": Recipe(episodes=128, steps=8_000_000, envs=256, validation=200),
    "scratch": Recipe(rounds=0, shaping=True, learning_rate=1e-3, validation=50),
    "general": Recipe(
        teacher="anneal:forecasts=4000",
        rounds=1,
        episodes=200,
        steps=28_000_000,
        envs=128,
        width=96,
        validation=600,
        lines="greedy",
        network="general",
        also="paper",
        step_size=0.005,
    ),
    "tune": Recipe(
        rounds=0,
        steps=3_000_000,
        envs=64,
        lines="greedy",
        network="general",
        start="learned",
        step_size=0.003,
    ),
}
