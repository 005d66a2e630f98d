"""One search: a race of annealing runs, in which the dearer half drops out as the heat falls.

Which fire goes first, and where the slow carriers go, is seldom changed by small moves. So beside
the run that goes on from the last plan, others start from nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.anneal.budget import Budget
from planners.anneal.draft import LONG_ROUTE, Draft
from planners.anneal.problem import Problem
from planners.anneal.search import anneal
from planners.anneal.transcribe import Calls, write_routes
from planners.anneal.work import Work, new_work
from sar_gym.compiled.records import column

_HEATS = np.geomspace(0.3, 0.05, 5).tolist()  # of the rounds, in carriers' shares of the cost
_FULL_SIZE = 30  # stops; a smaller plan gets forecasts by the square of its size
_RUN_PRICE = 5  # forecasts for each pair of stops that a search must have for one more run
_FIRST_PORTION = 64  # forecasts between looks at whether the first plan is whole
_MOST_MENDS = 4 * LONG_ROUTE  # for each carrier, before the first plan is given up


class Result(NamedTuple):
    draft: Draft
    whole: bool  # False if the search ended before all the work had been given out


class Race:
    def __init__(
        self, problem: Problem, budget: Budget, rng: np.random.Generator, ruin: bool
    ) -> None:
        self._problem, self._budget, self._rng, self._ruin = problem, budget, rng, ruin

    def run(self, last_plan: Calls, most_runs: int) -> Result:
        budget, first = self._budget, self._enter(last_plan)
        if not self._make_whole(first):
            return Result(first.draft, whole=False)
        pairs = int(column(first.best.routes, "length").sum()) ** 2
        budget.forecasts = min(budget.forecasts, budget.forecasts * pairs // _FULL_SIZE**2)
        entrants = int(np.clip(budget.affordable() // (_RUN_PRICE * pairs + 1), 1, most_runs))
        runs = [first]
        for number, heat in enumerate(_HEATS):
            for index in range(entrants):
                for forecasts in budget.portions((number + (index + 1) / entrants) / len(_HEATS)):
                    if index >= len(runs):
                        runs.append(self._enter({}))
                    self._advance(runs[min(index, len(runs) - 1)], forecasts, heat)
            runs.sort(key=lambda run: run.tally.best_cost)
            entrants = (len(runs) + 1) // 2
            del runs[entrants:]
        return Result(runs[0].best, whole=True)

    def _enter(self, calls: Calls) -> Work:
        work = new_work(self._problem, int(self._rng.integers(2**63)))
        write_routes(self._problem, calls, work.draft)
        return work

    def _make_whole(self, work: Work) -> bool:
        """Mend the run's first plan. Only the deadline cuts that short, not the count."""
        most = _MOST_MENDS * len(self._problem.starts) + self._problem.terms.sites
        while not work.tally.accepted:
            if work.tally.forecasts and (self._budget.expired or work.tally.forecasts > most):
                return False
            self._advance(work, self._budget.portion(_FIRST_PORTION), 0.0)
        return True

    def _advance(self, work: Work, forecasts: int, heat: float) -> None:
        before = int(work.tally.forecasts)
        anneal(self._problem, work, before + forecasts, heat, self._ruin)
        self._budget.used += int(work.tally.forecasts) - before
