"""What the search by rollouts works on. Times are seconds from the moment of planning."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planners.evaluator.instance import Instance
from planners.evaluator.solution import Route, Solution, new_solution
from planners.observation.situation import NONE
from sar_gym.compiled.records import Bits, Flags, Floats, Ints, Record, Rows, column, row, rows
from sar_gym.model.static import FIRE, JOB, VICTIM

RETIRE = -1  # in place of a site: the carrier takes nothing more, unless a team needs it
MOST_LOADS = 48  # of one carrier, as a fire may outgrow all who can serve it
MOST_CHILDREN = 14
_MOST_NODES = 20_000


class Rule(Record):
    """A dispatching rule: a free carrier takes the task for which this weighted sum is least.

    The time to get there has weight 1.
    """

    far: float  # the time from the task to the end of the route, which counts against the sum
    slack: float  # the time to spare before the task's deadline
    fire: float  # these three in a type's mean trips: a head start for fires,
    loads: float  # a handicap for each load that a fire still needs,
    team: float  # and a head start for each member of a team
    limit: float  # s by which the route must end; what is left over goes to whoever ends it first


class Node(Record):
    """A partial schedule: its parent's, and one assignment more."""

    parent: int
    carrier: int
    site: int
    without: int  # a carrier that is not to be in the site's team, or NONE
    depth: int  # tasks assigned
    discrepancies: int  # how far its path strays from each node's best child
    cost: float  # J, of the whole schedule that the rule makes of it
    expanded: bool


class Progress(Record):
    stream: Bits
    depth: int  # of the horizon
    asked: int
    trials: int  # of other rules, that are still to be made
    best: float  # J of the best whole schedule
    rule_cost: float  # and of the one that the rule makes by itself
    makespan: float  # of the best
    size: int  # of the tree
    nodes: int  # assignments in all the schedules that it has made, each counted from the root
    prunes: int
    proven: bool


class Tree(NamedTuple):
    progress: Progress
    instance: Instance
    root: Solution  # the tasks under way
    schedule: Solution  # in hand
    parent: Solution  # of the node that is being expanded
    best: Solution  # only its routes are kept up
    rules: Rows[Rule]  # the one in use, and one on trial
    nodes: Rows[Node]
    tasks: Ints  # the sites that have a demand
    trip: Floats  # (types,) the mean time from a carrier's start to a task
    to_unload: Floats  # (types, sites) from a victim into a hospital
    to_finish: Floats  # (carriers, sites) from a task to the end of a route
    # The rest is scratch space.
    path: Ints  # nodes
    retired: Flags  # (carriers,)
    retired_in_parent: Flags
    barred: Flags  # (carriers, sites) tried, and found impossible or too late
    scores: Floats  # (sites,)
    members: Ints  # (carriers,) of a team
    before: Rows[Route]  # (carriers,) to take an assignment back


def new_tree(instance: Instance, rule: Rule, nodes: int, **progress: int) -> Tree:
    carriers, sites = len(instance.carriers), len(instance.sites)
    sorts, demand = column(instance.sites, "sort"), column(instance.sites, "demand")
    stops = int(np.isin(sorts, (VICTIM, JOB)).sum()) + MOST_LOADS * bool((sorts == FIRE).any()) + 8
    root, schedule, parent, best = (new_solution(instance, stops, 4 * MOST_LOADS) for _ in range(4))
    rules = rows(Rule, 2)
    rules[0], capacity = rule, min(nodes // 2, _MOST_NODES) + 2 * MOST_CHILDREN
    return Tree(
        row(Progress, best=math.inf, rule_cost=math.inf, **progress),
        instance,
        root,
        schedule,
        parent,
        best,
        rules,
        np.empty(capacity, Node.layout),
        demand.nonzero()[0].copy(),
        np.zeros(len(instance.types)),
        np.zeros((len(instance.types), sites)),
        np.zeros((carriers, sites)),
        np.empty(capacity, np.int64),
        np.zeros(carriers, bool),
        np.zeros(carriers, bool),
        np.zeros((carriers, sites), bool),
        np.zeros(sites),
        np.full(carriers, NONE),
        rows(Route, carriers),
    )
