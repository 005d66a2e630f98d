"""One rollout: the asked agent's choice, the teams that are gathering, and then a rule."""

from __future__ import annotations

import math

from planners.learned.general.outlook import (
    NEVER,
    NONE,
    TINY,
    Member,
    Outlook,
    Site,
    is_loaded,
    length,
    wait_for_team,
)
from planners.learned.general.rollouts.dispatch import dispatch
from planners.learned.general.rollouts.gathering import gather, join
from planners.learned.general.rollouts.state import Outcome, Rollout, add_task
from planners.learned.general.rollouts.visits import (
    move,
    time_after,
    trip_to,
    unload,
    visit,
)
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.random import as_bits, uniform
from sar_gym.model.static import BASE, FIRE, HOME, HOSPITAL, JOB, SECTOR, VICTIM


@helper
def prepare(outlook: Outlook, rollout: Rollout, horizon: float, stride: int) -> None:
    """What all rollouts of one decision share.

    They play the tasks that are listed or being gathered for, and one in `stride` of the rest.
    """
    asked = outlook.members[outlook.totals.asked]
    for number in range(outlook.totals.members):
        rollout.start[number] = outlook.members[number]
        _prepare_member(outlook, asked, rollout.start[number])
    for index in range(outlook.first[VICTIM], outlook.first[HOME]):
        site = outlook.sites[index]
        site.to_do = site.sort == FIRE or (site.wanted and site.sort != SECTOR)
        site.to_do &= site.listed or site.missing != site.team or site.action % stride == 0
        if site.to_do:
            rollout.due[index] = _due(outlook, rollout, site, horizon)


@helper
def put_in_order(outlook: Outlook, rollout: Rollout, order: int, horizon: float) -> None:
    """Order 0 is by `due`. The others add noise, which is the same for a task at each decision."""
    rollout.counts.tasks, stream = 0, as_bits(order)
    for index in range(outlook.first[VICTIM], outlook.first[HOME]):
        site = outlook.sites[index]
        if site.to_do:
            noise = horizon * uniform(stream, int(site.action)) if order else 0.0
            rollout.latest[index] = rollout.due[index] + noise
            add_task(rollout, index, len(rollout.tasks))


@inlined
def _prepare_member(outlook: Outlook, asked: Member, member: Member) -> None:
    is_alike = member.type == asked.type
    member.is_beside_asked = is_alike and member.x == asked.x and member.y == asked.y
    sort = outlook.sites[member.site].sort if member.site != NONE else JOB
    if member.held:  # `free_at` is now its team's last arrival
        member.free_at -= wait_for_team(member) + outlook.sites[member.site].service
    elif sort in (SECTOR, HOME):  # it is asked again on the way
        member.x, member.y = (member.x + member.now_x) / 2, (member.y + member.now_y) / 2
        member.free_at /= 2
    elif sort == FIRE:  # others may yet put it out first, so the rule decides whether it pours
        member.free_at = max(member.free_at - outlook.sites[member.site].service, 0.0)
        member.water = member.now_water
    member.done_at = 0.0 if sort in (BASE, FIRE, SECTOR) else member.free_at
    member.turn = member.free_at
    if member.hospital != NONE:
        member.to_hospital = trip_to(member, outlook.sites[member.hospital])


@inlined
def _due(outlook: Outlook, rollout: Rollout, site: Site, horizon: float) -> float:
    """By when it must be done, less what it takes. Fires grow, so they are due early."""
    soonest = after = NEVER
    for number in range(outlook.totals.members):
        member = rollout.start[number]
        if site.servers & member.bit:
            soonest = min(soonest, trip_to(member, site))
            after = min(after, time_after(outlook, member, site))
    if soonest == NEVER:
        return 2 * horizon
    if site.sort == FIRE:
        return (horizon + min(site.left, horizon)) / 2 - soonest
    due = min(site.left, 2 * horizon) - (horizon / 2 if site.left < NEVER else 0.0)
    return due - soonest - site.service - after


@helper
def roll_out(
    outlook: Outlook, rollout: Rollout, choice: int, wait: float, rule: int, outcome: Outcome
) -> None:
    """`choice` is a site, or NONE for waiting so long."""
    counts = rollout.counts
    outcome.lost = outcome.risk = outcome.spreads = outcome.burning = 0.0
    outcome.own_next = NONE
    for number in range(outlook.totals.members):
        rollout.members[number] = rollout.start[number]
    for place in range(counts.tasks):
        _copy_site(outlook, rollout, rollout.tasks[place])
    asked = rollout.members[outlook.totals.asked]
    if choice == NONE:
        asked.free_at = asked.turn = wait
    else:
        _copy_site(outlook, rollout, choice)
        _take(outlook, rollout, choice, outcome)
    _complete_teams(outlook, rollout, outcome)
    counts.open = 0
    for place in range(counts.tasks):
        if rollout.sites[rollout.tasks[place]].wanted:
            rollout.open[counts.open], counts.open = rollout.tasks[place], counts.open + 1
    dispatch(outlook, rollout, rule, outcome)
    _finish(outlook, rollout, outcome)


@inlined
def _copy_site(outlook: Outlook, rollout: Rollout, index: int) -> None:
    rollout.sites[index] = outlook.sites[index]
    site = rollout.sites[index]
    if site.sort == FIRE:
        site.wanted, site.unmet, site.since = True, site.size, 0.0


@helper
def _take(outlook: Outlook, rollout: Rollout, choice: int, outcome: Outcome) -> None:
    asked, site = rollout.members[outlook.totals.asked], rollout.sites[choice]
    asked.arrival = asked.leg = site.travel
    asked.by_hospital = asked.by_base = False
    if site.sort == HOME:
        asked.x, asked.y, asked.is_beside_asked = site.x, site.y, False
        asked.free_at = asked.turn = asked.done_at = site.travel
        asked.to_hospital += site.travel
    elif site.team:
        join(outlook, asked, choice, site, outcome)
    elif site.sort in (VICTIM, FIRE, JOB):
        if site.sort != FIRE and not site.wanted:
            _release_rivals(outlook, rollout, choice)
        visit(outlook, asked, site, outcome)
    else:
        move(outlook, asked, site, outcome)
        asked.free_at = asked.turn = site.travel + site.service
        if site.sort == BASE:
            asked.water, asked.endurance = asked.tank, asked.full_endurance
        elif site.sort == HOSPITAL:
            unload(asked, asked.free_at, outcome)
            asked.done_at = asked.free_at


@inlined
def _release_rivals(outlook: Outlook, rollout: Rollout, choice: int) -> None:
    """Those who were on their way are free once the asked agent is there."""
    site = outlook.sites[choice]
    for number in range(outlook.totals.members):
        member = rollout.members[number]
        if member.site == choice:
            behind = 1 - min(site.travel / (member.free_at - site.service + TINY), 1.0)
            member.x += behind * (member.now_x - member.x)
            member.y += behind * (member.now_y - member.y)
            member.free_at, member.turn, member.done_at = site.travel, site.travel, 0.0
            if site.sort == VICTIM:
                member.room = min(member.room + site.size, member.seats)
                member.left = NEVER if member.left == site.left else member.left


@helper
def _complete_teams(outlook: Outlook, rollout: Rollout, outcome: Outcome) -> None:
    """The asked agent's comes last. In a deadlock all are released, as they are by the world."""
    members, fleet = rollout.members, outlook.totals.members
    is_moving = True
    while is_moving:
        is_moving, stuck = False, 0.0
        for turn in range(fleet):
            member = members[(outlook.totals.asked + 1 + turn) % fleet]
            if member.held:
                is_moving |= gather(outlook, rollout, member.site, outcome)
                stuck = max(stuck, member.free_at)
    for number in range(fleet):
        member = members[number]
        if member.held:
            rollout.sites[member.site].missing = rollout.sites[member.site].team
            member.held, member.free_at, member.turn = False, stuck, stuck


@helper
def _finish(outlook: Outlook, rollout: Rollout, outcome: Outcome) -> None:
    """Each delivers those on board, and goes home if it must."""
    outcome.makespan = total = powers = 0.0
    for number in range(outlook.totals.members):
        member = rollout.members[number]
        end, x, y = member.done_at, member.x, member.y
        if is_loaded(member) and member.hospital != NONE:
            hospital = outlook.sites[member.hospital]
            member.free_at += member.to_hospital + hospital.service
            end, x, y = member.free_at, hospital.x, hospital.y
            unload(member, end, outcome)
        if outlook.totals.return_home:
            way = length(member.home_x - x, member.home_y - y)
            end = member.free_at + member.slowness * way if way > TINY else end
        outcome.makespan, total, powers = max(outcome.makespan, end), total + end, powers + end**4
        if number == outlook.totals.asked:
            outcome.own_end = end
    outcome.work = total / outlook.totals.members
    outcome.late = math.sqrt(math.sqrt(powers / outlook.totals.members))
