"""The mixed-integer program: one binary for each sortie, and the least makespan."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

from planners.evaluator.plans import Stops
from planners.lookahead.solver import Expression, Outcome, Program, Variable, total
from planners.milp.sorties import Layers, Node, Sortie, SortieGraph
from planners.observation.situation import NONE
from sar_gym.compiled.records import column

Choice = tuple[Sortie, Variable]

# Strong branching and restarts cost seconds that no node limit counts.
_HIGHS_OPTIONS: dict[str, Any] = {"mip_pscost_minreliable": 0, "mip_allow_restart": False}
_GROWN = 2.0  # a new fire is taken to double before it is out


class _Pour(NamedTuple):
    """The choices in one layer of one carrier that go to one fire."""

    choices: list[Choice]
    leaves: Expression  # when the layer's sortie starts
    latest: float  # that it could


class Model:
    def __init__(self, graph: SortieGraph, layers: list[Layers]) -> None:
        self._graph, self._fleet, self._program = graph, graph.fleet, Program()
        self._free_at = column(graph.routes, "time").tolist()
        self._makespan = self._program.variable(low=max(self._free_at))
        self._horizon, self._penalties = graph.horizon, list[Expression]()
        self._pickups: dict[int, list[Variable]] = {victim: [] for victim in graph.victims}
        self._pours: dict[int, list[_Pour]] = {fire: [] for fire in graph.fires}
        self._choices = [self._add_route(*pair) for pair in enumerate(layers)]
        self.size = sum(map(len, self._choices))
        for pickups in self._pickups.values():
            self._program.require(total(pickups) == 1)
        for fire in self._pours:
            self._add_fire(fire)

    def solve(
        self, nodes: int | None, deadline: float | None
    ) -> tuple[Outcome, list[Stops] | None]:
        cost = self._makespan + total(self._penalties)
        outcome = self._program.minimise(cost, nodes, deadline, **_HIGHS_OPTIONS)
        if outcome.value == math.inf:
            return outcome, None
        routes: list[Stops] = []
        for choices, time in zip(self._choices, self._free_at, strict=True):
            routes.append([])
            for sortie, chosen in choices:
                if self._program.value(chosen) > 0.5:
                    routes[-1] += [(site, time + seconds) for site, seconds in sortie.stops]
                    time += sortie.duration
        return outcome, routes

    def _add_route(self, carrier: int, layers: Layers) -> list[Choice]:
        """A path through the layers, which may end wherever nobody is on board."""
        program = self._program
        leaves = latest = self._free_at[carrier]
        arrivals: dict[Node, list[Expression]] = {self._graph.start(carrier): [1]}
        route: list[Choice] = []
        for layer in [*layers, []]:
            choices = [(sortie, program.binary()) for sortie in layer]
            for node, arrived in arrivals.items():
                left = total(chosen for sortie, chosen in choices if sortie.start == node)
                program.require(left == total(arrived) if node.load else left <= total(arrived))
            arrivals, pours = defaultdict(list), defaultdict(list)
            for sortie, chosen in choices:
                arrivals[sortie.end].append(chosen)
                pours[sortie.fire].append((sortie, chosen))
                for victim in sortie.pickups:
                    self._pickups[victim].append(chosen)
            for fire in pours.keys() - {NONE}:
                self._pours[fire].append(_Pour(pours[fire], leaves, latest))
            route += choices
            if choices:
                ends = program.variable()
                program.require(ends == leaves + total(s.duration * x for s, x in choices))
                leaves, latest = ends, latest + max(sortie.duration for sortie in layer)
        program.require(self._makespan >= leaves)
        return route

    def _add_fire(self, fire: int) -> None:
        """It takes what it needs now, and what it grows by until the last pour."""
        program, pours = self._program, self._pours[fire]
        rate, need = self._graph.growth(fire), self._fleet.need(fire)
        since = float(self._fleet.solution.outcomes[fire].time)
        choices = [choice for pour in pours for choice in pour.choices]
        water = total(sortie.start.water * chosen for sortie, chosen in choices)
        if not rate:
            program.require(water >= need)
            return
        out, short = program.variable(low=since), self._shortfall(need + rate * self._horizon)
        program.require(water + short >= need + rate * (out - since) + self._cost_of_spread(fire))
        for pour in pours:
            self._require_by(pour, out, total(chosen for _, chosen in pour.choices))
        # Implied by the above, but it tells the relaxation that a later load does less.
        shares = (
            s.start.water / (need + rate * max(s.earliest + s.to_fire - since, 0)) * chosen
            for s, chosen in choices
        )
        program.require(total(shares) + short * (1 / need) >= 1)

    def _shortfall(self, most: float) -> Variable:
        """Water left for a later schedule, at a cost that makes it the last resort.

        Without it HiGHS often finds no schedule at all for a fleet that can barely gain on a fire.
        """
        short, unfinished = self._program.variable(), self._program.binary()
        self._program.require(short <= 2 * most * unfinished)
        self._penalties.append(self._horizon * (unfinished + short * (2 / most)))
        return short

    def _cost_of_spread(self, fire: int) -> Expression:
        """The water for a new fire beside it, unless a load of the largest size comes in time."""
        due, pours = float(self._fleet.spreads_at(fire)), self._pours[fire]
        group = self._fleet.instance.groups[self._fleet.instance.sites[fire].group]
        if due >= max((pour.latest for pour in pours), default=0):
            return 0
        largest = max(sortie.start.water for pour in pours for sortie, _ in pour.choices)
        spreads, timely = self._program.binary(), []
        for pour in pours:
            early = [(s, chosen) for s, chosen in pour.choices if s.earliest + s.to_fire <= due]
            if early:
                counts = self._program.binary()
                self._program.require(counts <= total(chosen for _, chosen in early))
                self._require_by(pour, due, counts)
                timely.append(min(sortie.start.water for sortie, _ in early) * counts)
        enough = min(largest, self._fleet.need(fire))
        self._program.require(total(timely) + enough * spreads >= enough)
        return _GROWN * float(group.size * group.spread_health) * spreads

    def _require_by(self, pour: _Pour, time: Expression, when: Expression) -> None:
        """If `when` is 1, the pour is over by `time`."""
        on_the_way = total(sortie.to_fire * chosen for sortie, chosen in pour.choices)
        slack = pour.latest + max(sortie.to_fire for sortie, _ in pour.choices)
        self._program.require(pour.leaves + on_the_way <= time + slack * (1 - when))
