"""What work is left and who is free for it when, in the observation's own units."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from sar_gym.compiled.jit import inlined
from sar_gym.compiled.records import Floats32, Ints, Record
from sar_gym.model.columns import TASK
from sar_gym.model.static import (
    VICTIM,
    unsquashed,
)
from sar_gym.model.teams import SEATS, pack

NEVER = 1e6  # a time; finite, so that differences of times are too
TINY = 1e-5  # above float32's rounding
NONE = -1


class Site(Record):
    """An action's target that is open, and at which no service has begun that takes it."""

    action: int
    sort: int
    x: float
    y: float
    size: float  # the seats or the water that it takes, or a sector's likelihood
    unmet: float  # of that, what nobody is bringing
    wanted: bool  # it is work, and needs more agents than are on their way
    base: int  # the nearest sites from there, or NONE
    hospital: int
    depot: float  # the distance to that base for a fire, and else to that hospital
    servers: int  # a bit for each type that is thought to be able to serve it
    team: int
    missing: int  # the roles of the team that nobody has set out to fill
    left: float  # until the party is lost or the fire spreads
    people: float
    largest: float  # the water that a fire takes at full health
    growth: float  # and that it gains in a unit of time
    since: float  # in a rollout, the time at which `unmet` holds
    servable: bool  # from here on, for the asked agent
    travel: float
    service: float
    onward: float
    useful: bool
    listed: bool
    to_do: bool  # in the rollouts


class Member(Record):
    """A working agent, as it will be once its task is done."""

    type: int  # its row in `Outlook.types`
    bit: int  # of that type, in `Site.servers`
    roles: int
    sight: float
    tank: float
    seats: float
    slowness: float  # the time that it takes for a unit of distance as the crow flies
    full_endurance: float
    home_x: float
    home_y: float
    now_x: float  # where it is before its task
    now_y: float
    now_water: float
    site: int  # of its task, or NONE
    busy: bool
    held: bool  # by a team that is still short
    free_at: float
    x: float
    y: float
    water: float
    room: float  # free seats
    endurance: float
    left: float  # until the first of its parties is lost
    people: float  # in that party
    base: int  # the nearest sites from there, or NONE
    hospital: int
    refilled_at: float
    unloaded_at: float
    done_at: float  # with its passengers delivered, and home if it must be
    to_hospital: float  # the time from there
    is_beside_asked: bool  # and of its type, so that the observation's travel times hold for it
    turn: float  # when it next picks a task in a rollout
    arrival: float  # from here on, scratch: at the site that is being looked at
    leg: float  # the last of the way there
    by_hospital: bool
    by_base: bool


class AgentType(Record):
    label: float  # its `AGENT.type`
    count: int  # with those that have failed
    roles: int
    speed: float
    tank: float
    seats: float
    known_time: float  # the sum over its trips whose times the observation shows
    straight_time: float  # and what they would take in straight lines at top speed


class Totals(Record):
    members: int
    asked: int  # its number among them, or NONE
    at_work: bool  # some agent's task brings the end nearer
    types: int
    return_home: bool
    loss: float  # the time that a lost person costs


class Outlook(NamedTuple):
    totals: Totals
    sites: Any  # Rows[Site], in the order of their actions and so of their sorts
    first: Ints  # (sorts + 1,) the first site of each sort
    site_of: Ints  # (actions,) or NONE
    members: Any  # Rows[Member]
    types: Any  # Rows[AgentType]
    member_of: Ints  # (agents,) or NONE


@inlined
def between(one: Site | Member, other: Site | Member) -> float:
    dx, dy = one.x - other.x, one.y - other.y
    return math.sqrt(dx * dx + dy * dy)


@inlined
def length(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@inlined
def sites_of(outlook: Outlook, sort: int) -> range:
    return range(outlook.first[sort], outlook.first[sort + 1])


@inlined
def time_of(squashed: float) -> float:
    return min(unsquashed(float(squashed)), NEVER)


@inlined
def count_in(squashed: float) -> int:
    return int(time_of(squashed) + 0.5)


@inlined
def need_at(fire: Floats32, time: float) -> float:
    """The water that a fire will need if nobody pours before then."""
    health = min(fire[TASK.health] + fire[TASK.growth] * time, 1.0)
    return fire[TASK.need] * health / max(fire[TASK.health], 1e-9)


@inlined
def roles_at(member: Member, site: Site) -> int:
    """Those that it would fill in the site's team."""
    return member.roles + pack(SEATS, int(site.sort == VICTIM and member.room + TINY >= site.size))


@inlined
def bit_of(agent_type: int) -> int:
    """Types beyond the width of an integer share the last."""
    return 1 << min(agent_type, 62)


@inlined
def is_loaded(member: Member) -> bool:
    return member.room + TINY < member.seats


@inlined
def has_seats(agent: Member | AgentType, site: Site) -> bool:
    """For the site's party, once it is empty."""
    return site.sort == VICTIM and agent.seats + TINY >= site.size


@inlined
def roles_when_empty(agent: Member | AgentType, site: Site) -> int:
    return agent.roles + pack(SEATS, int(has_seats(agent, site)))


@inlined
def wait_for_team(member: Member) -> float:
    """A guess at the trip of those who are missing from its team."""
    return member.slowness / 2
