"""A rough model of one visit. Trips are straight lines, unless the observation shows their time."""

from __future__ import annotations

from planners.learned.general.outlook import (
    NEVER,
    NONE,
    TINY,
    Member,
    Outlook,
    Site,
    between,
    has_seats,
    is_loaded,
    length,
)
from planners.learned.general.rollouts.state import Outcome, Rollout
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import FIRE, VICTIM


@inlined
def trip_to(member: Member, site: Site) -> float:
    if member.is_beside_asked and site.servable:
        return site.travel
    return member.slowness * between(member, site)


@inlined
def onward_from(outlook: Outlook, member: Member, site: Site) -> float:
    """From a victim to its hospital, or from a fire to its base."""
    is_shown = member.type == outlook.members[outlook.totals.asked].type and site.onward > 0
    return site.onward if is_shown else member.slowness * site.depot


@inlined
def delivery_from(outlook: Outlook, member: Member, site: Site) -> float:
    """The time from the end of the service until all on board are in a hospital."""
    if site.hospital == NONE:
        return 0.0
    hospital = outlook.sites[site.hospital]
    if site.sort == VICTIM:
        return float(onward_from(outlook, member, site) + hospital.service)
    return float(member.slowness * between(site, hospital) + hospital.service)


@inlined
def find_way(outlook: Outlook, member: Member, site: Site) -> None:
    """Set its `arrival`, by way of a hospital and a base if it needs them."""
    time, leg, x, y, base = member.free_at, trip_to(member, site), member.x, member.y, member.base
    member.by_hospital = member.by_base = False
    if is_loaded(member) and member.hospital != NONE:
        member.by_hospital = has_seats(member, site) and member.room + TINY < site.size
        if member.left < NEVER:
            delivered = time + leg + site.service + delivery_from(outlook, member, site)
            member.by_hospital |= delivered > member.left
    if member.by_hospital:
        hospital = outlook.sites[member.hospital]
        time += member.to_hospital + hospital.service
        x, y, base = hospital.x, hospital.y, hospital.base
        leg = member.slowness * between(hospital, site)
        if site.sort == VICTIM and site.hospital == member.hospital:
            leg = onward_from(outlook, member, site)
    if base != NONE:
        member.by_base = site.sort == FIRE and member.water < TINY
        if member.full_endurance < NEVER:
            needed = time - member.free_at + leg + _range_after(outlook, member, site)
            member.by_base |= needed > member.endurance
    if member.by_base:
        depot = outlook.sites[base]
        time += member.slowness * length(depot.x - x, depot.y - y) + depot.service
        leg = member.slowness * between(depot, site)
        if site.sort == FIRE and site.base == base:
            leg = onward_from(outlook, member, site)
    member.arrival, member.leg = time + leg, leg


@inlined
def _range_after(outlook: Outlook, member: Member, site: Site) -> float:
    """The endurance for the service, and for the way on to a base."""
    time, last = site.service, site
    if site.sort == VICTIM and site.hospital != NONE:
        time, last = time + delivery_from(outlook, member, site), outlook.sites[site.hospital]
    return float(time + member.slowness * between(last, outlook.sites[last.base]))


@inlined
def time_after(outlook: Outlook, member: Member, site: Site) -> float:
    """The least that it would still take the member after serving there."""
    time, last = 0.0, site
    if has_seats(member, site) and site.hospital != NONE:
        time, last = delivery_from(outlook, member, site), outlook.sites[site.hospital]
    if outlook.totals.return_home:
        time += member.slowness * length(member.home_x - last.x, member.home_y - last.y)
    return time


@inlined
def unload(member: Member, time: float, outcome: Outcome) -> None:
    if time > member.left:
        outcome.lost += member.people
    if member.left < NEVER:
        outcome.risk += member.people * min(time / (member.left + TINY), 1.0) ** 4
    member.room, member.left = member.seats, NEVER


@helper
def move(outlook: Outlook, member: Member, site: Site, outcome: Outcome) -> None:
    """Take it to the site, the way that `find_way` found."""
    if member.by_hospital:
        service = outlook.sites[member.hospital].service
        unload(member, member.free_at + member.to_hospital + service, outcome)
    member.endurance -= member.arrival - member.free_at
    if member.by_base:
        member.water, member.endurance = member.tank, member.full_endurance - member.leg
    member.x, member.y, member.base, member.hospital = site.x, site.y, site.base, site.hospital
    member.free_at, member.is_beside_asked = member.arrival, False
    if site.hospital != NONE:
        hospital = outlook.sites[site.hospital]
        member.to_hospital = delivery_from(outlook, member, site) - hospital.service


@inlined
def serve(member: Member, site: Site, start: float) -> None:
    member.endurance -= site.service
    member.free_at = member.turn = member.done_at = start + site.service
    member.held = False


@inlined
def take_on(member: Member, site: Site) -> None:
    member.room -= site.size
    if site.left < member.left:
        member.left, member.people = site.left, site.people


@inlined
def _pour(member: Member, fire: Site, outcome: Outcome) -> None:
    """Pours need not come in the order of their times. An earlier one counts as if at `since`."""
    if member.free_at > fire.since:
        grown = fire.unmet + fire.growth * (member.free_at - fire.since)
        if grown >= fire.largest and member.free_at > fire.left:
            outcome.spreads, fire.left = outcome.spreads + 1, NEVER
        fire.unmet, fire.since = min(grown, fire.largest), member.free_at
    poured = min(member.water, fire.unmet)
    member.water, fire.unmet = member.water - poured, fire.unmet - poured
    fire.wanted = fire.unmet > TINY
    if not fire.wanted:
        outcome.burning += fire.since


@inlined
def visit(outlook: Outlook, member: Member, site: Site, outcome: Outcome) -> None:
    """To a task for one agent, after `find_way`."""
    move(outlook, member, site, outcome)
    serve(member, site, member.arrival)
    if site.sort == FIRE:
        _pour(member, site, outcome)
        return
    site.wanted = False
    if site.sort == VICTIM:
        take_on(member, site)


@inlined
def note_next(
    outlook: Outlook, rollout: Rollout, number: int, index: int, outcome: Outcome
) -> None:
    """Before a member sets out for the site."""
    member = rollout.members[number]
    if number == outlook.totals.asked and outcome.own_next == NONE:
        first = member.base if member.by_base else index
        outcome.own_next = member.hospital if member.by_hospital else first
