"""h: a compiled lower bound on the load-balancing LP (9), from its dual.

Give each agent type a weight w, and each demand the price p = min over types of w T / C. Then every
solution of (9) has s >= (sum of p R + sum of w y) / sum of w. The best weights make it exact.
"""

from __future__ import annotations

import math

from planners.evaluator.evaluation import payload_at_end
from planners.evaluator.instance import sites_of
from planners.observation.situation import NONE
from planners.rhp.problem import Problem, demand_of
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import FIRE


@helper
def balanced_finish(problem: Problem) -> float:
    """When the fleet would be done if it could share out what is left in any fractions."""
    work = priced_work(problem)
    if work == 0:
        return 0.0
    finish = math.inf
    while True:  # an agent that is not ready by then takes no share
        total, weight = work, 0.0
        for resource in problem.resources:
            if not resource.retired and resource.ready < finish:
                total += problem.weights[resource.type] * resource.ready
                weight += problem.weights[resource.type]
        if weight == 0:
            return 0.0
        if total / weight >= finish:
            return finish
        finish = total / weight


@inlined
def priced_work(problem: Problem) -> float:
    work = 0.0
    for site in problem.tasks:
        work += problem.prices[site] * demand_of(problem, site)
    return work


@helper
def update_ready(problem: Problem, carrier: int) -> None:
    """(9) counts round trips from a depot. Say when a carrier in the field is as good as at one."""
    resource, route = problem.resources[carrier], problem.schedule.routes[carrier]
    if problem.method.admissible:
        resource.ready = route.time - _head_start(problem, resource.type)
        return
    lag, weight = _way_back(problem, carrier, route.place), problem.weights[resource.type]
    water = payload_at_end(problem.schedule, carrier).water
    if water > 0 and weight > 0:  # or it pours what it has on the way
        for site in sites_of(problem.instance, FIRE):
            demand = demand_of(problem, site)
            way = problem.instance.travel[resource.type, route.place, site]
            if problem.schedule.outcomes[site].left > 0 and way < math.inf:
                worth = problem.prices[site] * min(water, demand) / weight
                lag = min(lag, way + _way_back(problem, carrier, site) - worth)
    resource.ready = route.time + lag


@inlined
def _way_back(problem: Problem, carrier: int, place: int) -> float:
    agent_type = problem.resources[carrier].type
    base, hospital = problem.to_base[agent_type, place], problem.to_hospital[agent_type, place]
    if problem.schedule.routes[carrier].hospital != NONE:
        return hospital
    if base < math.inf and len(sites_of(problem.instance, FIRE)):
        return base
    return min(base, hospital) if min(base, hospital) < math.inf else 0.0


@inlined
def _head_start(problem: Problem, agent_type: int) -> float:
    """Its first trip may be all but made, so it is given the longest one for free."""
    longest = 0.0
    for site in problem.tasks:
        if problem.effort[agent_type, site] < math.inf:
            longest = max(
                longest, 2 * problem.capacity[agent_type, site] * problem.effort[agent_type, site]
            )
    return longest


@helper
def slowest_task(problem: Problem, at_least: float = 0.0) -> float:
    """No open task is done before some agent has been there, which (9) overlooks."""
    slowest = at_least  # the higher it starts, the sooner the inner loop ends
    for site in problem.tasks:
        if problem.schedule.outcomes[site].left > 0:
            soonest = math.inf
            for carrier, resource in enumerate(problem.resources):
                free = problem.schedule.routes[carrier].time - resource.slack
                if not resource.retired and free < soonest:
                    soonest = min(soonest, free + _least_way(problem, carrier, resource.type, site))
                    if soonest <= slowest:
                        break
            slowest = max(slowest, soonest)
    return slowest


@inlined
def _least_way(problem: Problem, carrier: int, agent_type: int, site: int) -> float:
    """Seconds from its route's end until it has done a task. Unlike the evaluator, it errs low."""
    route = problem.schedule.routes[carrier]
    way = problem.instance.travel[agent_type, route.place, site]
    if problem.instance.sites[site].sort != FIRE:
        way += problem.to_hospital[agent_type, site]
    elif payload_at_end(problem.schedule, carrier).water == 0:
        way = max(way, problem.to_base[agent_type, route.place] + problem.to_base[agent_type, site])
    return way
