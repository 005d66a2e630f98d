"""The two dispatching rules that play a rollout out.

Each picks a task, and gives it to whoever would finish it soonest. Under `BY_AGENT` the agent
that is free first picks one that is near and pressing, which suits long tours. Under `BY_TASK`
the most pressing goes first wherever it is, which suits round trips and deadlines.
"""

from __future__ import annotations

from planners.learned.general.outlook import NEVER, NONE, Member, Outlook, Site
from planners.learned.general.rollouts.gathering import gather
from planners.learned.general.rollouts.state import Outcome, Rollout
from planners.learned.general.rollouts.visits import (
    delivery_from,
    find_way,
    note_next,
    time_after,
    visit,
)
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import FIRE, VICTIM

RULES = 2
BY_AGENT, BY_TASK = range(RULES)
_URGENCY = 0.25  # the weight of `Rollout.latest` beside an agent's arrival, as it picks
_TRIP = 0.1  # the extra weight of the time on the way, as a task is given out
_MOST_POURS = 60  # in one rollout. The fires may be growing faster than the fleet can pour


@helper
def dispatch(outlook: Outlook, rollout: Rollout, rule: int, outcome: Outcome) -> None:
    """Give out all tasks that are open."""
    counts, pours = rollout.counts, 0
    while counts.open:
        place = _pick(outlook, rollout) if rule == BY_AGENT else 0
        index = rollout.open[place]
        site = rollout.sites[index]
        if site.team:
            is_served = gather(outlook, rollout, index, outcome)
        else:
            is_served = _give_to_one(outlook, rollout, index, outcome)
        pours += site.sort == FIRE
        if not is_served or (site.wanted and pours >= _MOST_POURS):
            _give_up(site, outcome)
        if not site.wanted:
            counts.open -= 1
            for later in range(place, counts.open):
                rollout.open[later] = rollout.open[later + 1]


@inlined
def _pick(outlook: Outlook, rollout: Rollout) -> int:
    """The place in `open` of the task that is picked by the member whose turn it is."""
    while True:
        picker, turn = NONE, NEVER
        for number in range(outlook.totals.members):
            if rollout.members[number].turn < turn:
                picker, turn = number, rollout.members[number].turn
        if picker == NONE:
            return 0
        member = rollout.members[picker]
        place, trip = _favourite(outlook, rollout, member)
        member.turn += 2 * trip  # in case the task goes to another
        if place != NONE:
            return place


@inlined
def _favourite(outlook: Outlook, rollout: Rollout, member: Member) -> tuple[int, float]:
    """A place in `open` and the time to get there, or NONE and NEVER."""
    best, trip, least = NONE, NEVER, NEVER
    for place in range(rollout.counts.open):
        index = rollout.open[place]
        site, delay = rollout.sites[index], _URGENCY * rollout.latest[index]
        if member.free_at + delay >= least:
            break  # the rest are even less pressing
        if site.servers & member.bit:
            find_way(outlook, member, site)
            if member.arrival + delay < least:
                best, trip, least = place, member.arrival - member.free_at, member.arrival + delay
    return best, trip


@inlined
def _give_to_one(outlook: Outlook, rollout: Rollout, index: int, outcome: Outcome) -> bool:
    """False if nobody can serve it in time."""
    site, best, least = rollout.sites[index], NONE, NEVER
    for number in range(outlook.totals.members):
        member = rollout.members[number]
        if site.servers & member.bit and member.free_at < least:
            find_way(outlook, member, site)
            cost = _cost(outlook, member, site)
            if cost < least:
                best, least = number, cost
    if best != NONE:
        note_next(outlook, rollout, best, index, outcome)
        visit(outlook, rollout.members[best], site, outcome)
    return best != NONE


@inlined
def _cost(outlook: Outlook, member: Member, site: Site) -> float:
    cost = member.arrival + _TRIP * (member.arrival - member.free_at)
    if site.sort == FIRE:
        return cost
    if site.sort == VICTIM and site.left < NEVER:
        delivered = member.arrival + site.service + delivery_from(outlook, member, site)
        if delivered > site.left:
            return NEVER
    return cost + time_after(outlook, member, site)


@inlined
def _give_up(site: Site, outcome: Outcome) -> None:
    site.wanted = False
    if site.sort == FIRE:
        outcome.burning += site.since * (1 + site.unmet / site.largest)
    elif site.sort == VICTIM and site.left < NEVER:
        outcome.lost, outcome.risk = outcome.lost + site.people, outcome.risk + site.people
