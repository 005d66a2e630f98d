"""Linear programs, whole or mixed, in PuLP and solved by HiGHS. All that differs between PuLP 3.3
and PuLP 4 is here. Import it only where it is needed: the rest of the core runs without both.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from sar_gym.compiled.interrupts import interruptibly, unmasked
from sar_gym.io.install import pip_install

try:
    import highspy
    import pulp
except ImportError as error:
    cure = pip_install("pulp", "highspy")
    raise ImportError(f"this planner needs {error.name}: {cure}") from error

# PuLP's own objects: +, -, * and comparisons make expressions and constraints of them.
Variable: TypeAlias = Any
Expression: TypeAlias = Any
Constraint: TypeAlias = Any

_PULP_3 = not hasattr(pulp.LpVariable, "id")
_STATUS = highspy.HighsModelStatus
_MOST_NODES = 2**31 - 1  # HiGHS holds the limit in 32 bits


class Outcome(NamedTuple):
    value: float  # of the best solution found; infinite if none was
    bound: float  # no solution is below it; infinite if there is none at all
    nodes: int  # of branch and bound
    proven: bool  # the search ended by itself, not at a limit

    @property
    def gap(self) -> float:
        """The share of `value` that a better solution might still save."""
        if self.proven or self.value <= self.bound:
            return 0.0
        return min(1 - self.bound / self.value, 1.0) if 0 < self.value < math.inf else 1.0


class Program:
    """Add variables and constraints, call `minimise`, then read each `value`."""

    def __init__(self) -> None:
        self._problem = pulp.LpProblem("program", pulp.LpMinimize)
        self._variables: list[Variable] = []
        self._values: list[float] = []
        self._whole = False

    def variable(self, low: float = 0.0, high: float = math.inf, whole: bool = False) -> Variable:
        self._whole |= whole
        bounds = (float(bound) if math.isfinite(bound) else None for bound in (low, high))
        # PuLP 3.3 orders the columns by name and PuLP 4 by age. This makes the two the same.
        name = f"x{len(self._variables):08d}"
        variable = self._problem.add_variable(name, *bounds, "Integer" if whole else "Continuous")
        self._variables.append(variable)
        return variable

    def binary(self) -> Variable:
        return self.variable(0, 1, whole=True)

    def require(self, constraint: Constraint) -> None:
        self._problem.addConstraint(constraint)

    @unmasked()
    def minimise(
        self,
        objective: Expression,
        nodes: int | None = None,
        deadline: float | None = None,
        **options: Any,
    ) -> Outcome:
        """Solve within so many nodes and seconds of wall clock. `options` are those of HiGHS."""
        # PuLP 3.3 gives no column to a variable that stands nowhere.
        zeros = pulp.LpAffineExpression(dict.fromkeys(self._variables, 0)) if _PULP_3 else 0
        self._problem.setObjective(total([zeros, objective]))
        options |= {"output_flag": False, "mip_rel_gap": 0.0}
        if nodes is not None:
            options["mip_max_nodes"] = min(nodes, _MOST_NODES)
        self._problem.solve(_Highs(msg=False, timeLimit=deadline, **options))
        highs = self._problem.solverModel
        status, info = highs.getModelStatus(), highs.getInfo()
        self._values = list(highs.getSolution().col_value)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        value = info.objective_function_value if found else math.inf
        searched = max(info.mip_node_count, 0)
        if status in (_STATUS.kOptimal, _STATUS.kInfeasible):
            return Outcome(value, value, searched, proven=True)
        return Outcome(value, info.mip_dual_bound if self._whole else -math.inf, searched, False)

    def value(self, variable: Variable) -> float:
        return self._values[variable.index if _PULP_3 else variable.id]


def total(terms: Iterable[Expression]) -> Expression:
    return pulp.lpSum(terms)


def run_on_one_thread(highs: highspy.Highs) -> None:
    """Solve, but raise at once on Ctrl-C. HiGHS then stops at its next check, in the background."""

    def run() -> None:
        highs.setOptionValue("threads", 1)
        if highs.run() == highspy.HighsStatus.kError:
            # Where a process has one pool of HiGHS threads, the user's code may have sized it.
            highs.setOptionValue("threads", 0)
            highs.run()
        highs.resetThreadScheduler(False)  # or the end of this thread can deadlock on Windows

    def stop() -> None:
        highs.cancelSolve()
        # Presolve and the first relaxation can take minutes, and look only at the time limit.
        highs.setOptionValue("time_limit", 0.0)

    highs.HandleUserInterrupt = True
    interruptibly(run, stop)


class _Highs(pulp.HiGHS):
    def callSolver(self, lp: Any, **_: Any) -> None:
        highs = lp.solverModel
        highs.changeObjectiveOffset(lp.objective.constant)  # PuLP 3.3 drops it
        run_on_one_thread(highs)

    def findSolutionValues(self, lp: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return super().findSolutionValues(lp, *arguments, **keywords)
        except KeyError:  # PuLP 3.3 does not know the status of a search that its nodes ended
            return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
