"""h as the paper has it: the load-balancing linear program (9), in PuLP."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from planners.lookahead.solver import Program, total
from planners.rhp.bound import balanced_finish
from planners.rhp.problem import Problem, demand_of

Pair = tuple[int, int]  # a class of agents and a task


def load_balance(
    R: Mapping[int, float],
    C: Mapping[Pair, float],
    T: Mapping[Pair, float],
    y: Sequence[float],
    classes: Sequence[int],
) -> float:
    """The least makespan s.

    Task t needs the effort R[t]. An agent of class c brings C[c, t] of it in a trip of T[c, t]; a
    pair that is left out cannot. Agent j is of classes[j] and free at y[j].
    """
    lp, agents = Program(), range(len(y))
    n = {(c, t): lp.variable() for c, t in C}  # (8)
    m = {(j, t): lp.variable() for j in agents for t in R if (classes[j], t) in C}
    s = lp.variable(low=-math.inf)
    for t in R:  # (9b)
        lp.require(total(C[c, t] * n[c, t] for c in set(classes) if (c, t) in C) >= R[t])
    for j in agents:  # (9c)
        lp.require(y[j] + total(T[classes[j], t] * m[j, t] for t in R if (j, t) in m) <= s)
    for c, t in C:  # (9d)
        lp.require(total(m[j, t] for j in agents if classes[j] == c) == n[c, t])
    return lp.minimise(s).value  # (9a)


def lp_finish(problem: Problem) -> float:
    """(9) for what a partial schedule leaves to do."""
    resources = [resource for resource in problem.resources if not resource.retired]
    classes = [int(resource.type) for resource in resources]
    R: dict[int, float] = {}
    C, T = {}, {}
    for t in problem.tasks.tolist():
        able = [c for c in set(classes) if problem.effort[c, t] < math.inf]
        if demand := float(demand_of(problem, t)):
            if not able and problem.schedule.outcomes[t].left:
                return math.inf
            R |= {t: demand} if able else {}
            for c in able:
                C[c, t] = float(problem.capacity[c, t])
                T[c, t] = C[c, t] * float(problem.effort[c, t])
    if not R:
        return 0.0
    # An agent that comes back too late to help need not come back, so it must not hold s up.
    late = balanced_finish(problem)
    return load_balance(
        R, C, T, [float(min(resource.ready, late)) for resource in resources], classes
    )
