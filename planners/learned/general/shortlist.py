"""Which actions the network chooses among. The limits keep a decision cheap on any map."""

from __future__ import annotations

import math

from planners.learned.general.outlook import (
    NEVER,
    NONE,
    TINY,
    Member,
    Outlook,
    Site,
    between,
    sites_of,
)
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats, Floats32, Ints
from sar_gym.model.columns import FIELD_AGENT, FIELD_MISSION, FIELD_TASK, MISSION, TASK
from sar_gym.model.static import BASE, FIRE, HOME, HOSPITAL, JOB, SECTOR, VICTIM

_NEAREST, _URGENT, _LONGEST, _GATHERING, _LIKELIEST, _ON_THE_WAY = range(6)
# For each sort of target, the orders in which it is picked and how many in each.
_PICKS = (
    (BASE, _NEAREST, 2),
    (BASE, _ON_THE_WAY, 1),
    (HOSPITAL, _NEAREST, 2),
    (VICTIM, _NEAREST, 6),
    (VICTIM, _GATHERING, 2),
    (VICTIM, _URGENT, 3),
    (VICTIM, _LONGEST, 2),
    (FIRE, _NEAREST, 4),
    (FIRE, _URGENT, 2),
    (SECTOR, _NEAREST, 4),
    (SECTOR, _LIKELIEST, 3),
    (SECTOR, _LONGEST, 1),
    (JOB, _NEAREST, 6),
    (JOB, _GATHERING, 3),
    (JOB, _LONGEST, 2),
    (HOME, _NEAREST, 1),
)
MOST_CHOICES = 1 + sum(count for _, _, count in _PICKS)


@helper
def shortlist(
    tasks: Floats32, asked: Floats32, mission: Floats32, outlook: Outlook, rank: Floats, out: Ints
) -> int:
    """Put the choices' sites in `out`, with NONE for wait, and say how many. `rank` is scratch.

    While nobody else is at work, an agent that could work may neither wait nor go home. So no
    weights can bring the fleet to a standstill. Nor may one that can only search leave it undone.
    """
    agent, sites = outlook.members[outlook.totals.asked], outlook.sites
    is_done = not (mission[MISSION.missing] or mission[MISSION.carried])
    is_done &= outlook.first[VICTIM] == outlook.first[HOME] and not outlook.totals.at_work
    can_work = _mark_work(tasks, outlook)
    beyond = _out_of_range(tasks, mission, outlook, is_done)
    can_prepare = _mark_bases(tasks, asked, mission, outlook, beyond)
    must_act = not outlook.totals.at_work and mission[MISSION.time] > 0
    may_rest = not (must_act and (can_work or can_prepare)) and not _must_search(outlook)
    for index in sites_of(outlook, HOME):
        sites[index].useful = tasks[sites[index].action, TASK.allowed] > 0 and may_rest
        may_rest &= not (is_done and sites[index].useful)
    out[0], count = NONE, int(may_rest)
    for sort, order, most in _PICKS:
        members = sites_of(outlook, sort)
        for index in members:
            site = sites[index]
            rank[index] = math.inf
            if site.useful and not site.listed:
                rank[index] = _rank(outlook, agent, site, order, beyond)
        for _ in range(most):
            best, least = NONE, math.inf
            for index in members:
                if rank[index] < least:
                    best, least = index, rank[index]
            if best == NONE:
                break
            out[count], rank[best], sites[best].listed = best, math.inf, True
            count += 1
    return max(count, 1)


@helper
def _mark_work(tasks: Floats32, outlook: Outlook) -> bool:
    """A task that others cover is of use only to an agent that would be there sooner."""
    is_any_likely = can_work = False
    for index in sites_of(outlook, SECTOR):
        is_any_likely |= outlook.sites[index].size > 0
    for index in range(outlook.first[HOSPITAL], outlook.first[HOME]):
        site = outlook.sites[index]
        task = tasks[site.action]
        if site.sort == SECTOR and is_any_likely and not site.size:
            site.wanted = False
        if task[TASK.allowed]:
            eta = task[TASK.last_eta if site.sort == FIRE else TASK.first_eta]
            site.useful = site.wanted or site.sort == HOSPITAL or site.travel < eta
            is_late = site.sort == VICTIM and site.left < site.travel + site.service + site.onward
            can_work |= site.useful and not is_late
    return can_work


@helper
def _must_search(outlook: Outlook) -> bool:
    """Where agents must go home, a slow one may do better to stay there."""
    agent, is_needed, can_go = outlook.members[outlook.totals.asked], False, False
    if agent.tank or agent.seats or outlook.totals.return_home:
        return False
    for index in range(outlook.first[HOME]):
        site = outlook.sites[index]
        if site.servable and site.sort in (VICTIM, JOB):
            return False
        is_needed |= site.sort == SECTOR and site.servable and site.wanted
        can_go |= site.useful
    return is_needed and can_go


@helper
def _out_of_range(tasks: Floats32, mission: Floats32, outlook: Outlook, is_done: bool) -> int:
    """The nearest site that the asked agent should go to, but has not the endurance for."""
    nearest, least, endurance = NONE, math.inf, mission[FIELD_MISSION.endurance]
    for index in range(outlook.first[HOSPITAL], outlook.first[HOME + 1] if endurance < 1 else 0):
        site = outlook.sites[index]
        task = tasks[site.action]
        is_wanted = site.wanted or (site.sort == HOME and is_done)
        is_wanted |= site.sort == HOSPITAL and mission[MISSION.load] > 0
        is_far = task[FIELD_TASK.range] > endurance - 1e-6 and not task[TASK.allowed]
        if is_wanted and is_far and site.servable and site.travel < least:
            nearest, least = index, site.travel
    return nearest


@helper
def _mark_bases(
    tasks: Floats32, asked: Floats32, mission: Floats32, outlook: Outlook, beyond: int
) -> bool:
    """Returns whether there is work that the agent can do only by way of a base."""
    agent, sites = outlook.members[outlook.totals.asked], outlook.sites
    any_fire = any_work = needs_water = False
    for index in range(outlook.first[VICTIM], outlook.first[HOME]):
        site = sites[index]
        any_work |= site.servable
        any_fire |= site.servable and site.sort == FIRE
        needs_water |= site.servable and site.sort == FIRE and site.wanted and not agent.water
    any_work |= beyond != NONE or mission[MISSION.missing] > 0
    is_drained = asked[FIELD_AGENT.endurance] < asked[FIELD_AGENT.full_endurance]
    gains = (any_fire and agent.water < agent.tank) or (any_work and is_drained)
    any_useful = False
    for index in sites_of(outlook, BASE):
        site = sites[index]
        is_stage = beyond != NONE and (
            between(site, sites[beyond]) + TINY < between(agent, sites[beyond])
        )
        site.useful = tasks[site.action, TASK.allowed] > 0 and (gains or is_stage)
        any_useful |= site.useful
    return any_useful and (needs_water or beyond != NONE)


@inlined
def _rank(outlook: Outlook, agent: Member, site: Site, order: int, beyond: int) -> float:
    """Lower is sooner on the list, and infinite is never."""
    if order == _NEAREST:
        return site.travel + (0.0 if site.wanted else NEVER)
    if order == _ON_THE_WAY:
        return between(site, outlook.sites[beyond]) if beyond != NONE else math.inf
    if order == _URGENT:
        slack = site.left - site.travel - site.service - site.onward
        is_at_stake = site.left < NEVER and (site.wanted if site.sort == FIRE else slack >= 0)
        return site.left if is_at_stake else math.inf
    if not site.wanted:
        return math.inf
    if order == _GATHERING:
        return site.travel if site.missing != site.team else math.inf
    if order == _LONGEST:
        return -site.service - (2 * site.onward if site.sort == VICTIM else site.travel / 2)
    return (site.travel + agent.slowness / 20) / (site.size + 1e-9)
