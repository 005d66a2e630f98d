"""REINFORCE with a shared baseline: episodes from one start are judged against each other.

Worlds differ far more in cost than good and bad play does in one of them. Comparing episodes of
the same world and seed takes that out exactly, where a critic would have to learn it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import count
from random import Random
from typing import Any, NamedTuple

import numpy as np
import torch

from benchmarks.training.general.decisions import Decision, batch_of, decision_in
from benchmarks.training.general.optimiser import Soap
from benchmarks.training.general.policy import GeneralPolicy
from benchmarks.training.recipe import SHARES, Recipe
from planners.learned.general.features import Reader
from planners.learned.general.network import Layers, layers_of, scores
from sar_gym.arguments import ScenarioChoice
from sar_gym.compiled.jit import allocating_kernel, bind
from sar_gym.compiled.records import Floats32, Ints
from sar_gym.families import Family
from sar_gym.scenario.model import Scenario
from sar_gym.world.world import World

GROUP = 16  # episodes from one start
_LEAST_GROUP, _GROUP_STEPS = 4, 1200  # long episodes say less for their time, so they get fewer
_HOPELESS = 2.5  # times the group's best cost, at which an episode is given up
_LEAST_SPREAD = 0.06  # of a group's log costs, so that a near tie is not made much of
_ROUTINE = 0.05  # a choice with less doubt than this is only sometimes kept, for want of a gradient
_ORDERS = 2  # of the rollouts. The planner tries more, which helps it and would slow training
_CHUNK = 1024  # decisions that go through torch at once


class Trial(NamedTuple):
    """One episode, with choices drawn from the policy."""

    cost: float
    steps: int
    doubt: float  # the sum of the chances of having chosen otherwise
    decisions: list[Decision]
    stands_for: list[float]  # how many decisions each one that was kept does


@allocating_kernel
def _draw(
    layers: Layers, choices: Floats32, mission: Floats32, sorts: Ints, count: int, luck: float
) -> tuple[int, float]:
    """A row of the choices, by the softmax of their scores, and its probability."""
    odds = scores(layers, choices[:count], mission, sorts[:count])
    best, total = odds.max(), 0.0
    for row in range(count):
        odds[row] = math.exp(odds[row] - best)
        total += float(odds[row])
    row, below = 0, float(odds[0])
    while below <= luck * total and row < count - 1:
        row += 1
        below += float(odds[row])
    return row, float(odds[row]) / total


class Reinforce:
    def __init__(self, policy: GeneralPolicy, worlds: Scenario | Family, recipe: Recipe) -> None:
        self.policy, own = policy, ScenarioChoice(worlds, None, "all")
        self._shares = [ScenarioChoice(name, None, "all") for name in recipe.further_worlds]
        self._shares += [own] * (SHARES - len(self._shares))
        self.recipe, self.groups = recipe, math.ceil(recipe.envs / GROUP)  # for each update
        self._world, self._reader = World(own.first.scenario, "all"), Reader(_ORDERS)
        self._draw: Any = None

    def run_leg(
        self, seed: int, taken: int, until: int, on_update: Callable[[int], None]
    ) -> tuple[int, float]:
        """Train from `taken` steps to at least `until`. That depends only on weights and seed.

        Returns the steps that have then been taken, and the mean doubt of an episode.
        """
        optimiser, recipe = Soap(self.policy.network.layers.parameters()), self.recipe
        seeds, random, doubts = count(seed), Random(seed), list[float]()
        while not doubts or taken < until:
            layers, share_left = layers_of(self.policy.weights()), max(1 - taken / recipe.steps, 0)
            groups = [self._play_group(layers, next(seeds), random) for _ in range(self.groups)]
            if self._add_gradient(groups, recipe.exploration * share_left):
                optimiser.step(recipe.step_size * share_left)
            taken += sum(trial.steps for group in groups for trial in group)
            doubts += [trial.doubt for group in groups for trial in group]
            on_update(taken)
        return taken, float(np.mean(doubts))

    def _play_group(self, layers: Layers, seed: int, random: Random) -> list[Trial]:
        built = self._shares[seed % SHARES].episode(seed)
        self._world.load(built)
        self._reader.reserve(built.briefing.actions.total, built.briefing.agents)
        trials, limit, steps = list[Trial](), math.inf, 0
        while len(trials) < GROUP and (len(trials) < _LEAST_GROUP or steps < _GROUP_STEPS):
            trials.append(self._play(layers, seed, limit, random.random))
            limit, steps = min(limit, _HOPELESS * trials[-1].cost), steps + trials[-1].steps
        return [trial._replace(cost=min(trial.cost, limit)) for trial in trials]

    def _play(self, layers: Layers, seed: int, limit: float, luck: Callable[[], float]) -> Trial:
        world, read, tables = self._world, self._reader.read_unchecked, self._reader.tables
        features = tables.choice_values, tables.mission_values, tables.sorts
        draw = self._draw = self._draw or bind(_draw, layers, *features, 0, 0.0)
        seen, cost, steps, doubts = world.reset(seed), 0.0, 0, 0.0
        decisions, stands_for = [], []
        while not (world.terminated or world.truncated) and cost <= limit:
            row, choices = 0, read(seen["tasks"], seen["agents"], seen["mission"])
            if choices > 1:
                row, chance = draw(layers, *features, choices, luck())
                doubts += 1 - chance
                if luck() * _ROUTINE < 1 - chance:
                    decisions.append(decision_in(tables, choices, row))
                    stands_for.append(max(_ROUTINE / (1 - chance), 1.0))
            seen = world.step(tables.actions[row])
            cost, steps = cost - world.reward, steps + 1
        cost = max(cost, world.briefing.rules.tick)  # its logarithm is taken
        return Trial(cost, max(steps, 1), doubts, decisions, stands_for)

    def _add_gradient(self, groups: list[list[Trial]], bonus: float) -> bool:
        """Of the log cost, less a bonus for entropy. Returns whether any decision had a say."""
        decisions, advantages, times = list[Decision](), list[float](), list[float]()
        for group in groups:
            costs = np.log([trial.cost for trial in group])
            # The more choices are in doubt, the less the cost says about each.
            noise = math.sqrt(5 + np.mean([trial.doubt for trial in group]))
            gains = (costs.mean() - costs) / (costs.std() + _LEAST_SPREAD)
            for trial, gain in zip(group, gains.tolist(), strict=True):
                if np.ptp(costs):
                    decisions += trial.decisions
                    advantages += [gain] * len(trial.decisions)
                    times += [each / noise for each in trial.stands_for]
        for first in range(0, len(decisions), _CHUNK):
            part = slice(first, first + _CHUNK)
            log_probs, entropy = self.policy.network.log_probs(batch_of(decisions[part]))
            gain = torch.tensor(advantages[part]) * log_probs + bonus * entropy
            (-gain @ torch.tensor(times[part])).backward()
        return bool(decisions)
