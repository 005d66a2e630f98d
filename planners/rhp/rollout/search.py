"""Branch and bound over the first assignments, with a rollout from each node.

Every rollout is a whole schedule, so the best so far is always one that can be followed. The rest
of the last plan is the first of them, so a new plan is never worse than the old. Nodes are expanded
in the order of a limited discrepancy search.
"""

from __future__ import annotations

import math

from planners.evaluator.evaluation import begin, evaluate, payload_at_end, resume, totals
from planners.evaluator.instance import capabilities_of, depot_between
from planners.evaluator.solution import Solution, copy_route, copy_solution, insert
from planners.observation.situation import NONE
from planners.rhp.rollout.assignment import assign, choose_team
from planners.rhp.rollout.dispatch import earliest_carrier, fill_tables, roll_out, score_tasks
from planners.rhp.rollout.tree import MOST_CHILDREN, RETIRE, Node, Rule, Tree
from sar_gym.compiled.jit import helper, inlined, kernel
from sar_gym.compiled.random import branch, uniform
from sar_gym.compiled.records import Flags, Ints
from sar_gym.compiled.reference import by_reference
from sar_gym.compiled.unboxed import fill
from sar_gym.model.static import BASE, HOSPITAL
from sar_gym.model.tasks import gains_from, is_depot, mission_cost

_TASKS_A_NODE = 6  # the best by the rule
_REDRAWS = 0.35  # chance that a trial changes each weight of the rule


@kernel
def search(given: Tree, last_plan: Ints, nodes: int) -> None:
    """Go on until the proof, or until `nodes` have been made in all. It can be resumed."""
    tree = by_reference(given)
    progress = tree.progress
    if progress.size == 0:
        _set_up(tree, last_plan)
    while (
        not progress.proven
        and progress.nodes < nodes
        and progress.size + MOST_CHILDREN <= len(tree.nodes)
    ):
        if progress.trials:
            _try_another_rule(tree)
            continue
        index = _next_node(tree)
        if index == NONE:
            progress.proven = True
        else:
            _expand(tree, index)


@inlined
def _set_up(tree: Tree, last_plan: Ints) -> None:
    instance, root, schedule = tree.instance, tree.root, tree.schedule
    fill_tables(tree)
    begin(instance, schedule)
    begin(instance, root)
    resume(instance, schedule, last_plan)
    evaluate(instance, schedule)
    if len(last_plan) and _is_sound(tree, schedule):
        _complete(tree, tree.rules[0])
    evaluate(instance, root)
    while _fill_a_team_under_way(tree):
        evaluate(instance, root)
    node = tree.nodes[0]
    node.parent, node.depth, node.discrepancies, node.expanded = NONE, 0, 0, False
    tree.progress.size = 1
    _replay(tree, 0)
    node.cost = tree.progress.rule_cost = _complete(tree, tree.rules[0])


@inlined
def _is_sound(tree: Tree, schedule: Solution) -> bool:
    """Whether each route can be followed, and each team in them is complete and no larger."""
    is_sound = True
    for route in schedule.routes:
        is_sound &= route.end < math.inf
    for site in tree.instance.teams:
        outcome = schedule.outcomes[site]
        is_sound &= outcome.wasted == NONE and (
            outcome.left == 0 or schedule.gatherings[site].planned == 0
        )
    return is_sound


@inlined
def _fill_a_team_under_way(tree: Tree) -> bool:
    """False if there is none left that can be filled; those are then given up."""
    instance, root = tree.instance, tree.root
    for site in instance.teams:
        bound = 0
        for carrier, start in enumerate(instance.carriers):
            if start.site == site:
                tree.members[bound], bound = carrier, bound + 1
        if bound and root.outcomes[site].left > 0 and root.gatherings[site].planned <= bound:
            count = choose_team(tree, root, site, bound, NONE)
            for index in range(bound, count):
                member = tree.members[index]
                insert(instance, root, member, root.routes[member].length, site, (False, True))
            if count > bound:
                return True
    for site in instance.teams:
        if root.outcomes[site].left > 0 and root.gatherings[site].planned:
            root.outcomes[site].left = 0.0
    return False


@helper
def _complete(tree: Tree, rule: Rule) -> float:
    """Roll the schedule in hand out, and keep it if it is the best. Returns its J."""
    cost = roll_out(tree, rule)
    if cost < tree.progress.best:
        tree.progress.best = cost
        tree.progress.makespan = totals(tree.instance, tree.schedule).makespan
        for carrier in range(len(tree.schedule.routes)):
            copy_route(tree.schedule, tree.best, carrier)
    return cost


@inlined
def _try_another_rule(tree: Tree) -> None:
    """No one rule suits every world, so the search first tries others near the one that it has."""
    progress, rule = tree.progress, tree.rules[1]
    tree.rules[1] = tree.rules[0]
    progress.trials -= 1
    stream = branch(progress.stream, progress.trials)
    rule.far = _redrawn(stream, 0, rule.far, 1.0)
    rule.slack = _redrawn(stream, 1, rule.slack, 1.5)
    rule.fire = _redrawn(stream, 2, rule.fire, 8.0)
    rule.loads = _redrawn(stream, 3, rule.loads, 1.0)
    rule.team = _redrawn(stream, 4, rule.team, 0.5)
    if rule.limit > 1.2 * progress.makespan or uniform(stream, 10) < 0.7:
        rule.limit = progress.makespan * (0.8 + 0.35 * uniform(stream, 11))
    _replay(tree, 0)
    cost = _complete(tree, rule)
    if cost <= progress.rule_cost:
        tree.rules[0] = rule
        tree.nodes[0].cost = progress.rule_cost = cost


@inlined
def _redrawn(stream: int, number: int, weight: float, most: float) -> float:
    is_redrawn = uniform(stream, 2 * number) < _REDRAWS
    return most * uniform(stream, 2 * number + 1) ** 2 if is_redrawn else weight


@inlined
def _next_node(tree: Tree) -> int:
    best, least = NONE, (math.inf, math.inf)
    for index in range(tree.progress.size):
        node = tree.nodes[index]
        if not node.expanded and (float(node.discrepancies), node.cost) < least:
            best, least = index, (float(node.discrepancies), node.cost)
    return best


@helper
def _replay(tree: Tree, index: int) -> None:
    """Put a node's schedule in hand."""
    steps = 0
    while tree.nodes[index].parent != NONE:
        tree.path[steps], steps, index = index, steps + 1, tree.nodes[index].parent
    copy_solution(tree.root, tree.schedule)
    fill(tree.retired, False)
    for step in range(steps - 1, -1, -1):
        _take_step(tree, tree.nodes[tree.path[step]])


@helper
def _take_step(tree: Tree, node: Node) -> bool:
    """From the parent's schedule, which is in hand, to the node's. False if that cannot be done."""
    if node.site == RETIRE:
        tree.retired[node.carrier] = True
        return True
    return assign(tree, node.carrier, node.site, node.without)


@inlined
def _expand(tree: Tree, index: int) -> None:
    progress, node, first = tree.progress, tree.nodes[index], tree.progress.size
    node.expanded, made = True, progress.nodes
    _replay(tree, index)
    on_the_path = progress.nodes - made
    if _spent(tree) >= progress.best:  # by (5), nothing under it can be better
        progress.prunes += 1
        return
    is_asked = index == 0 and progress.asked != NONE  # it needs an answer
    carrier = progress.asked if is_asked else earliest_carrier(tree)
    if carrier != NONE:
        _add_children(tree, index, carrier)
    copy_solution(tree.schedule, tree.parent)
    _copy_flags(tree.retired, tree.retired_in_parent)
    for number in range(first, progress.size):
        child = tree.nodes[number]
        copy_solution(tree.parent, tree.schedule)
        _copy_flags(tree.retired_in_parent, tree.retired)
        progress.nodes += on_the_path
        child.cost = _complete(tree, tree.rules[0]) if _take_step(tree, child) else math.inf
        child.expanded = child.cost == math.inf or child.depth >= progress.depth
    for number in range(first, progress.size):
        for other in range(first, progress.size):
            is_better = (tree.nodes[other].cost, other) < (tree.nodes[number].cost, number)
            tree.nodes[number].discrepancies += is_better


@inlined
def _copy_flags(source: Flags, target: Flags) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _spent(tree: Tree) -> float:
    """g: the least that any schedule which begins like this one can cost."""
    end = lost = 0.0
    for route in tree.schedule.routes:
        end, lost = max(end, route.end), lost + route.lost
    return mission_cost(end, lost, tree.instance.options.loss)


@inlined
def _add_children(tree: Tree, parent: int, carrier: int) -> None:
    instance, schedule, first = tree.instance, tree.schedule, tree.progress.size
    fill(tree.barred, False)
    score_tasks(tree, tree.rules[0], carrier, math.inf)
    for _ in range(_TASKS_A_NODE):
        best, least = NONE, math.inf
        for site in tree.tasks:
            if tree.scores[site] < least:
                best, least = site, tree.scores[site]
        if best != NONE:
            tree.scores[best] = math.inf
            _add_child(tree, parent, carrier, best, NONE)
    tasks = tree.progress.size
    for sort in (BASE, HOSPITAL):
        depot = depot_between(instance, carrier, schedule.routes[carrier].place, NONE, sort)
        gains = gains_from(
            sort, capabilities_of(instance, carrier), payload_at_end(schedule, carrier)
        )
        if depot != NONE and gains and (tasks > first or len(instance.teams)):
            _add_child(tree, parent, carrier, depot, NONE)
    _add_child(tree, parent, carrier, RETIRE, NONE)
    for number in range(first, tasks):  # the same team, with one member replaced
        site, tree.members[0] = tree.nodes[number].site, carrier
        for index in range(
            choose_team(tree, schedule, site, 1, NONE) if instance.sites[site].team else 0
        ):
            if tree.members[index] != carrier and tree.progress.size < first + MOST_CHILDREN:
                _add_child(tree, parent, carrier, site, tree.members[index])


@helper
def _add_child(tree: Tree, parent: int, carrier: int, site: int, without: int) -> None:
    node = tree.nodes[tree.progress.size]
    node.parent, node.carrier, node.site, node.without = parent, carrier, site, without
    is_task = site != RETIRE and not is_depot(tree.instance.sites[site].sort)
    node.depth, node.discrepancies = (
        tree.nodes[parent].depth + is_task,
        tree.nodes[parent].discrepancies,
    )
    tree.progress.size += 1
