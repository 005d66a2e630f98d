"""The dispatching rule, which makes a whole schedule of a partial one."""

from __future__ import annotations

import math

from planners.evaluator.evaluation import cost, payload_at_end
from planners.evaluator.insertion import time_to_finish, time_to_unload
from planners.evaluator.instance import capabilities_of, depot_between, leg
from planners.evaluator.solution import has_room
from planners.observation.situation import NONE
from planners.rhp.rollout.assignment import assign
from planners.rhp.rollout.tree import Rule, Tree
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.unboxed import fill
from sar_gym.model.static import BASE, FIRE, HOSPITAL, VICTIM
from sar_gym.model.tasks import can_start, depot_for
from sar_gym.model.teams import most_of_a_role

_MEAN_END = 0.05  # weight of the routes' mean end in J, which frees carriers for what comes


@helper
def fill_tables(tree: Tree) -> None:
    instance = tree.instance
    for carrier, start in enumerate(instance.carriers):
        total, count = 0.0, 0
        for site in tree.tasks:
            if instance.able[carrier, site]:
                is_party = (
                    instance.sites[site].sort == VICTIM
                    and capabilities_of(instance, carrier).carries
                )
                tree.to_finish[carrier, site] = time_to_finish(instance, carrier, site, is_party)
                tree.to_unload[start.type, site] = (
                    time_to_unload(instance, carrier, site) if is_party else 0.0
                )
                total += (
                    leg(instance, carrier, len(instance.sites) + carrier, site)
                    + instance.service[start.type, site]
                )
                count += 1
        tree.trip[start.type] = max(tree.trip[start.type], total / max(count, 1))


@helper
def roll_out(tree: Tree, rule: Rule) -> float:
    """Complete the schedule in hand. Returns its J."""
    instance, schedule = tree.instance, tree.schedule
    fill(tree.barred, False)
    while True:
        carrier = earliest_carrier(tree)
        if carrier == NONE:
            break
        site = score_tasks(tree, rule, carrier, rule.limit)
        if site == NONE:
            tree.retired[carrier] = True
        elif not assign(tree, carrier, site, NONE):
            tree.barred[carrier, site] = True
    for site in tree.tasks:
        while schedule.outcomes[site].left > 0:
            carrier = _first_to_finish(tree, site)
            if carrier == NONE:
                break
            tree.barred[carrier, site] = not assign(tree, carrier, site, NONE)
    total = 0.0
    for route in schedule.routes:
        total += route.end
    return cost(instance, schedule) + _MEAN_END * total / len(schedule.routes)


@inlined
def earliest_carrier(tree: Tree) -> int:
    """The one that is free first, of those that have not retired."""
    chosen, soonest = NONE, math.inf
    for carrier, route in enumerate(tree.schedule.routes):
        if route.time < soonest and not tree.retired[carrier]:
            chosen, soonest = carrier, route.time
    return chosen


@helper
def score_tasks(tree: Tree, rule: Rule, carrier: int, limit: float) -> int:
    """Fill in `scores`, which are infinite for what it may not take. Returns the best, or NONE."""
    instance, schedule = tree.instance, tree.schedule
    route, agent_type = schedule.routes[carrier], instance.carriers[carrier].type
    capabilities, payload = instance.types[agent_type], payload_at_end(schedule, carrier)
    base = depot_between(instance, carrier, route.place, NONE, BASE)
    hospital = depot_between(instance, carrier, route.place, NONE, HOSPITAL)
    best, least, trip = NONE, math.inf, tree.trip[agent_type]
    for site in tree.tasks:
        tree.scores[site], left = math.inf, schedule.outcomes[site].left
        if left == 0 or tree.barred[carrier, site] or not instance.able[carrier, site]:
            continue
        task, way = instance.sites[site], leg(instance, carrier, route.place, site)
        if not can_start(task, capabilities, payload):
            way = _by_depot(tree, carrier, base if task.sort == FIRE else hospital, site)
        done = route.time + way + instance.service[agent_type, site]
        slack = task.deadline - done - tree.to_unload[agent_type, site]
        if (
            slack < 0
            or done == math.inf
            or (done + tree.to_finish[carrier, site] > limit and slack == math.inf)
        ):
            continue
        score = way - rule.far * tree.to_finish[carrier, site]
        if instance.options.deadlines:
            score += rule.slack * min(slack, instance.options.time_limit)
        if task.sort == FIRE:
            score += trip * (rule.loads * left * task.size / capabilities.water - rule.fire)
        elif task.team:
            score -= trip * rule.team * most_of_a_role(task.team)
        tree.scores[site] = score
        if score < least:
            best, least = site, score
    return best if has_room(schedule, carrier) else NONE


@inlined
def _by_depot(tree: Tree, carrier: int, depot: int, site: int) -> float:
    if depot == NONE:
        return math.inf
    instance, place = tree.instance, tree.schedule.routes[carrier].place
    service = instance.service[instance.carriers[carrier].type, depot]
    return leg(instance, carrier, place, depot) + service + leg(instance, carrier, depot, site)


@helper
def _first_to_finish(tree: Tree, site: int) -> int:
    instance, task, best, soonest = tree.instance, tree.instance.sites[site], NONE, math.inf
    for carrier, route in enumerate(tree.schedule.routes):
        if route.time >= soonest or tree.barred[carrier, site] or not instance.able[carrier, site]:
            continue
        way = leg(instance, carrier, route.place, site)
        if not can_start(
            task, capabilities_of(instance, carrier), payload_at_end(tree.schedule, carrier)
        ):
            depot = depot_between(instance, carrier, route.place, site, depot_for(task.sort))
            way = _by_depot(tree, carrier, depot, site)
        done = route.time + way + instance.service[instance.carriers[carrier].type, site]
        in_time = done + tree.to_unload[instance.carriers[carrier].type, site] <= task.deadline
        if in_time and done + tree.to_finish[carrier, site] < soonest:
            best, soonest = carrier, done + tree.to_finish[carrier, site]
    return best
