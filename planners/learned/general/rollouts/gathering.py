"""Teams in a rollout."""

from __future__ import annotations

import math

from planners.learned.general.outlook import (
    NEVER,
    NONE,
    TINY,
    Member,
    Outlook,
    Site,
    has_seats,
    roles_when_empty,
)
from planners.learned.general.rollouts.state import Outcome, Rollout
from planners.learned.general.rollouts.visits import (
    find_way,
    move,
    note_next,
    serve,
    take_on,
)
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.teams import SEATS, adds_to, count_of, missing_after


@helper
def gather(outlook: Outlook, rollout: Rollout, index: int, outcome: Outcome) -> bool:
    """Complete a team as soon as can be. False if those who are not held cannot complete it."""
    site, members, fleet = rollout.sites[index], rollout.members, outlook.totals.members
    start, count = 0.0, 0
    for number in range(fleet):
        member = members[number]
        if member.held:
            start = max(start, member.free_at) if member.site == index else start
        elif site.servers & member.bit and adds_to(site.missing, roles_when_empty(member, site)):
            find_way(outlook, member, site)
            rollout.candidates[count], count = number, count + 1
    start = max(start, _soonest_start(rollout, site, count))
    if start >= NEVER:
        return False
    while site.missing:
        best = _least_missed(rollout, site, count, start)
        if best == NONE:  # only if a time is not a number
            return False
        note_next(outlook, rollout, best, index, outcome)
        join(outlook, members[best], index, site, outcome)
    for number in range(fleet):
        if members[number].held and members[number].site == index:
            serve(members[number], site, start)
    site.wanted = False
    return True


@inlined
def join(outlook: Outlook, member: Member, index: int, site: Site, outcome: Outcome) -> None:
    """After `find_way`. It is held there until `gather` completes the team."""
    move(outlook, member, site, outcome)
    if has_seats(member, site) and count_of(SEATS, site.missing):
        take_on(member, site)
    site.missing = missing_after(site.missing, roles_when_empty(member, site))
    member.held, member.site = True, index


@inlined
def _soonest_start(rollout: Rollout, site: Site, count: int) -> float:
    """It sorts the candidates by their arrival, as far as it must."""
    order, members, missing, start = rollout.candidates, rollout.members, site.missing, 0.0
    for first in range(count):
        if not missing:
            break
        best = first
        for place in range(first + 1, count):
            if members[order[place]].arrival < members[order[best]].arrival:
                best = place
        order[first], order[best] = order[best], order[first]
        member = members[order[first]]
        missing, start = missing_after(missing, roles_when_empty(member, site)), member.arrival
    return NEVER if missing else start


@inlined
def _least_missed(rollout: Rollout, site: Site, count: int, start: float) -> int:
    """Of those who are in time, the one who gives up the least time for each role that it fills."""
    best, least = NONE, math.inf
    for number in rollout.candidates[:count]:
        member = rollout.members[number]
        roles = roles_when_empty(member, site)
        if member.arrival <= start and not member.held and adds_to(site.missing, roles):
            time = start + member.arrival - 2 * member.free_at + site.service + TINY
            cost = time / _bits_in(site.missing - missing_after(site.missing, roles))
            if cost < least:
                best, least = number, cost
    return best


@inlined
def _bits_in(number: int) -> int:
    count = 0
    while number:
        number, count = number & (number - 1), count + 1
    return count
