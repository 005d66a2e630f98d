"""Branch and bound over partial schedules, on an explicit stack."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from planners.rhp.bound import balanced_finish, update_ready
from planners.rhp.dispatch import may_take, take
from planners.rhp.fires import remove_pour
from planners.rhp.problem import Job, Problem, Worker
from planners.rhp.root import set_up
from planners.situation import NONE
from sar_gym.jit import helper, inlined, kernel
from sar_gym.records import Ints, Record, Rows, row, rows
from sar_gym.reference import by_reference

RETIRE = -1  # in place of a site: the agent takes nothing more

Heuristic = Callable[[Problem], float]


class Child(Record):
    site: int
    cost: float  # J
    rank: float  # children are tried in this order


class Node(Record):
    """A node on the path from the root."""

    spent: float  # g
    cost: float  # J
    depth: int  # assignments above it
    detours: int
    worker: int  # whose tasks its children are
    children: int
    tried: int  # of them; the last one tried is the next node of the path


class Step(Record):
    """One assignment of the best schedule."""

    worker: int
    site: int
    time: float


class Progress(Record):
    level: int  # of the node in hand; NONE before the start
    best: float  # J of the best schedule
    steps: int  # in it
    nodes: int
    prunes: int
    proven: bool
    allowance: int
    cut: bool


class Tree(NamedTuple):
    progress: Progress
    path: Rows[Node]  # (levels + 1,)
    children: Rows[Child]  # (levels, sites + 1)
    old_workers: Rows[Worker]  # (levels,) to undo each assignment of the path
    old_jobs: Rows[Job]
    times: Rows[Step]
    best: Rows[Step]  # (levels,)
    hints: Ints  # (carriers, n) the sites of the last plan, then NONE


def plant(levels: int, sites: int, hints: Ints) -> Tree:
    return Tree(
        row(Progress, level=NONE, best=math.inf),
        rows(Node, levels + 1),
        rows(Child, (levels, sites + 1)),
        rows(Worker, levels),
        rows(Job, levels),
        rows(Step, levels),
        rows(Step, levels),
        hints,
    )


@kernel
def search_with_bound(problem: Problem, tree: Tree, nodes: int) -> None:
    search(by_reference(problem), by_reference(tree), nodes, balanced_finish)


@helper
def search(problem: Problem, tree: Tree, nodes: int, heuristic: Heuristic) -> None:
    """Go on until the tree is done, or `nodes` have been made in all and there is a schedule."""
    progress = tree.progress
    if progress.level == NONE:
        tree.path[0].spent = tree.path[0].cost = set_up(problem)
        progress.level, progress.allowance = 0, 1 if problem.method.lds else 1 << 30
        _visit(problem, tree, heuristic)
    while progress.nodes < nodes or progress.best == math.inf:
        level = progress.level
        node = tree.path[level]
        if node.tried < node.children:
            child = tree.children[level, node.tried]
            node.tried += 1
            if child.cost >= progress.best:  # by (5), nothing below it can be better
                progress.prunes += 1
                continue
            detours = node.detours + (node.tried - 1 if level or problem.method.lds > 2 else 0)
            if detours > progress.allowance and progress.best < math.inf:
                progress.cut, node.tried = True, node.children
                continue
            below = tree.path[level + 1]
            below.spent, below.cost, below.detours = _assign(problem, tree, child.site), child.cost, detours
            below.depth = node.depth + (child.site >= (0 if problem.method.refills else problem.situation.first_hospital))
            tree.times[level].worker, tree.times[level].site = node.worker, child.site
            tree.times[level].time = problem.workers[node.worker].time
            progress.level += 1
            _visit(problem, tree, heuristic)
        elif level > 0:
            progress.level -= 1
            _undo(problem, tree, tree.times[level - 1].site)
        elif progress.cut:
            progress.cut, node.tried = False, 0
            progress.allowance += max(1, progress.allowance // 2)
        else:
            progress.proven = True
            return


@helper
def _visit(problem: Problem, tree: Tree, heuristic: Heuristic) -> None:
    """Make the children of the node in hand or, at the horizon, weigh it as a schedule."""
    progress = tree.progress
    level, node = progress.level, tree.path[progress.level]
    node.children = node.tried = 0
    node.cost = max(node.cost, _slowest_task(problem))
    if node.cost >= progress.best:
        progress.prunes += 1
        return
    node.worker = NONE
    if level == 0 and problem.situation.asked != NONE:
        node.worker = problem.situation.asked
    elif (level == 0 or node.depth < problem.method.depth) and level < len(tree.best):
        node.worker = _earliest_worker(problem)
    if node.worker == NONE:
        progress.best, progress.steps = node.cost, level
        for step in range(level):
            tree.best[step] = tree.times[step]
        return
    worker = problem.workers[node.worker]
    for site in range(RETIRE, len(problem.situation.sites)):
        if worker.load == 0 if site == RETIRE else may_take(problem, worker, site):
            _add_child(problem, tree, site, heuristic)


@helper
def _add_child(problem: Problem, tree: Tree, site: int, heuristic: Heuristic) -> None:
    progress = tree.progress
    node, children = tree.path[progress.level], tree.children[progress.level]
    spent = _assign(problem, tree, site)
    finish = heuristic(problem)
    _undo(problem, tree, site)
    progress.nodes += 1
    rank = max(spent, finish)
    cost = max(rank + problem.method.eps * finish, node.cost)  # (1), and no lower than its parent's: (5)
    if cost >= progress.best:
        progress.prunes += 1
        return
    rank += 1e-3 * finish
    tasks = problem.workers[node.worker].tasks
    if problem.method.warm and progress.best == math.inf and tasks < tree.hints.shape[1] and site >= 0 and tree.hints[node.worker, tasks] == site:
        rank = -1.0
    place = node.children
    while place > 0 and children[place - 1].rank > rank:
        children[place] = children[place - 1]
        place -= 1
    children[place].site, children[place].cost, children[place].rank = site, cost, rank
    node.children += 1


@helper
def _earliest_worker(problem: Problem) -> int:
    """Rule (6): the agent that can finish some task soonest, or NONE if nothing is left to do."""
    soonest, chosen = math.inf, NONE
    for index in range(len(problem.workers)):
        worker = problem.workers[index]
        if worker.retired or worker.time >= soonest:
            continue
        for site in range(len(problem.situation.sites)):
            end = worker.time + problem.travel[worker.origin, site]
            if end < soonest and may_take(problem, worker, site):
                soonest, chosen = end, index
    return chosen


@helper
def _slowest_task(problem: Problem) -> float:
    """No open task can be done before its best-placed agent has been there, which (9) overlooks."""
    situation, sites, slowest = problem.situation, len(problem.situation.sites), 0.0
    for site in range(situation.first_victim, sites):
        if not problem.jobs[site].open:
            continue
        soonest = math.inf
        for worker in problem.workers:
            way = problem.travel[worker.origin, site]
            if worker.retired or worker.time + way >= soonest:
                continue
            if site < situation.first_fire:
                way += problem.to_hospital[worker.kind * sites + site]
            elif worker.water == 0:
                way = max(way, problem.to_base[worker.origin] + problem.to_base[worker.kind * sites + site])
            soonest = min(soonest, worker.time + way)
            if soonest <= slowest:
                break
        slowest = max(slowest, soonest)
    return slowest * problem.method.target if slowest < math.inf else slowest


@helper
def _assign(problem: Problem, tree: Tree, site: int) -> float:
    """Add a task for the worker of the node in hand. Returns g, which only rises: (2)."""
    level = tree.progress.level
    node = tree.path[level]
    worker = problem.workers[node.worker]
    tree.old_workers[level] = worker
    if site == RETIRE:
        worker.retired = True
        return node.spent
    tree.old_jobs[level] = problem.jobs[site]
    end = take(problem, worker, site, len(problem.workers) + level)
    worker.tasks += 1
    update_ready(problem, worker)
    return max(node.spent, end)


@inlined
def _undo(problem: Problem, tree: Tree, site: int) -> None:
    level = tree.progress.level
    problem.workers[tree.path[level].worker] = tree.old_workers[level]
    if site >= problem.situation.first_fire:
        remove_pour(problem, site, len(problem.workers) + level)
    if site != RETIRE:
        problem.jobs[site] = tree.old_jobs[level]
