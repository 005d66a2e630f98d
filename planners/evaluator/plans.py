"""From a solution's routes to a plan, which lists every visit by its action."""

from __future__ import annotations

import numpy as np

from planners.evaluator.solution import Solution
from planners.observation.situation import NONE, Situation
from planners.schedule import Plan, Visit

Stops = list[tuple[int, float]]  # sites, and the times at which they are served

_STOP_FIELDS = ["site", "time", "first_depot", "first_time", "last_depot", "last_time"]


def stops_of(situation: Situation, solution: Solution, to_the_end: bool = True) -> list[Stops]:
    """For each carrier, all that it has not been given yet, with the depots on the way.

    Without `to_the_end`, those on board after the last stop are not taken to a hospital.
    """
    stops, lists = np.asarray(solution.stops)[_STOP_FIELDS], []
    routes = np.asarray(solution.routes)[["length", "hospital", "end"]].tolist()
    for carrier, heading in enumerate(np.asarray(situation.carriers)["site"].tolist()):
        length, hospital, end = routes[carrier]
        route, calls = stops[carrier, :length].tolist(), []
        if route and route[0][0] == heading:
            del route[0]
        for site, time, first, first_time, last, last_time in route:
            calls += [
                (first, first_time),
                (NONE if last == first else last, last_time),
                (site, time),
            ]
        calls.append((hospital if to_the_end else NONE, end))
        lists.append([call for call in calls if call[0] != NONE])
    return lists


def plan_of(situation: Situation, lists: list[Stops]) -> Plan:
    sites = np.asarray(situation.sites)[["action", "x", "y"]].tolist()
    return {
        agent: [
            Visit(sites[site][0], situation.time + time, *sites[site][1:]) for site, time in stops
        ]
        for agent, stops in zip(
            np.asarray(situation.carriers)["agent"].tolist(), lists, strict=True
        )
    }


def sites_in(situation: Situation, plan: Plan) -> list[list[int]]:
    """For each carrier, an earlier plan in the present situation's terms, less what is gone."""
    sites = {
        action: site for site, action in enumerate(np.asarray(situation.sites)["action"].tolist())
    }
    return [
        [sites[visit.action] for visit in plan.get(agent, ()) if visit.action in sites]
        for agent in np.asarray(situation.carriers)["agent"].tolist()
    ]
