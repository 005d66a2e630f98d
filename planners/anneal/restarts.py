"""One search: annealing runs in successive halving. As they cool, the costlier half drops out.

Which fire goes first, and where the slow carriers go, is seldom changed by small moves. So beside
the run that goes on from the last plan, others restart from nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.anneal.budget import Budget
from planners.anneal.operators import Operators
from planners.anneal.run import LONG_ROUTE, Run, new_run
from planners.anneal.search import anneal
from planners.evaluator.instance import Instance, sites_of
from planners.evaluator.solution import Solution
from sar_gym.compiled.interrupts import slices
from sar_gym.compiled.records import Ints
from sar_gym.compiled.unboxed import unboxed
from sar_gym.model.static import FIRE

_HOT, _COLD = 2.0, 0.1  # the first and last temperature, in stops' shares of the cost
_ROUNDS = 5
_MELTS = 20  # forecasts for each pair of stops; a shorter search starts cooler, to keep its start
_FULL_SIZE = 30  # stops; a smaller plan gets forecasts by the square of its size,
_LEAST = 0.05  # but at least this share
_RUN_PRICE = 4  # forecasts for each pair of stops that a search must have for one more run
_FIRST_PORTION = 64  # forecasts between looks at whether the first solution is whole
_FIRST_SLICE = 10_000  # forecasts before Ctrl-C is heard
_MOST_REPAIRS = 4 * LONG_ROUTE  # for each carrier, before the first solution is given up


class Result(NamedTuple):
    solution: Solution
    whole: bool  # False if the search ended before all the work had been given out


class SuccessiveHalving:
    def __init__(
        self, instance: Instance, budget: Budget, rng: np.random.Generator, ruin: bool
    ) -> None:
        self._instance, self._budget, self._rng = instance, budget, rng
        self._unboxed = unboxed(instance)
        self._operators = Operators(bool(sites_of(instance, FIRE)), ruin)

    def search(self, last_plan: Ints, most_runs: int) -> Result:
        """`last_plan` is (visits, 2) a carrier and a site."""
        self._visits = last_plan
        budget, first = self._budget, self._new_run()
        if not self._make_whole(first):
            return Result(first.candidate, whole=False)
        self._visits = self._visits[:0]
        pairs = int(first.progress.stops) ** 2
        budget.shrink(max(pairs / _FULL_SIZE**2, _LEAST * bool(pairs)))
        count = int(np.clip(budget.affordable() // (_RUN_PRICE * pairs + 1), 1, most_runs))
        melts = min(budget.affordable() / (_MELTS * pairs + 1), 1) ** 0.5
        runs, hot = [first], max(_HOT * melts, 2 * _COLD)
        for number in range(_ROUNDS):
            self._play_round(number, runs, count, hot)
            runs.sort(key=lambda run: run.progress.best_cost)
            count = (len(runs) + 1) // 2
            del runs[count:]
        return Result(runs[0].best, whole=True)

    def _play_round(self, number: int, runs: list[Run], count: int, hot: float) -> None:
        """Each of `count` runs has a turn, in which it cools. Missing ones are made."""
        for turn in range(count):
            for forecasts in self._budget.portions((number + (turn + 1) / count) / _ROUNDS):
                within = min(max((self._budget.spent() * _ROUNDS - number) * count - turn, 0), 1)
                if turn >= len(runs):
                    runs.append(self._new_run())
                temperature = hot * (_COLD / hot) ** ((number + within) / _ROUNDS)
                self._advance(runs[min(turn, len(runs) - 1)], forecasts, temperature)

    def _new_run(self) -> Run:
        shared = self._operators.table  # unboxed, each run would have a copy that never adapts
        run = new_run(self._instance, shared, int(self._rng.integers(2**63)))
        return unboxed(run)._replace(operators=shared)

    def _make_whole(self, run: Run) -> bool:
        """Repair the run's first solution. Only the deadline cuts that short, not the count."""
        most = _MOST_REPAIRS * len(self._instance.carriers) + len(self._instance.sites)
        while not run.progress.accepted:
            if run.progress.forecasts and (self._budget.expired or run.progress.forecasts > most):
                return False
            self._advance(run, self._budget.portion(_FIRST_PORTION), 0.0)
        return True

    def _advance(self, run: Run, forecasts: int, temperature: float) -> None:
        before = int(run.progress.forecasts)
        for until in slices(before, before + forecasts, _FIRST_SLICE):
            anneal(self._unboxed, run, self._visits, until, temperature)
        self._operators.adapt()
        self._budget.used += int(run.progress.forecasts) - before
