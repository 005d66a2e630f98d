"""The observation as planners want it: carriers, sites and travel times, in metres and seconds.

A carrier is a working agent with a tank or seats. A site is a base, a hospital, a waiting victim or
a burning fire. Times count from the moment of the observation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planners.decode import (
    agent_tasks,
    agent_types,
    carriers_of,
    missing_victims,
    mission_time,
    rounded,
)
from sar_gym.compiled.jit import helper, inlined, kernel
from sar_gym.compiled.records import Floats, Ints, Record, Rows, column, rows
from sar_gym.compiled.reference import by_reference
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import AGENT, TASK, Observation
from sar_gym.model.static import StaticData
from sar_gym.routing.arrival import point_goal
from sar_gym.routing.terrain import is_open
from sar_gym.routing.travel import trip_time

NONE = -1  # in place of a site or a carrier


class Carrier(Record, type="kind"):
    agent: int
    type: int
    x: float  # where it is; for one that is searching, where that ends
    y: float
    water: float  # on board now
    load: int
    site: int  # the one that it is heading for, or NONE
    eta: float  # until its task is done; 0 if it has none


class Site(Record):
    action: int
    group: int  # a row of `StaticData.groups`, which holds a fire's laws
    x: float
    y: float
    need: float  # the water that would put a fire out now
    cooldown: float  # until a fire may try to spread


class Situation(NamedTuple):
    time: float  # since the start of the episode
    asked: int  # a carrier, or NONE
    missing: int  # victims still hidden
    first_hospital: int  # sites are in the order of their actions, the bases first
    first_victim: int
    first_fire: int
    carriers: Rows[Carrier]
    sites: Rows[Site]
    # Travel times are infinite to a site that the type cannot get to or cannot serve.
    direct: Floats  # (carriers, sites) from a carrier's x, y
    between: Floats  # (types, sites, sites)


def read_situation(
    briefing: Briefing, observation: Observation, before: Situation | None = None
) -> Situation:
    """An earlier situation of the same briefing saves measuring what has not moved since."""
    actions = briefing.actions
    sites, open_actions = _read_sites(briefing, observation)
    carriers, asked = _read_carriers(briefing, observation, open_actions)
    starts = (actions.hospitals.start, actions.victims.start, actions.fires.start)
    first_hospital, first_victim, first_fire = np.searchsorted(open_actions, starts).tolist()
    situation = Situation(
        time=mission_time(briefing, observation),
        asked=asked,
        missing=missing_victims(briefing, observation),
        first_hospital=first_hospital,
        first_victim=first_victim,
        first_fire=first_fire,
        carriers=carriers,
        sites=sites,
        direct=np.full((len(carriers), len(sites)), np.nan),
        between=np.full((len(briefing.agent_types), len(sites), len(sites)), np.nan),
    )
    if before is not None:
        _recall(before, situation, np.empty(len(sites), np.int64))
    _measure(briefing.static, situation)
    if asked != NONE:  # the bridge can mask a target for one robot
        barred = observation["tasks"][open_actions, TASK.servable] == 0
        situation.direct[asked, barred] = np.inf
    return situation


def _read_sites(briefing: Briefing, observation: Observation) -> tuple[Rows[Site], Ints]:
    table = observation["tasks"]
    actions = np.flatnonzero(table[:, TASK.base : TASK.fire + 1].any(axis=1))
    tasks, units = table[actions].T.astype(float), briefing.units
    groups = rounded(tasks[TASK.group] * len(briefing.static.groups))
    x, y = briefing.in_metres(tasks[TASK.x], tasks[TASK.y])
    sites = rows(
        Site,
        len(actions),
        action=actions,
        group=groups,
        x=x,
        y=y,
        need=column(briefing.static.groups, "water")[groups] * tasks[TASK.health],
        cooldown=tasks[TASK.cooldown] * units.seconds,
    )
    return sites, actions


def _read_carriers(
    briefing: Briefing, observation: Observation, open_actions: Ints
) -> tuple[Rows[Carrier], int]:
    table, units = observation["agents"], briefing.units
    numbers = np.flatnonzero(carriers_of(observation))
    agents = table[numbers].T.astype(float)
    types = agent_types(briefing, observation)[numbers]
    task = agent_tasks(briefing, observation)[numbers]
    searching = task >= briefing.actions.sectors.start
    tanks = np.array([agent_type.water for agent_type in briefing.agent_types.values()])[types]
    full = agents[AGENT.water] == agents[AGENT.tank]  # float32 must not make a full tank look short
    x, y = briefing.in_metres(
        *np.where(searching, agents[[AGENT.goal_x, AGENT.goal_y]], agents[[AGENT.x, AGENT.y]])
    )
    carriers = rows(
        Carrier,
        len(numbers),
        agent=numbers,
        type=types,
        x=x,
        y=y,
        water=np.where(full, tanks, agents[AGENT.water] * units.water),
        load=rounded(agents[AGENT.load] * units.seats),
        site=np.where(searching | (task == 0), NONE, np.searchsorted(open_actions, task)),
        eta=agents[AGENT.eta] * agents[AGENT.busy] * units.seconds,
    )
    asked = agents[AGENT.asked]
    return carriers, int(asked.argmax()) if asked.any() else NONE


@kernel
def _recall(before: Situation, now: Situation, old_site: Ints) -> None:
    """Copy the travel times between things that have not moved. `old_site` is scratch space."""
    for site in range(len(now.sites)):
        old_site[site], new = NONE, now.sites[site]
        for index, old in enumerate(before.sites):
            if old.x == new.x and old.y == new.y and old.group == new.group:
                old_site[site] = index
    for site in range(len(now.sites)):
        if old_site[site] != NONE:
            for agent_type in range(len(now.between)):
                _copy_row(
                    before.between[agent_type, old_site[site]],
                    now.between[agent_type, site],
                    old_site,
                )
    for index in range(min(len(before.carriers), len(now.carriers))):
        was, carrier = before.carriers[index], now.carriers[index]
        unmoved = was.x == carrier.x and was.y == carrier.y and was.type == carrier.type
        if unmoved and index != before.asked:  # whose row may have had targets barred
            _copy_row(before.direct[index], now.direct[index], old_site)


@inlined
def _copy_row(old: Floats, new: Floats, old_site: Ints) -> None:
    for site in range(len(new)):
        if old_site[site] != NONE:
            new[site] = old[old_site[site]]


@kernel
def _measure(static: StaticData, situation: Situation) -> None:
    """Fill in the travel times that are still NaN."""
    facts, sites = by_reference(static), situation.sites
    for index, carrier in enumerate(situation.carriers):
        _measure_row(facts, carrier.type, carrier.x, carrier.y, sites, situation.direct[index])
    for agent_type in range(len(static.types)):
        for index, site in enumerate(sites):
            times = situation.between[agent_type, index]
            if is_open(facts.nav, agent_type, site.x, site.y):
                _measure_row(facts, agent_type, site.x, site.y, sites, times)
            else:
                times.fill(math.inf)


@helper
def _measure_row(
    static: StaticData, agent_type: int, x: float, y: float, sites: Rows[Site], times: Floats
) -> None:
    for index, site in enumerate(sites):
        if math.isnan(times[index]):
            times[index] = math.inf
            if static.serves[agent_type, site.group] and is_open(
                static.nav, agent_type, site.x, site.y
            ):
                goal = point_goal(site.x, site.y, static.params.reach)
                times[index] = trip_time(static.nav, agent_type, x, y, goal)
