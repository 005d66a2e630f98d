"""From a situation to the best schedule that the limits allow."""

from __future__ import annotations

import math
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from planners.auction import hold_auction
from planners.lookahead.itineraries import Itineraries, Stops
from planners.milp.model import Model
from planners.milp.sorties import Catalogue, TooLargeError
from planners.situation import Situation
from planners.solver import Outcome
from sar_gym.model.briefing import Briefing

_FEW_VICTIMS = 4  # up to here, every party is tried if the model stays within its size
_ROOM = 1.05  # the horizon over the auction's makespan


class Limits(NamedTuple):
    nodes: int | None  # of branch and bound
    size: float  # sorties, which are the model's binaries
    deadline: float | None  # s of wall clock
    exact: bool  # never thin out the sorties


UNLIMITED = Limits(nodes=None, size=math.inf, deadline=None, exact=True)


class Solution(NamedTuple):
    outcome: Outcome  # its value is the makespan from the situation's moment
    routes: list[Stops] | None  # None if no solution was found
    size: int
    exact: bool  # every sortie was in the model


def solve_mission(briefing: Briefing, situation: Situation, limits: Limits) -> Solution:
    """Raises TooLargeError. The auction only says how long routes can be; it gives no start."""
    fleet, sold = Itineraries(briefing, situation), Itineraries(briefing, situation)
    hold_auction(sold).finish()
    horizon = _ROOM * float(sold.time.max()) + briefing.rules.tick
    if limits.exact:
        return _solve_exactly(fleet, horizon, limits)
    if fleet.waiting.sum() <= _FEW_VICTIMS:
        with suppress(TooLargeError):
            return _solve_exactly(fleet, horizon, limits._replace(size=limits.size / 2))
    deepest: dict[int, int] = defaultdict(int)
    for agent_type, stops in zip(sold.type, sold.lists, strict=True):
        depots = sum(site < situation.first_victim for site, _ in stops)
        deepest[agent_type] = max(deepest[agent_type], depots + 1)
    catalogue = Catalogue(fleet, horizon, exact=False, most=limits.size)
    return _solve(catalogue, [deepest[agent_type] for agent_type in fleet.type], limits)


def _solve_exactly(fleet: Itineraries, horizon: float, limits: Limits) -> Solution:
    catalogue = Catalogue(fleet, horizon, exact=True, most=limits.size)
    depths = [catalogue.most_sorties(carrier) for carrier in range(len(fleet.type))]
    return _solve(catalogue, depths, limits)


def _solve(catalogue: Catalogue, depths: list[int], limits: Limits) -> Solution:
    model = Model(catalogue, catalogue.layers(depths))
    outcome, routes = model.solve(limits.nodes, limits.deadline)
    return Solution(outcome, routes, model.size, catalogue.exact)
