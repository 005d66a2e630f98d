"""Rough sums of the work that nobody covers, which give a decision its units of time."""

from __future__ import annotations

import math

from planners.learned.general.outlook import (
    NEVER,
    TINY,
    Member,
    Outlook,
    between,
    length,
    sites_of,
)
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats, Floats32, Record, Rows
from sar_gym.model.columns import MISSION
from sar_gym.model.static import FIRE, HOME, JOB, SECTOR, VICTIM
from sar_gym.model.teams import ANYONE, FIRST_SKILL, ROLES, count_of, most_of_a_role


class Work(Record):
    """The wanted sites of one sort."""

    count: float
    x: float  # their centre
    y: float
    spread: float  # their root mean square distance from it
    hop: float  # a typical distance from one to the next
    unmet: float  # these three are sums
    haul: float  # what is unmet, times the distance to its depot
    service: float
    farthest: float  # from its depot
    first_left: float
    able: float  # agents that are equipped for it
    time: float  # that they would take together
    own_share: float  # of that, what the asked agent would do


@inlined
def is_equipped(member: Member, sort: int, sector: float) -> bool:
    if sort == VICTIM:
        return member.seats > 0
    if sort == FIRE:
        return member.tank > 0
    return sort == JOB or member.sight >= 0.6 * sector


@helper
def sum_work(mission: Floats32, outlook: Outlook, work: Rows[Work], loads: Floats) -> None:
    """Fill a row of `work` for each sort, and `loads` with the time that each role is needed."""
    for sort in range(VICTIM, HOME):
        _sum_sites(outlook, sort, work[sort])
    work[SECTOR].hop = _sector_side(mission, outlook)
    asked = outlook.members[outlook.totals.asked]
    for sort in range(VICTIM, HOME):
        total, rate = work[sort], 0.0
        total.able = total.time = total.own_share = 0.0
        for index in range(outlook.totals.members):
            member = outlook.members[index]
            if is_equipped(member, sort, work[SECTOR].hop):
                total.able += 1
                rate += 1 / _time_alone(member, sort, total) if total.count else 0.0
        if rate:
            total.time = 1 / rate
            if is_equipped(asked, sort, work[SECTOR].hop):
                total.own_share = total.time / _time_alone(asked, sort, total)
    _sum_roles(outlook, work, loads)


@helper
def _sum_sites(outlook: Outlook, sort: int, total: Work) -> None:
    count = x = y = squares = unmet = haul = service = farthest = 0.0
    total.first_left = NEVER
    for index in sites_of(outlook, sort):
        site = outlook.sites[index]
        if site.wanted:
            count, x, y = count + 1, x + site.x, y + site.y
            squares += site.x * site.x + site.y * site.y
            unmet, haul = unmet + site.unmet, haul + site.unmet * site.depot
            service, farthest = service + site.service, max(farthest, site.depot)
            total.first_left = min(total.first_left, site.left)
    total.count, total.unmet, total.haul = count, unmet, haul
    total.service, total.farthest, count = service, farthest, max(count, 1.0)
    total.x, total.y = x / count, y / count
    total.spread = math.sqrt(max(squares / count - total.x**2 - total.y**2, 0.0))
    total.hop = 2 * total.spread / math.sqrt(count)


@inlined
def _time_alone(member: Member, sort: int, total: Work) -> float:
    way, service = total.count * total.hop, total.service
    if sort == VICTIM:
        way = way / 2 + 2 * max(total.haul / member.seats, total.farthest)
    elif sort == FIRE:
        visits = max(total.unmet / member.tank, total.count / 2)
        way = way / 2 + 2 * max(total.haul / member.tank, total.farthest / 2)
        service *= 2 * visits / total.count
    elif sort == SECTOR:
        way /= max(1.0, member.sight / (total.hop + TINY))
    return member.slowness * (way + 0.02) + service


@helper
def _sector_side(mission: Floats32, outlook: Outlook) -> float:
    sectors = sites_of(outlook, SECTOR)
    side = math.sqrt(3 * mission[MISSION.unsearched] / max(len(sectors), 1))
    least = math.inf
    for index in range(sectors.start + 1, sectors.stop):
        least = min(least, between(outlook.sites[index], outlook.sites[index - 1]))
    return least if least < 1.3 * side else side


@helper
def _sum_roles(outlook: Outlook, work: Rows[Work], loads: Floats) -> None:
    loads.fill(0)
    slowness, any_team = 0.0, False
    for index in range(outlook.totals.members):
        slowness += outlook.members[index].slowness / outlook.totals.members
    for index in range(outlook.first[VICTIM], outlook.first[HOME]):
        site = outlook.sites[index]
        if site.wanted and (site.team or site.sort == JOB):
            total = work[site.sort]
            way = total.hop + length(site.x - total.x, site.y - total.y) / total.count
            time = site.service + slowness * way
            loads[ANYONE] += time * max(most_of_a_role(site.missing), 1)
            for role in range(FIRST_SKILL, ROLES if site.team else 0):
                loads[role] += time * count_of(role, site.missing)
            any_team = True
    for role in range(ROLES if any_team else 0):
        if loads[role]:
            having = 0
            for index in range(outlook.totals.members):
                having += count_of(role, outlook.members[index].roles)
            loads[role] /= max(having, 1)
            work[JOB].time = max(work[JOB].time, loads[role])
