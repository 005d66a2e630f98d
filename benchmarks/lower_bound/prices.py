"""The search for prices, by cutting planes. Any prices give a bound, so it may stop at any time."""

from __future__ import annotations

import highspy
import numpy as np

from benchmarks.lower_bound.relaxation import Problem
from benchmarks.lower_bound.routes import NO_LABEL, Label, dearest_routes
from planners.lookahead.solver import run_on_one_thread
from sar_gym.compiled.records import Floats, Ints, Rows, column
from sar_gym.model.static import FIRE, HOSPITAL

ROUNDS = 40
LABELS = 300_000  # over all rounds


def raise_bound(problem: Problem, proven: int) -> int:
    """The last tick, from `proven` up, before which some prices rule out the end of the mission."""
    if len(problem.stops) == problem.first_task:
        return proven
    pricing, left = _Pricing(problem), LABELS
    labels = np.empty(LABELS + len(problem.crews), Label.layout)
    prices = _first_prices(problem)
    for _ in range(ROUNDS):
        if proven >= problem.last_tick or left <= 0:
            break
        ends = np.full((len(problem.crews), len(problem.stops)), NO_LABEL)
        room = labels[: left + len(problem.crews)]
        proven, used = dearest_routes(problem, prices, proven, room, ends)
        left -= used
        pricing.add(np.nonzero(ends != NO_LABEL)[0], _shares(problem, labels, ends))
        prices, earnings = pricing.stingiest()
        if earnings >= 1 - 1e-6:  # a blend of known routes does it all in time
            break
    return proven


class _Pricing:
    """The linear program for the prices at which the known routes earn least."""

    def __init__(self, problem: Problem) -> None:
        self._stops, self._crews = len(problem.stops), len(problem.crews)
        self._highs = highspy.Highs()
        self._highs.silent()
        # The columns are a price for each stop, then what one agent of each crew can earn.
        count = self._stops + self._crews
        is_task = np.arange(count) >= problem.first_task
        self._highs.addVars(count, np.zeros(count), np.where(is_task, np.inf, 0))
        wages = np.arange(self._stops, count)
        self._highs.changeColsCost(self._crews, wages, column(problem.crews, "size").astype(float))
        self._highs.addRow(1, 1, self._stops, np.arange(self._stops), np.ones(self._stops))

    def add(self, crews: Ints, shares: Floats) -> None:
        """No agent of a crew earns less than a route of that crew does."""
        matrix = np.hstack([-shares, np.eye(self._crews)[crews]])
        routes, columns = np.nonzero(matrix)
        starts = np.searchsorted(routes, np.arange(len(crews)))
        low, high = np.zeros(len(crews)), np.full(len(crews), np.inf)
        values = matrix[routes, columns]
        self._highs.addRows(len(crews), low, high, len(values), starts, columns, values)

    def stingiest(self) -> tuple[Floats, float]:
        """The prices, and what the fleet earns at them."""
        run_on_one_thread(self._highs)
        prices = np.maximum(self._highs.getSolution().col_value[: self._stops], 0)
        if not prices.sum() > 0:  # the solver gave up
            return prices, np.inf
        return prices / prices.sum(), self._highs.getObjectiveValue()


def _first_prices(problem: Problem) -> Floats:
    """Each task by its size and the way to its depot, which is nearly right for long missions."""
    stops = np.asarray(problem.stops)
    depots, is_fire = stops[: problem.first_task], stops["sort"] == FIRE
    metres = np.hypot(stops["x"][:, None] - depots["x"], stops["y"][:, None] - depots["y"])
    its_own = is_fire[:, None] != (depots["sort"] == HOSPITAL)
    way = np.where(its_own, metres, metres.max()).min(axis=1, initial=metres.max(initial=0))
    tank = column(problem.crews, "tank").max() or 1.0
    # Fires weigh most, since a victim often rides back with a carrier that came to pour.
    prices = (way + 1e-9) * np.where(is_fire, stops["need"] / tank, 0.1)
    prices[: problem.first_task] = 0
    return prices / prices.sum()


def _shares(problem: Problem, labels: Rows[Label], ends: Ints) -> Floats:
    """(routes, stops) how much of each task the routes with these last labels do."""
    table, current = np.asarray(labels), ends[ends != NO_LABEL]
    shares = np.zeros((len(current), len(problem.stops) + 1))
    routes = np.arange(len(current))
    while len(routes):
        step = table[current]
        shares[routes, step["stop"]] += step["share"]
        going = step["before"] != NO_LABEL
        routes, current = routes[going], step["before"][going]
    return shares[:, :-1]
