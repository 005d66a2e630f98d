"""Branch and bound over partial schedules.

It is a limited discrepancy search: each pass strays further from the best-looking children, so that
a search which runs out of nodes has tried every first move, not only variants of the last.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from planners.evaluator.evaluation import payload_at_end
from planners.observation.situation import NONE
from planners.rhp.bound import balanced_finish, slowest_task
from planners.rhp.dispatch import may_take
from planners.rhp.problem import Problem
from planners.rhp.root import set_up
from planners.rhp.tree import RETIRE, Child, Tree, assign, undo
from sar_gym.compiled.jit import helper, inlined, kernel
from sar_gym.compiled.reference import by_reference
from sar_gym.model.static import BASE

Heuristic = Callable[[Problem], float]  # when the work that is left could be done


@kernel
def search_with_bound(problem: Problem, tree: Tree, nodes: int) -> None:
    search(by_reference(problem), by_reference(tree), nodes, balanced_finish)


@helper
def search(problem: Problem, tree: Tree, nodes: int, heuristic: Heuristic) -> None:
    """Go on until the proof, or until `nodes` have been made in all. It can be resumed.

    While it has no schedule it may go over, by as many nodes as one way down the tree can take.
    """
    progress, one_dive = tree.progress, len(tree.best) * (len(problem.instance.sites) + 1)
    if progress.level == NONE:
        tree.path[0].spent = tree.path[0].cost = set_up(problem)
        progress.level = 0
        _visit(problem, tree, heuristic)
    while not progress.proven and progress.nodes < nodes + (progress.best == math.inf) * one_dive:
        node = tree.path[progress.level]
        if node.tried < node.children:
            node.tried += 1
            if _descend(problem, tree, tree.children[progress.level, node.tried - 1]):
                _visit(problem, tree, heuristic)
        elif progress.level > 0:
            progress.level -= 1
            undo(problem, tree, progress.level)
        elif progress.cut:
            progress.cut, node.tried = False, 0
            progress.allowance += max(1, progress.allowance // 2)
        else:
            progress.proven = True


@inlined
def _descend(problem: Problem, tree: Tree, child: Child) -> bool:
    progress, level = tree.progress, tree.progress.level
    node, below = tree.path[level], tree.path[level + 1]
    if child.cost >= progress.best:  # by (5), nothing under it can be better
        progress.prunes += 1
        return False
    below.discrepancies = node.discrepancies + (node.tried - 1 if level else 0)
    if below.discrepancies > progress.allowance and progress.best < math.inf:
        progress.cut, node.tried = True, node.children
        return False
    below.spent, below.cost = assign(problem, tree, level, child.site), child.cost
    # A refill and the pour that follows are one assignment, and retiring is none.
    below.depth = node.depth + (
        child.site != RETIRE and problem.instance.sites[child.site].sort != BASE
    )
    progress.level += 1
    return True


@helper
def _visit(problem: Problem, tree: Tree, heuristic: Heuristic) -> None:
    """Make the children of the node in hand or, at the horizon, keep it as the best schedule."""
    progress, level = tree.progress, tree.progress.level
    node = tree.path[level]
    node.children = node.tried = 0
    node.cost = slowest_task(problem, node.cost)
    if node.cost >= progress.best:
        progress.prunes += 1
        return
    node.carrier = NONE
    if level == 0 and problem.asked != NONE:
        node.carrier = problem.asked  # it needs an answer, however late it would finish
    elif level == 0 or (node.depth < problem.method.depth and level < len(tree.best)):
        node.carrier = earliest_carrier(problem)
    if node.carrier == NONE:
        progress.best, progress.steps = node.cost, level
        for step in range(level):
            tree.best[step] = tree.steps[step]
        return
    if problem.schedule.routes[node.carrier].hospital == NONE:
        _add_child(problem, tree, RETIRE, heuristic)
    payload = payload_at_end(problem.schedule, node.carrier)
    for site in range(len(problem.instance.sites)):
        if may_take(problem, node.carrier, payload, site):
            _add_child(problem, tree, site, heuristic)


@helper
def _add_child(problem: Problem, tree: Tree, site: int, heuristic: Heuristic) -> None:
    progress, level = tree.progress, tree.progress.level
    node, children = tree.path[level], tree.children
    spent = assign(problem, tree, level, site)
    finish = heuristic(problem)
    if site == RETIRE:  # or quick agents would retire one by one, and leave far tasks to the slow
        spent = slowest_task(problem, max(spent, finish))
    undo(problem, tree, level)
    progress.nodes += 1
    # (1), with h the time that the rest takes beyond g. Where an estimate falls by more than (4)
    # allows, the parent's J stands, so that (5) always holds.
    cost = max(spent, finish, node.cost)
    if cost >= progress.best:
        progress.prunes += 1
        return
    rank, place = max(spent, finish) + 1e-3 * finish, node.children
    while place > 0 and children[level, place - 1].rank > rank:
        children[level, place] = children[level, place - 1]
        place -= 1
    child = children[level, place]
    child.site, child.cost, child.rank = site, cost, rank
    node.children += 1


@helper
def earliest_carrier(problem: Problem) -> int:
    """Rule (6): the agent that can finish some task soonest, or NONE if nothing is left to do."""
    soonest, chosen = math.inf, NONE
    for carrier, resource in enumerate(problem.resources):
        route = problem.schedule.routes[carrier]
        if resource.retired or route.time >= soonest:
            continue
        payload = payload_at_end(problem.schedule, carrier)
        for site in range(len(problem.instance.sites)):
            way = problem.instance.travel[resource.type, route.place, site]
            if route.time + way < soonest and may_take(problem, carrier, payload, site):
                soonest, chosen = route.time + way, carrier
    return chosen
