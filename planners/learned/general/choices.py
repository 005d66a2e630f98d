"""The features of each choice on the shortlist."""

from __future__ import annotations

import math

from planners.learned.general.outlook import (
    NEVER,
    NONE,
    TINY,
    Member,
    Site,
    between,
    is_loaded,
    length,
    need_at,
    sites_of,
    time_of,
)
from planners.learned.general.rivals import describe_rivals, describe_team
from planners.learned.general.tables import ChoiceFeatures, Tables
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats32
from sar_gym.model.columns import FIELD_AGENT, FIELD_TASK, TASK
from sar_gym.model.static import BASE, FIRE, HOME, HOSPITAL, JOB, SECTOR, VICTIM


@helper
def describe_choice(
    tables: Tables, task: Floats32, agent: Floats32, index: int, out: ChoiceFeatures
) -> None:
    outlook, trip, horizon = tables.outlook, tables.scales.trip, tables.scales.horizon
    site, asked = outlook.sites[index], outlook.members[outlook.totals.asked]
    out.travel, out.travel_share = site.travel / trip, 2 * site.travel / horizon
    out.service, out.claims = site.service / trip, task[TASK.claims]
    start = site.travel
    if site.sort != HOME:
        _describe_surroundings(tables, asked, index, out)
        _describe_view(tables, asked, index, out)
    if VICTIM <= site.sort <= JOB:
        _describe_work(tables, task, asked, site, out)
        describe_rivals(tables, task, index, out)
        if site.team:
            start = describe_team(tables, task, site, out)
    _describe_finish(tables, asked, site, start, out)
    endurance = time_of(agent[FIELD_AGENT.endurance])
    if site.sort == BASE:
        out.fill = 1 - asked.water / asked.tank if asked.tank else 0.0
        out.range = 1 - endurance / time_of(agent[FIELD_AGENT.full_endurance])
    elif endurance < NEVER:
        out.range = time_of(task[FIELD_TASK.range]) / (endurance + TINY)
    if site.sort == HOSPITAL:
        out.fill = 1 - asked.room / asked.seats


@helper
def _describe_work(
    tables: Tables, task: Floats32, asked: Member, site: Site, out: ChoiceFeatures
) -> None:
    work, trip = tables.work[site.sort], tables.scales.trip
    out.covered, out.servers = not site.wanted, task[TASK.servers]
    if task[TASK.claims]:
        out.lead = (task[TASK.last_eta] - site.travel) / trip
    if work.count:
        out.remote = site.depot / (work.farthest + TINY)
        out.outlying = length(site.x - work.x, site.y - work.y) / (work.spread + 0.01)
        out.bulk = site.size * work.count / (work.unmet + TINY)
    if site.sort == VICTIM and asked.room + TINY >= site.size:
        out.fits, out.fill = 1, site.size / asked.seats
        out.spare = (asked.room - site.size) / asked.seats
    elif site.sort == FIRE:
        lacking = need_at(task, max(site.travel, task[TASK.last_eta])) - task[TASK.incoming]
        poured = min(max(lacking, 0.0), asked.water)
        out.fits, out.shortfall = lacking <= asked.water, lacking / asked.tank
        out.fill, out.spare = poured / asked.tank, (asked.water - poured) / asked.tank
        out.health = task[TASK.health]
        out.growth = 4 * site.growth * trip / asked.tank
    elif site.sort == SECTOR:
        out.promise = site.size / (site.travel + trip / 4)  # `compare_choices` scales it
    if site.left < NEVER:
        slack = site.left - site.travel - site.service
        if site.sort == VICTIM:
            slack -= site.onward + _unloading(tables, asked)
            out.people = math.log(site.people) / 2
        out.timed, out.slack, out.in_time = 1, slack / trip, slack >= 0
        out.left_share = site.left / tables.scales.horizon


@inlined
def _unloading(tables: Tables, asked: Member) -> float:
    return float(tables.outlook.sites[asked.hospital].service) if asked.hospital != NONE else 0.0


@helper
def _describe_finish(
    tables: Tables, asked: Member, site: Site, start: float, out: ChoiceFeatures
) -> None:
    """How long it would take the agent to do this and then no more than it must."""
    outlook, scales = tables.outlook, tables.scales
    x, y, finish = site.x, site.y, start + site.service
    onward, direct = site.onward, 0.0
    carries = is_loaded(asked) or (site.sort == VICTIM and out.fits > 0)
    if site.sort == FIRE and asked.base != NONE:
        direct = outlook.sites[asked.base].travel
    if carries and site.sort != HOSPITAL and asked.hospital != NONE:
        hospital = outlook.sites[asked.hospital]
        to_hospital = site.onward
        if site.sort != VICTIM:
            to_hospital = asked.slowness * between(site, hospital)
        if site.sort != FIRE:
            onward, direct = to_hospital, hospital.travel
        x, y, finish = hospital.x, hospital.y, finish + to_hospital + hospital.service
    if asked.left < NEVER:
        slack = asked.left - finish
        out.passenger_slack, out.loses_passenger = slack / scales.trip, slack < 0
    for index in sites_of(outlook, HOME):
        home = outlook.sites[index]
        to_home = asked.slowness * length(home.x - x, home.y - y)
        finish += to_home
        if site.sort == JOB and not carries:
            onward, direct = to_home, home.travel
    out.onward, out.detour = onward / scales.trip, (site.travel + onward - direct) / scales.trip
    out.finish_share = finish / scales.horizon
    out.overrun = (finish - scales.committed) / scales.trip


@helper
def _describe_surroundings(tables: Tables, asked: Member, index: int, out: ChoiceFeatures) -> None:
    outlook, per_trip = tables.outlook, asked.slowness / tables.scales.trip
    site = outlook.sites[index]
    alike = FIRE if site.sort == BASE else VICTIM if site.sort == HOSPITAL else site.sort
    room = asked.room - site.size if site.sort == VICTIM else asked.seats
    first = second = other_sort = NEVER
    crowd = east = north = 0.0
    for number in range(outlook.first[VICTIM], outlook.first[HOME]):
        other = outlook.sites[number]
        if number == index or not (other.wanted and other.servable):
            continue
        way = between(site, other)
        if other.sort != alike:
            other_sort = min(other_sort, way)
            continue
        if alike != VICTIM or other.size <= room + TINY:
            first, second = min(first, way), min(second, max(first, way))
        nearness = 1 / (1 + 4 * (way * per_trip) ** 2)
        pull = nearness / (way + TINY)
        crowd += nearness
        east, north = east + pull * (other.x - site.x), north + pull * (other.y - site.y)
    out.next_alike, out.second_alike = first * per_trip, second * per_trip
    out.next_other, out.crowd = other_sort * per_trip, crowd / 2
    if crowd:
        dx, dy = site.x - asked.x, site.y - asked.y
        out.edge = length(east, north) / crowd
        out.ahead = (east * dx + north * dy) / crowd / (length(dx, dy) + 0.01)


@helper
def _describe_view(tables: Tables, asked: Member, index: int, out: ChoiceFeatures) -> None:
    outlook, work = tables.outlook, tables.work[SECTOR]
    site, sight = outlook.sites[index], max(asked.sight - work.hop / 2, work.hop / 4) ** 2
    dx, dy, sweeps, passes = site.x - asked.x, site.y - asked.y, 0.0, 0.0
    per_way = 1 / (dx * dx + dy * dy + TINY)
    for number in sites_of(outlook, SECTOR):
        other = outlook.sites[number]
        if number != index and other.wanted and other.servable:
            x, y = other.x - asked.x, other.y - asked.y
            along = min(max((x * dx + y * dy) * per_way, 0.0), 1.0)
            sweeps += other.size * ((x - dx) ** 2 + (y - dy) ** 2 < sight)
            passes += other.size * ((x - along * dx) ** 2 + (y - along * dy) ** 2 < sight)
    per_sector = work.count / (work.unmet + TINY) / 2
    out.sweeps, out.passes = sweeps * per_sector, (passes - sweeps) * per_sector


@helper
def compare_choices(tables: Tables, count: int) -> None:
    """The features that set each choice beside the others."""
    sites, choices, trip = tables.outlook.sites, tables.choices, tables.scales.trip
    first = int(tables.listed[0] == NONE)
    while first < count:
        end, nearest, best_lead, promise = first, NEVER, -math.inf, TINY
        while end < count and tables.sorts[end] == tables.sorts[first]:
            nearest = min(nearest, sites[tables.listed[end]].travel)
            best_lead = max(best_lead, min(choices[end].rival_lead, 4.0))
            promise, end = max(promise, choices[end].promise), end + 1
        for row in range(first, end):
            out, travel = choices[row], sites[tables.listed[row]].travel
            out.behind_first = math.log((travel + trip / 10) / (nearest + trip / 10))
            out.regret, out.promise = min(out.rival_lead, 4.0) - best_lead, out.promise / promise
        first = end
    for row in range(count):
        if choices[row].in_time and not choices[row].covered:
            _charge_for_neglect(tables, count, row)


@helper
def _charge_for_neglect(tables: Tables, count: int, row: int) -> None:
    """Mark the choices after which the agent would be too late for this one."""
    outlook, urgent = tables.outlook, tables.choices[row]
    asked, target = outlook.members[outlook.totals.asked], outlook.sites[tables.listed[row]]
    latest = target.travel + urgent.slack * tables.scales.trip
    weight = (1 + urgent.people) * (1.0 if urgent.only_hope else 0.25)
    for other in range(count):
        if other == row or tables.listed[other] == NONE:
            continue
        site, out = outlook.sites[tables.listed[other]], tables.choices[other]
        way = asked.slowness * between(site, target)
        is_spent = out.spare * asked.seats + TINY < target.size if out.victim else not out.spare
        if site.sort == target.sort and is_spent:
            way = site.onward + target.onward
        if site.travel + site.service + way > latest:
            if target.sort == VICTIM:
                out.forsakes += weight
            else:
                out.lets_spread += weight
