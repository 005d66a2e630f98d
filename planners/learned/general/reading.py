"""Filling an `Outlook` from an observation."""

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
    bit_of,
    count_in,
    is_loaded,
    length,
    need_at,
    roles_at,
    sites_of,
    time_of,
    wait_for_team,
)
from planners.learned.general.servers import find_servers, note_type
from planners.learned.outlook import action_of, own_actions
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats32
from sar_gym.model.columns import AGENT, FIELD_AGENT, FIELD_MISSION, FIELD_TASK, MISSION, TASK
from sar_gym.model.static import (
    BASE,
    FIRE,
    FIRST_TASK,
    HOME,
    HOSPITAL,
    JOB,
    SECTOR,
    VICTIM,
    WAIT,
)
from sar_gym.model.teams import ANYONE, FIRST_SKILL, SEATS, missing_after, pack
from sar_gym.scenario.data import MOST_SKILLS


@helper
def read_outlook(tasks: Floats32, agents: Floats32, mission: Floats32, outlook: Outlook) -> None:
    _read_sites(tasks, outlook)
    _read_members(tasks, agents, mission, outlook)
    for index in range(outlook.first[VICTIM], outlook.first[HOME]):
        site = outlook.sites[index]
        if site.team:
            site.wanted = site.missing != 0
            site.unmet = site.size if site.wanted else 0.0
    for index in range(outlook.first[HOME]):
        _find_depots(outlook, outlook.sites[index])
    find_servers(tasks, outlook)
    _look_further(outlook)
    _read_passengers(tasks, agents, outlook)


@inlined
def _find_depots(outlook: Outlook, site: Site) -> None:
    site.base = _nearest(outlook, BASE, site.x, site.y)
    site.hospital = _nearest(outlook, HOSPITAL, site.x, site.y)
    depot = site.base if site.sort == FIRE else site.hospital
    if VICTIM <= site.sort < JOB and depot != NONE:
        site.depot = between(site, outlook.sites[depot])


@inlined
def _sort_of(task: Floats32) -> int:
    for sort in range(BASE, JOB):
        if task[TASK.wait + sort]:
            return sort
    return JOB if task[FIELD_TASK.job] else HOME if task[FIELD_TASK.home] else WAIT


@helper
def _read_sites(tasks: Floats32, outlook: Outlook) -> None:
    count, begun = 0, WAIT
    for action in range(len(tasks)):
        task, outlook.site_of[action] = tasks[action], NONE
        sort = _sort_of(task) if action >= FIRST_TASK else WAIT
        if sort == WAIT or (sort in (VICTIM, JOB) and task[FIELD_TASK.serving]):
            continue
        while begun < sort:
            begun += 1
            outlook.first[begun] = count
        outlook.site_of[action] = count
        outlook.sites[count].action = action
        _read_site(task, sort, outlook.sites[count])
        count += 1
    for sort in range(begun + 1, len(outlook.first)):
        outlook.first[sort] = count


@inlined
def _read_site(task: Floats32, sort: int, site: Site) -> None:
    site.sort, site.x, site.y = sort, task[TASK.x], task[TASK.y]
    site.servable, site.useful, site.listed = task[TASK.servable] > 0, False, False
    site.travel, site.onward, site.depot = task[TASK.travel], task[TASK.onward], 0.0
    site.service = time_of(max(task[FIELD_TASK.service], task[FIELD_TASK.duration]))
    site.size = task[FIELD_TASK.likelihood if sort == SECTOR else TASK.need]
    site.wanted = VICTIM <= sort <= JOB and not task[TASK.claims]
    site.unmet, site.left, team = site.size if site.wanted else 0.0, NEVER, 0
    if sort == VICTIM:
        site.left = time_of(task[FIELD_TASK.time_left])
        site.people = max(count_in(task[FIELD_TASK.people]), 1)
    elif sort == FIRE:
        site.unmet = max(need_at(task, task[TASK.last_eta]) - task[TASK.incoming] - TINY, 0.0)
        site.wanted = site.unmet > 0 or not task[TASK.claims]
        site.largest = need_at(task, NEVER)
        site.growth = site.largest * task[TASK.growth]
        if task[TASK.spreads]:
            growing = (1 - task[TASK.health]) / max(task[TASK.growth], 1e-9)
            site.left = min(max(growing, task[TASK.cooldown]), NEVER)
    if sort in (VICTIM, JOB):
        team = pack(ANYONE, count_in(task[FIELD_TASK.team]))
        for skill in range(MOST_SKILLS):
            if task[FIELD_TASK.team_0 + skill]:
                team += pack(FIRST_SKILL + skill, count_in(task[FIELD_TASK.team_0 + skill]))
    site.team = site.missing = team + pack(SEATS, int(sort == VICTIM)) if team else 0


@helper
def _read_members(tasks: Floats32, agents: Floats32, mission: Floats32, outlook: Outlook) -> None:
    totals, actions, pace = outlook.totals, own_actions(tasks, agents), mission[MISSION.pace]
    totals.members, totals.types, totals.asked, totals.at_work = 0, 0, NONE, False
    totals.return_home = mission[FIELD_MISSION.return_home] > 0
    totals.loss = time_of(mission[FIELD_MISSION.loss])
    for index in range(len(agents)):
        agent, outlook.member_of[index] = agents[index], NONE
        if agent[AGENT.failed]:
            note_type(agent, outlook)
        if not agent[AGENT.working]:
            continue
        member, outlook.member_of[index] = outlook.members[totals.members], totals.members
        member.type = note_type(agent, outlook)
        member.bit, member.roles = bit_of(member.type), outlook.types[member.type].roles
        action = action_of(agent, actions, tasks)
        member.site = outlook.site_of[action]
        member.slowness = pace / max(agent[AGENT.speed], TINY)
        is_team = member.site != NONE and outlook.sites[member.site].team != 0
        _read_member(agent, tasks[action], is_team, member)
        if member.site != NONE:
            site = outlook.sites[member.site]
            site.missing = missing_after(site.missing, roles_at(member, site))
        _apply_task(tasks[action], member)
        if member.busy and not agent[FIELD_AGENT.waiting]:
            # Between its home and a base an agent could go to and fro for ever.
            aimless = tasks[action, FIELD_TASK.home] > 0
            if tasks[action, TASK.base] and totals.return_home:
                aimless = agent[AGENT.water] == agent[AGENT.tank]
            totals.at_work |= not aimless
            if not (agent[FIELD_AGENT.serving] or tasks[action, TASK.sector]):
                way = length(member.x - agent[AGENT.x], member.y - agent[AGENT.y])
                _note_trip(outlook, member, agent[AGENT.eta], way)
        if agent[AGENT.asked]:
            totals.asked = totals.members
            for number in range(outlook.first[HOME + 1]):
                site = outlook.sites[number]
                if site.servable and site.sort != SECTOR:
                    _note_trip(outlook, member, site.travel, between(member, site))
        totals.members += 1


@inlined
def _read_member(agent: Floats32, task: Floats32, is_team: bool, member: Member) -> None:
    member.sight, member.left, member.people = agent[AGENT.sight], NEVER, 0.0
    member.now_x, member.now_y = agent[AGENT.x], agent[AGENT.y]
    member.home_x, member.home_y = agent[FIELD_AGENT.home_x], agent[FIELD_AGENT.home_y]
    member.full_endurance = time_of(agent[FIELD_AGENT.full_endurance])
    member.tank, member.water = agent[AGENT.tank], agent[AGENT.water]
    member.now_water = member.water
    member.seats, member.room = agent[AGENT.seats], agent[AGENT.seats] - agent[AGENT.load]
    member.x, member.y = agent[AGENT.goal_x], agent[AGENT.goal_y]
    member.busy, member.held, member.free_at = agent[AGENT.busy] > 0, False, 0.0
    if member.busy:
        member.free_at = agent[AGENT.eta]
        if not agent[FIELD_AGENT.serving]:
            if is_team:
                member.free_at = task[TASK.last_eta]
            member.free_at += time_of(max(task[FIELD_TASK.service], task[FIELD_TASK.duration]))
    member.endurance = time_of(agent[FIELD_AGENT.endurance]) - member.free_at


@inlined
def _apply_task(task: Floats32, member: Member) -> None:
    if task[TASK.base]:
        member.water, member.endurance = member.tank, member.full_endurance
    elif task[TASK.hospital]:
        member.room = member.seats
    elif task[TASK.victim] and member.room + TINY >= task[TASK.need]:
        member.room -= task[TASK.need]
        _note_passenger(task, member)
    elif task[TASK.fire]:
        member.water = max(member.water - task[TASK.need], 0.0)


@inlined
def _note_trip(outlook: Outlook, member: Member, time: float, way: float) -> None:
    outlook.types[member.type].known_time += time
    outlook.types[member.type].straight_time += way * member.slowness


@helper
def _look_further(outlook: Outlook) -> None:
    """The observation has no routes but the asked agent's, so known trips stand for the others."""
    for index in range(outlook.totals.members):
        member = outlook.members[index]
        trips, short = outlook.types[member.type], 0.05 * member.slowness
        member.slowness *= max((trips.known_time + short) / (trips.straight_time + short), 1.0)
        if member.site != NONE and outlook.sites[member.site].missing:
            member.held = True
            member.free_at += wait_for_team(member)
        member.base = _nearest(outlook, BASE, member.x, member.y)
        member.hospital = _nearest(outlook, HOSPITAL, member.x, member.y) if member.seats else NONE
        member.refilled_at = _served_at(outlook, member, member.base)
        member.unloaded_at = _served_at(outlook, member, member.hospital)
        member.done_at, x, y = member.free_at, member.x, member.y
        if member.hospital != NONE and is_loaded(member):
            hospital = outlook.sites[member.hospital]
            member.done_at, x, y = member.unloaded_at, hospital.x, hospital.y
        if outlook.totals.return_home:
            member.done_at += member.slowness * length(member.home_x - x, member.home_y - y)


@inlined
def _served_at(outlook: Outlook, member: Member, depot: int) -> float:
    if depot == NONE:
        return NEVER
    site = outlook.sites[depot]
    return float(member.free_at + member.slowness * between(member, site) + site.service)


@helper
def _nearest(outlook: Outlook, sort: int, x: float, y: float) -> int:
    nearest, least = NONE, math.inf
    for index in sites_of(outlook, sort):
        dx, dy = outlook.sites[index].x - x, outlook.sites[index].y - y
        if dx * dx + dy * dy < least:
            nearest, least = index, dx * dx + dy * dy
    return nearest


@helper
def _read_passengers(tasks: Floats32, agents: Floats32, outlook: Outlook) -> None:
    """`carrier` is a share of a fleet that may be padded. The last with a load has the largest."""
    last, largest = 0, 0.0
    for index in range(len(agents)):
        last = index + 1 if agents[index, AGENT.load] else last
    for action in range(len(tasks) if last else 0):
        largest = max(largest, tasks[action, FIELD_TASK.carrier])
    for action in range(len(tasks) if largest else 0):
        carrier = int(tasks[action, FIELD_TASK.carrier] * last / largest + 0.5) - 1
        if carrier >= 0 and outlook.member_of[carrier] != NONE:
            member = outlook.members[outlook.member_of[carrier]]
            if is_loaded(member):
                _note_passenger(tasks[action], member)


@inlined
def _note_passenger(party: Floats32, member: Member) -> None:
    left = time_of(party[FIELD_TASK.time_left])
    if left < member.left:
        member.left, member.people = left, count_in(party[FIELD_TASK.people])
