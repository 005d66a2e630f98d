"""Between routes, which list only jobs, and plans, which list every call."""

from __future__ import annotations

from typing import Any

import numpy as np

from planners.anneal.draft import Draft
from planners.anneal.problem import Problem
from planners.schedule import Plan, Visit
from planners.situation import NONE, Situation
from sar_gym.compiled.records import Record, Rows, column

Calls = dict[int, list[int]]  # for each carrier, the sites that it is yet to be sent to

_STOP_FIELDS = ("site", "time", "first_depot", "first_time", "last_depot", "last_time")


def calls_of(situation: Situation, plan: Plan) -> Calls:
    """An earlier plan in the present situation's terms, less the sites that are gone."""
    actions, agents = column(situation.sites, "action"), column(situation.carriers, "agent")
    sites = {action: site for site, action in enumerate(actions.tolist())}
    return {
        carrier: [sites[visit.action] for visit in plan.get(agent, ()) if visit.action in sites]
        for carrier, agent in enumerate(agents.tolist())
    }


def write_routes(problem: Problem, calls: Calls, draft: Draft) -> None:
    """Fill empty routes with the jobs under way, and then the calls. No victim is given twice."""
    first_hospital, first_victim = problem.terms.first_hospital, problem.terms.first_victim
    first_fire, room = problem.terms.first_fire, np.shape(draft.stops)[1]
    routes = _jobs_under_way(problem)
    given = {route[0][0] for route in routes if route}
    for carrier, sites in calls.items():
        refill = unload = False
        for site in sites:
            if site < first_hospital:
                refill = True
            elif site < first_victim:
                unload = True
            elif problem.able[carrier, site] and (site >= first_fire or site not in given):
                if len(routes[carrier]) < room:
                    routes[carrier].append((site, refill, unload))
                    given.add(site)
                refill = unload = False
    choices = np.asarray(draft.stops)[["site", "refill", "unload"]]
    for carrier, route in enumerate(routes):
        if route:
            choices[carrier, : len(route)] = route
    column(draft.routes, "length")[:] = [len(route) for route in routes]
    column(draft.outcomes, "left")[[site for site in given if site < first_fire]] = 0


def plan_of(situation: Situation, draft: Draft) -> Plan:
    """Every call that has not been given yet, for every carrier."""
    sites, plan = _fields(situation.sites, "action", "x", "y"), {}
    stops = np.asarray(draft.stops)[list(_STOP_FIELDS)]
    routes = _fields(draft.routes, "length", "hospital", "end")
    for carrier, (agent, heading) in enumerate(_fields(situation.carriers, "agent", "site")):
        length, hospital, end = routes[carrier]
        route, calls = stops[carrier, :length].tolist(), []
        if route and route[0][0] == heading:
            del route[0]
        for site, time, first, first_time, last, last_time in route:
            calls += [(first, first_time), (NONE if last == first else last, last_time)]
            calls.append((site, time))
        plan[agent] = [
            Visit(sites[site][0], situation.time + time, *sites[site][1:])
            for site, time in (*calls, (hospital, end))
            if site != NONE
        ]
    return plan


def _jobs_under_way(problem: Problem) -> list[list[tuple[int, bool, bool]]]:
    """Each carrier's first stop, if it has one. Of several bound for a victim, the first has it."""
    terms, starts = problem.terms, _fields(problem.starts, "type", "heading")
    routes: list[list[tuple[int, bool, bool]]] = [[] for _ in starts]
    taken = set()
    for _, carrier, site in sorted(
        (problem.travel[agent_type, terms.sites + carrier, site], carrier, site)
        for carrier, (agent_type, site) in enumerate(starts)
        if site >= terms.first_victim and problem.able[carrier, site]
    ):
        if site >= terms.first_fire or site not in taken:
            routes[carrier].append((site, False, False))
            taken.add(site)
    return routes


def _fields(table: Rows[Record], *names: str) -> list[Any]:
    return list(np.asarray(table)[list(names)].tolist())
