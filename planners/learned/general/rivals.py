"""How the asked agent compares with the others at a site, and who would join it in a team."""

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
    need_at,
    roles_at,
)
from planners.learned.general.tables import ChoiceFeatures, Tables
from planners.learned.general.workload import is_equipped
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats32
from sar_gym.model.columns import TASK
from sar_gym.model.static import FIRE, SECTOR, VICTIM
from sar_gym.model.teams import (
    ANYONE,
    FIRST_SKILL,
    ROLES,
    adds_to,
    count_of,
    missing_after,
    most_of_a_role,
)


@helper
def describe_rivals(tables: Tables, task: Floats32, index: int, out: ChoiceFeatures) -> None:
    """It leaves each member's `arrival` at the site."""
    outlook, trip = tables.outlook, tables.scales.trip
    site, asked = outlook.sites[index], outlook.members[outlook.totals.asked]
    soonest = alike = finish = NEVER
    ahead = near = supply = in_time = 0.0
    for number in range(outlook.totals.members):
        other = outlook.members[number]
        other.arrival = NEVER
        if number == outlook.totals.asked or not _could_serve(tables, other, asked, site):
            continue
        way = between(other, site) * asked.slowness / trip
        near += 1 / (1 + 4 * way * way)
        if other.site == index and (site.sort == FIRE or site.team):
            continue  # it counts among those on their way
        arrival, brings = _arrival(outlook, other, site)
        if other.site == index:
            arrival = task[TASK.first_eta]
        other.arrival, ahead = arrival, ahead + (arrival < site.travel)
        supply += brings * (arrival < site.travel)
        in_time += brings * (arrival < site.left)
        finish = min(finish, arrival + site.depot * other.slowness)
        if other.type == asked.type:
            alike = min(alike, arrival)
        if arrival < soonest:
            soonest, out.rival_is_free = arrival, not other.busy
    out.has_rival, out.rivals_ahead, out.rivals_near = soonest < NEVER, ahead / 2, near / 2
    out.rival_lead, out.alike_lead = (soonest - site.travel) / trip, (alike - site.travel) / trip
    out.rival_lead_share = 2 * (soonest - site.travel) / tables.scales.horizon
    out.rival_finish = (finish - site.travel - site.depot * asked.slowness) / trip
    if site.sort == FIRE:
        out.supply_ahead = supply / max(site.unmet, asked.tank / 4)
    if site.left < NEVER:
        out.rival_slack = (site.left - site.service - (soonest if out.fire else finish)) / trip
        out.only_hope = out.in_time > 0 and out.rival_slack < 0
        if site.sort == FIRE:
            lacking = need_at(task, site.left) - task[TASK.incoming] - in_time
            out.short_at_spread = lacking / asked.tank


@inlined
def _could_serve(tables: Tables, other: Member, asked: Member, site: Site) -> bool:
    if site.sort == SECTOR:
        return other.type == asked.type or is_equipped(other, SECTOR, tables.work[SECTOR].hop)
    is_able = site.servers & other.bit != 0
    return is_able and (not site.team or adds_to(site.missing, roles_at(other, site)))


@inlined
def _arrival(outlook: Outlook, other: Member, site: Site) -> tuple[float, float]:
    """When it could be there, by way of a depot if it needs one, and with how much water."""
    if site.sort == FIRE and other.water < TINY and other.base != NONE:
        way = between(outlook.sites[other.base], site)
        return other.refilled_at + other.slowness * way, other.tank
    is_full = site.sort == VICTIM and not site.team and other.room + TINY < site.size
    if is_full and other.hospital != NONE:
        way = between(outlook.sites[other.hospital], site)
        return other.unloaded_at + other.slowness * way, 0.0
    way = between(other, site)
    if site.sort == SECTOR:
        way = max(way - other.sight / 2, 0.0)
    return other.free_at + other.slowness * way, other.water


@helper
def describe_team(tables: Tables, task: Floats32, site: Site, out: ChoiceFeatures) -> float:
    """After `describe_rivals`. Returns when it could start, with the soonest who add to it."""
    outlook, scales = tables.outlook, tables.scales
    asked = outlook.members[outlook.totals.asked]
    missing = missing_after(site.missing, roles_at(asked, site))
    out.team, out.gathering = math.log(1 + most_of_a_role(site.team)), site.missing != site.team
    out.completes = missing == 0
    for role in range(ROLES):
        out.roles += count_of(role, site.missing - missing) / 2
        if count_of(role, site.team) and (role == ANYONE or role >= FIRST_SKILL):
            out.load_share = max(out.load_share, tables.loads[role] / scales.horizon)
        elif role >= FIRST_SKILL and count_of(role, asked.roles):
            out.waste_share = max(out.waste_share, tables.loads[role] / scales.horizon)
    start, joined, ways = max(site.travel, task[TASK.last_eta]), 0, 0.0
    while missing:
        best, soonest = NONE, NEVER
        for number in range(outlook.totals.members):
            other = outlook.members[number]
            if other.arrival < soonest and adds_to(missing, roles_at(other, site)):
                best, soonest = number, other.arrival
        if best == NONE:
            start, out.needs_held = start + scales.horizon, 1
            break
        other = outlook.members[best]
        missing, other.arrival = missing_after(missing, roles_at(other, site)), NEVER
        start, joined, ways = max(start, soonest), joined + 1, ways + soonest - other.free_at
        out.needs_held = max(out.needs_held, other.held)
    out.short, out.team_travel = joined / 2, ways / max(joined, 1) / scales.trip
    out.start, out.idle = start / scales.trip, (start - site.travel) / scales.trip
    return float(start)
