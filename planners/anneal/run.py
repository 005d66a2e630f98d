"""One annealing run: the current solution, the candidate that is being tried, and the best."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.evaluator.instance import Instance, sites_of
from planners.evaluator.solution import Solution, new_solution
from sar_gym.compiled.jit import helper
from sar_gym.compiled.random import uniform
from sar_gym.compiled.records import Bits, Ints, Record, row
from sar_gym.model.static import VICTIM

LONG_ROUTE = 64  # stops; work that would take more is left for a later search
MOST_DELIVERIES = 128  # to one fire, likewise


class Progress(Record):
    stream: Bits
    draws: int
    move: int  # the draw with which the present move began
    forecasts: int
    accepted: int
    cost: float  # s, of the current solution
    route_cost: float  # the part of it that the routes' ends make
    limit: float  # the most that the candidate may cost
    best_cost: float


class Run(NamedTuple):
    progress: Progress
    candidate: Solution
    current: Solution
    best: Solution  # only its routes are kept up
    given_up: Ints  # (sites,) the last move in which no route could take more of the task


def new_run(instance: Instance, stream: Bits) -> Run:
    """Its first candidate will be accepted at any cost."""
    most_stops = LONG_ROUTE + len(sites_of(instance, VICTIM)) + 1
    candidate, current, best = (
        new_solution(instance, most_stops, MOST_DELIVERIES) for _ in range(3)
    )
    progress = row(Progress, stream=stream, limit=np.inf, best_cost=np.inf)
    return Run(progress, candidate, current, best, np.full(len(instance.sites), -1))


@helper
def draw(run: Run) -> float:
    """Evenly from [0, 1)."""
    run.progress.draws += 1
    return uniform(run.progress.stream, run.progress.draws)


@helper
def pick(run: Run, count: int) -> int:
    return int(draw(run) * count)
