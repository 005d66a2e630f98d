"""The search's stack: the path from the root, and what it takes to go down a level and back."""

from __future__ import annotations

import math
from typing import NamedTuple

from planners.rhp.bound import update_ready
from planners.rhp.dispatch import take
from planners.rhp.fires import remove_pour
from planners.rhp.problem import Job, Problem, Worker
from planners.situation import NONE
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Record, Rows, row, rows

RETIRE = -1  # in place of a site: the agent takes nothing more


class Child(Record):
    site: int
    cost: float  # J
    rank: float  # children are tried in this order


class Node(Record):
    """A node on the path from the root."""

    spent: float  # g
    cost: float  # J
    depth: int  # assignments above it
    detours: int  # how far the path strays from each node's first child
    worker: int  # whose tasks its children are
    children: int
    tried: int  # of them


class Step(Record):
    """One assignment of a schedule."""

    worker: int
    site: int
    time: float


class Progress(Record):
    level: int  # of the node in hand; NONE before the start
    best: float  # J of the best schedule so far
    steps: int  # in it
    nodes: int
    prunes: int
    allowance: int  # of detours, in this pass over the tree
    cut: bool  # the allowance has hidden some of the tree from this pass
    proven: bool


class Tree(NamedTuple):
    progress: Progress
    path: Rows[Node]  # (levels + 1,)
    children: Rows[Child]  # (levels, sites + 1)
    steps: Rows[Step]  # (levels,) along the path
    old_workers: Rows[Worker]  # (levels,) to undo each
    old_jobs: Rows[Job]
    best: Rows[Step]  # (levels,)


def plant(levels: int, sites: int) -> Tree:
    return Tree(
        row(Progress, level=NONE, best=math.inf, allowance=1),
        rows(Node, levels + 1),
        rows(Child, (levels, sites + 1)),
        rows(Step, levels),
        rows(Worker, levels),
        rows(Job, levels),
        rows(Step, levels),
    )


@helper
def assign(problem: Problem, tree: Tree, level: int, site: int) -> float:
    """Add a task for the worker of the level's node. Returns g, which can only rise: (2)."""
    node, step = tree.path[level], tree.steps[level]
    worker, end = problem.workers[node.worker], 0.0
    tree.old_workers[level] = worker
    if site == RETIRE:
        worker.retired = True
    else:
        tree.old_jobs[level] = problem.jobs[site]
        end = take(problem, worker, site, len(problem.workers) + level)
        update_ready(problem, worker)
    step.worker, step.site, step.time = node.worker, site, worker.time
    return max(node.spent, end)


@inlined
def undo(problem: Problem, tree: Tree, level: int) -> None:
    step = tree.steps[level]
    problem.workers[step.worker] = tree.old_workers[level]
    if step.site >= problem.situation.first_fire:
        remove_pour(problem, step.site, len(problem.workers) + level)
    if step.site != RETIRE:
        problem.jobs[step.site] = tree.old_jobs[level]
