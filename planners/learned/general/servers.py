"""Which types can serve which sites.

The observation says so only for the asked agent. For the rest it gives the share of the fleet that
can, which mostly leaves one way to pick them.
"""

from __future__ import annotations

from planners.learned.general.outlook import (
    AgentType,
    Outlook,
    Site,
    bit_of,
    has_seats,
    roles_when_empty,
)
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats32
from sar_gym.model.columns import AGENT, FIELD_AGENT, TASK
from sar_gym.model.static import FIRE, HOME, JOB, SECTOR, VICTIM
from sar_gym.model.teams import ANYONE, FIRST_SKILL, adds_to, pack
from sar_gym.scenario.data import MOST_SKILLS

_MOST_TYPES = 8  # whose subsets are tried. With more, each that looks able is taken to be


@inlined
def note_type(agent: Floats32, outlook: Outlook) -> int:
    """Count the agent in its type's row, and return that."""
    types, number = outlook.types, 0
    while number < outlook.totals.types and types[number].label != agent[AGENT.type]:
        number += 1
    own = types[number]
    if number == outlook.totals.types:
        outlook.totals.types += 1
        own.label, own.speed = agent[AGENT.type], agent[AGENT.speed]
        own.tank, own.seats = agent[AGENT.tank], agent[AGENT.seats]
        own.count, own.known_time, own.straight_time, own.roles = 0, 0.0, 0.0, pack(ANYONE, 1)
        for skill in range(MOST_SKILLS):
            own.roles += pack(FIRST_SKILL + skill, int(agent[FIELD_AGENT.skill_0 + skill] > 0))
    own.count += 1
    return number


@helper
def find_servers(tasks: Floats32, outlook: Outlook) -> None:
    if outlook.totals.asked < 0:
        return
    asked = outlook.members[outlook.totals.asked]
    for index in range(outlook.first[VICTIM], outlook.first[HOME]):
        site = outlook.sites[index]
        if site.sort != SECTOR:
            others = _other_servers(outlook, site, asked.type, tasks[site.action, TASK.servers])
            site.servers = others | (asked.bit if site.servable else 0)


@inlined
def _other_servers(outlook: Outlook, site: Site, asked: int, share: float) -> int:
    possible = in_doubt = 0
    able = doubted = 0.0
    for number in range(outlook.totals.types):
        own = outlook.types[number]
        count = own.count if _is_counted(own, site) else 0
        able += count * (share - (number == asked and site.servable))
        if number != asked and _looks_able(own, site):
            possible |= bit_of(number)
            in_doubt, doubted = in_doubt | (bit_of(number) if count else 0), doubted + count
    if able > doubted - 0.5 or outlook.totals.types > _MOST_TYPES:
        return possible
    return possible - in_doubt + _subset_of_size(outlook, in_doubt, able)


@inlined
def _is_counted(own: AgentType, site: Site) -> bool:
    """In `TASK.servers`."""
    return site.sort == JOB or (own.tank if site.sort == FIRE else own.seats) > 0


@inlined
def _looks_able(own: AgentType, site: Site) -> bool:
    if site.team:
        return adds_to(site.team, roles_when_empty(own, site))
    return has_seats(own, site) if site.sort == VICTIM else _is_counted(own, site)


@helper
def _subset_of_size(outlook: Outlook, types: int, agents: float) -> int:
    """Of two that have so many agents, the faster: it is aircraft that get everywhere."""
    best, least, subset = 0, abs(agents), types
    while subset:
        count = fastest = 0.0
        for number in range(outlook.totals.types):
            if subset & bit_of(number):
                count += outlook.types[number].count
                fastest = max(fastest, outlook.types[number].speed)
        error = abs(count - agents) - 0.01 * fastest / (1 + fastest)
        if error < least:
            best, least = subset, error
        subset = (subset - 1) & types
    return best
