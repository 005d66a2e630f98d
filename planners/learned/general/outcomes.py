"""The features that set the rollouts of a decision's choices beside each other."""

from __future__ import annotations

import math

from planners.learned.general.outlook import NEVER, NONE, TINY
from planners.learned.general.rollouts.dispatch import RULES
from planners.learned.general.rollouts.play import prepare, put_in_order, roll_out
from planners.learned.general.rollouts.state import Outcome
from planners.learned.general.tables import Tables
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import FIRE, JOB, SECTOR, VICTIM

# A rollout's work grows as its size: the tasks, times the tasks and agents.
_SMALL = 500  # beyond this size fewer orders are tried, so that the work stays the same
_LARGEST = 16_000  # and beyond this only a sample of the tasks is played


@helper
def compare_rollouts(tables: Tables, count: int, wait: float) -> None:
    outlook, work = tables.outlook, tables.work
    tasks = work[VICTIM].count + work[FIRE].count + work[JOB].count
    size = tasks * (tasks + outlook.totals.members)
    if count == 1 or not _has_a_part(tables, count):
        return
    stride = 1
    while tasks / stride * (tasks / stride + outlook.totals.members) > _LARGEST:
        stride += 1
    prepare(outlook, tables.rollout, tables.scales.horizon, stride)
    orders = min(tables.rollout.counts.orders * min(_SMALL / (size + 1), 1.0), 2 * tasks - 1)
    for order in range(max(int(orders), 1)):
        put_in_order(outlook, tables.rollout, order, tables.scales.horizon)
        for row in range(count):
            for rule in range(RULES):
                _try(tables, row, rule, wait, order == 0)
    for rule in range(RULES):
        _compare_under(tables, count, rule)
    _compare_best(tables, count)


@inlined
def _try(tables: Tables, row: int, rule: int, wait: float, is_first: bool) -> None:
    """Keep the outcome if it is the best so far of this choice under this rule."""
    outcomes, trial = tables.outcomes, len(tables.outcomes) - 1
    if row > 0 and tables.sorts[row] == tables.sorts[row - 1] == SECTOR:
        outcomes[row, rule] = outcomes[row - 1, rule]  # which sector matters little to other work
        return
    roll_out(tables.outlook, tables.rollout, tables.listed[row], wait, rule, outcomes[trial, 0])
    if is_first or _cost(tables, outcomes[trial, 0]) < _cost(tables, outcomes[row, rule]):
        outcomes[row, rule] = outcomes[trial, 0]


@inlined
def _has_a_part(tables: Tables, count: int) -> bool:
    """Whether the asked agent has any choice but to search or wait."""
    others = 0
    for row in range(count):
        others += tables.listed[row] != NONE and tables.sorts[row] != SECTOR
    return others > 0


@inlined
def _cost(tables: Tables, outcome: Outcome) -> float:
    return outcome.makespan + tables.outlook.totals.loss * outcome.lost + outcome.late / 5


@helper
def _compare_under(tables: Tables, count: int, rule: int) -> None:
    trip, fleet = tables.scales.trip, tables.outlook.totals.members
    best, spreads, burning = tables.outcomes[0, rule], NEVER, NEVER
    for row in range(count):
        outcome = tables.outcomes[row, rule]
        best = _better(tables, best, outcome)
        spreads, burning = min(spreads, outcome.spreads), min(burning, outcome.burning)
    own_next = tables.outcomes[0, rule].own_next  # after waiting, if that is a choice
    for row in range(count):
        outcome, out = tables.outcomes[row, rule], tables.by_rule[row, rule]
        out.delay = 10 * (outcome.makespan - best.makespan) / (best.makespan + trip / 10)
        out.lost = _more_lost(outcome, best)
        out.risk = 6 * (outcome.risk - best.risk) / (best.risk + 0.5)
        out.late = _later(tables, outcome, best)
        out.work = fleet * (outcome.work - best.work) / trip
        out.spreads, out.burning = outcome.spreads - spreads, (outcome.burning - burning) / trip
        out.own_end = 2 * (1 - outcome.own_end / (outcome.makespan + TINY))
        out.is_next = tables.listed[0] == NONE and tables.listed[row] == own_next


@inlined
def _better(tables: Tables, best: Outcome, other: Outcome) -> Outcome:
    return other if _cost(tables, other) < _cost(tables, best) else best


@inlined
def _later(tables: Tables, outcome: Outcome, best: Outcome) -> float:
    fleet = tables.outlook.totals.members
    return 3 * math.sqrt(fleet) * (outcome.late - best.late) / tables.scales.trip


@inlined
def _more_lost(outcome: Outcome, best: Outcome) -> float:
    more = outcome.lost - best.lost
    return 3 * more / (abs(more) + best.lost / 2 + 0.5)


@inlined
def _best_of(tables: Tables, row: int) -> Outcome:
    best: Outcome = tables.outcomes[row, 0]
    for rule in range(1, RULES):
        best = _better(tables, best, tables.outcomes[row, rule])
    return best


@helper
def _compare_best(tables: Tables, count: int) -> None:
    trip, best = tables.scales.trip, _best_of(tables, 0)
    for row in range(1, count):
        best = _better(tables, best, _best_of(tables, row))
    for row in range(count):
        outcome, out = _best_of(tables, row), tables.choices[row]
        out.best_delay = 20 * (outcome.makespan - best.makespan) / (best.makespan + trip / 10)
        out.best_lost = _more_lost(outcome, best)
        out.best_late = _later(tables, outcome, best)
        out.is_best = _cost(tables, outcome) <= _cost(tables, best) + TINY
    mission = tables.mission
    mission.rolled_out, mission.loses_some = 1, best.lost > 0
    mission.makespan_share = best.makespan / tables.scales.horizon
    if best.risk:
        mission.loss = math.log(1 + tables.outlook.totals.loss / (best.makespan + trip)) / 2
