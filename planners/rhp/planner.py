"""The planner: its options, and one search for each plan."""

from __future__ import annotations

import functools
import math
import time
from typing import NamedTuple

from planners.lookahead.replanner import Replanner
from planners.observation.situation import Situation
from planners.rhp.problem import Method, Problem, pose
from planners.rhp.search import search, search_with_bound
from planners.rhp.tree import RETIRE, Tree, new_tree
from planners.schedule import Plan, Visit
from sar_gym.compiled.interrupts import slices
from sar_gym.compiled.jit import COMPILED
from sar_gym.compiled.records import column, row
from sar_gym.compiled.unboxed import unboxed
from sar_gym.io.options import one_of, positive, switch, whole
from sar_gym.model.briefing import Briefing

_DEEPEST = 500  # assignments; a fire that outgrows its carriers makes the tree endless
_FIRST_SLICE = 1000  # nodes before Ctrl-C is heard
_FULL_SIZE = 400  # carriers times sites, beyond which a node costs more and fewer are made


class Search(NamedTuple):
    time: float  # s into the episode
    nodes: int
    prunes: int
    proven: bool  # no schedule of the tree has a lower J
    makespan: float  # `time` plus the best J


class RecedingHorizon(Replanner):
    """The paper's planner.

    Args:
        depth: Assignments in the tree. 0 is a greedy choice; None is whole schedules.
        nodes: The budget of one search.
        interval: Seconds after which a plan is made anew; by default the scenario's `wait`.
        heuristic: "bound", or "lp" to solve (9) with PuLP at every node, which is far slower.
        growth: Count a fire's growth in its demand.
        spread: With `growth`, also count the first fire that it would start.
        trip_times: Give each target its own trip time, not one for all.
        deadline: Seconds of wall clock for one search. With it, episodes do not repeat exactly.

    Attributes:
        searches: What each search of this episode did.
    """

    def __init__(
        self,
        briefing: Briefing,
        *,
        depth: int | None = 10,
        nodes: int = 10_000,
        interval: float | None = None,
        heuristic: str = "bound",
        growth: bool = True,
        spread: bool = True,
        trip_times: bool = True,
        deadline: float | None = None,
    ) -> None:
        super().__init__(briefing, interval=interval)
        self.nodes = min(whole("nodes", nodes, 1), 2**60)
        self.deadline = None if deadline is None else positive("deadline", deadline)
        self.heuristic = one_of("heuristic", heuristic, "bound", "lp")
        self._method = row(
            Method,
            depth=_DEEPEST if depth is None else min(whole("depth", depth), _DEEPEST),
            growth=switch("growth", growth),
            spread=switch("spread", spread) and growth and depth is not None,
            trip_times=switch("trip_times", trip_times),
            admissible=depth is None,
            reach_time=briefing.rules.reach / column(briefing.static.nav.patches, "speed").min(),
            longest_trip=briefing.units.seconds,
        )
        self._search = search_with_bound
        if heuristic == "lp":
            from planners.rhp.balance import lp_finish

            self._search = functools.partial(search, heuristic=lp_finish)
        self.searches: list[Search] = []

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.searches = []

    def report(self) -> dict[str, float]:
        totals = {
            name: sum(getattr(done, name) for done in self.searches)
            for name in ("nodes", "prunes", "proven")
        }
        return {"searches": len(self.searches), **totals}

    def pose(self, situation: Situation) -> tuple[Problem, Tree]:
        # Each assignment may follow a refill, and each carrier may refill once more and retire.
        levels = 2 * (int(self._method.depth) + len(situation.carriers)) + 1
        problem = pose(self.briefing.static, situation, self._method, levels)
        return problem, new_tree(levels, len(situation.sites))

    def plan(self, situation: Situation) -> Plan:
        problem, tree = self.pose(situation)
        if self.heuristic == "bound":
            problem, tree = unboxed(problem), unboxed(tree)
        self._run(problem, tree)
        done = tree.progress
        makespan = situation.time + float(done.best)
        self.searches.append(
            Search(situation.time, int(done.nodes), int(done.prunes), bool(done.proven), makespan)
        )
        plan: Plan = {}
        for index in range(done.steps):
            step = tree.best[index]
            queue = plan.setdefault(int(situation.carriers[step.carrier].agent), [])
            if step.site != RETIRE:
                site, when = situation.sites[step.site], situation.time + float(step.time)
                queue.append(Visit(int(site.action), when, float(site.x), float(site.y)))
        return plan

    def _run(self, problem: Problem, tree: Tree) -> None:
        size = len(problem.instance.carriers) * len(problem.instance.sites)
        budget = math.ceil(self.nodes * _FULL_SIZE / max(size, _FULL_SIZE))
        if self.deadline is None:
            for nodes in slices(0, budget, _FIRST_SLICE):
                self._search(problem, tree, nodes)
                if tree.progress.proven:
                    break
            return
        end = time.perf_counter() + self.deadline
        stride = 200 if COMPILED and self.heuristic == "bound" else 5
        for nodes in range(stride, budget + stride, stride):
            self._search(problem, tree, min(nodes, budget))
            if tree.progress.proven or time.perf_counter() >= end:
                break
