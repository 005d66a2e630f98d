"""Rollouts of the search: each scout in turn takes the sector with most likelihood for its time."""

from __future__ import annotations

import math

from planners.learned.general.outlook import NEVER, NONE, TINY, Member, Site, between, sites_of
from planners.learned.general.rollouts.state import add_task
from planners.learned.general.tables import Tables
from planners.learned.general.workload import is_equipped
from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import SECTOR

_MOST_SECTORS = 64  # in a rollout. They are those that the asked agent would like best
_NEAR = 0.3  # sides of a sector that are added to each way, so that none is nothing


@helper
def compare_searches(tables: Tables, count: int) -> None:
    least_delay = least_late = NEVER
    if count == 1 or not _list_sectors(tables, count):
        return
    haul = _haul(tables)
    for row in range(count):
        if tables.sorts[row] == SECTOR:
            out = tables.choices[row]
            out.search_delay, out.search_late = _search(tables, tables.listed[row], haul)
            least_delay = min(least_delay, out.search_delay)
            least_late = min(least_late, out.search_late)
    for row in range(count):
        if tables.sorts[row] == SECTOR:
            out = tables.choices[row]
            out.search_delay = 20 * (out.search_delay - least_delay) / (least_delay + TINY)
            out.search_late = 30 * (out.search_late - least_late) / (least_late + TINY)
            tables.mission.search_share = least_late / tables.scales.horizon


@helper
def _list_sectors(tables: Tables, count: int) -> bool:
    """Put them in the rollout's `tasks`. False if the asked agent has none among its choices."""
    outlook, rollout, choices = tables.outlook, tables.rollout, 0
    for row in range(count):
        choices += tables.sorts[row] == SECTOR
    if not choices:
        return False
    asked, rollout.counts.tasks = outlook.members[outlook.totals.asked], 0
    for index in sites_of(outlook, SECTOR):
        site = outlook.sites[index]
        if site.size > 0 or site.listed:
            rollout.latest[index] = -NEVER if site.listed else -_worth(tables, asked, site)
            add_task(rollout, index, _MOST_SECTORS)
    return True


@inlined
def _worth(tables: Tables, scout: Member, site: Site) -> float:
    way = between(scout, site) + _NEAR * tables.work[SECTOR].hop
    return float((site.size + TINY) / (way + TINY))


@inlined
def _haul(tables: Tables) -> float:
    """The slowness of the quickest carrier."""
    slowness = NEVER
    for number in range(tables.outlook.totals.members):
        if tables.outlook.members[number].seats:
            slowness = min(slowness, tables.outlook.members[number].slowness)
    return slowness if slowness < NEVER else 0.0


@helper
def _search(tables: Tables, choice: int, haul: float) -> tuple[float, float]:
    """The mean time until a hidden person is found, and a soft maximum until they are saved."""
    outlook, rollout = tables.outlook, tables.rollout
    counts, scouts = rollout.counts, _gather_scouts(tables, choice)
    counts.open, total = counts.tasks, TINY
    for place in range(counts.tasks):
        rollout.open[place] = rollout.tasks[place]
        total += outlook.sites[rollout.tasks[place]].size
    found = saved = 0.0
    while counts.open:
        scout = rollout.members[0]
        for number in range(1, scouts):
            scout = rollout.members[number] if rollout.members[number].turn < scout.turn else scout
        if scout.turn >= NEVER:
            break
        index = scout.site if scout.site != NONE else _likeliest(tables, scout)
        if index == NONE:
            scout.turn = NEVER
        else:
            more_found, more_saved = _fly(tables, scout, index, haul)
            found, saved = found + more_found, saved + more_saved
    return found / total, math.sqrt(math.sqrt(saved / total))


@inlined
def _gather_scouts(tables: Tables, choice: int) -> int:
    """The asked agent, those who are searching, and those who can do nothing else."""
    outlook, side, scouts = tables.outlook, tables.work[SECTOR].hop, 0
    for number in range(outlook.totals.members):
        member = outlook.members[number]
        is_searching = member.site != NONE and outlook.sites[member.site].sort == SECTOR
        is_asked = number == outlook.totals.asked
        is_spare = not (member.tank or member.seats) and is_equipped(member, SECTOR, side)
        if is_searching or is_asked or is_spare:
            tables.rollout.members[scouts] = member
            scout, scouts = tables.rollout.members[scouts], scouts + 1
            scout.turn = scout.free_at
            if is_searching or is_asked:
                scout.x, scout.y, scout.free_at = scout.now_x, scout.now_y, 0.0
                scout.turn = -1.0  # it flies the leg that it has before anyone picks
            scout.site = choice if is_asked else member.site if is_searching else NONE
    return scouts


@inlined
def _reach(tables: Tables, scout: Member) -> float:
    """How near it must come to the centre of a sector to see all of it."""
    side = tables.work[SECTOR].hop
    return float(max(scout.sight - 0.65 * side, 0.05 * side))


@inlined
def _likeliest(tables: Tables, scout: Member) -> int:
    best, most, rollout = NONE, 0.0, tables.rollout
    is_alike = scout.type == tables.outlook.members[tables.outlook.totals.asked].type
    for place in range(rollout.counts.open):
        site = tables.outlook.sites[rollout.open[place]]
        worth = _worth(tables, scout, site)
        if worth > most and (site.servable or not is_alike):
            best, most = rollout.open[place], worth
    return best


@inlined
def _fly(tables: Tables, scout: Member, index: int, haul: float) -> tuple[float, float]:
    """Close the sectors that it sees on the way. Returns their sums for `_search`."""
    rollout, target, reach = tables.rollout, tables.outlook.sites[index], _reach(tables, scout)
    way = between(scout, target) + TINY
    east, north = (target.x - scout.x) / way, (target.y - scout.y) / way
    way = max(way - reach, 0.0) + tables.work[SECTOR].hop / 20
    kept, found, saved = 0, 0.0, 0.0
    for place in range(rollout.counts.open):
        site = tables.outlook.sites[rollout.open[place]]
        x, y = site.x - scout.x, site.y - scout.y
        along = min(max(x * east + y * north, 0.0), way)
        is_seen = (x - along * east) ** 2 + (y - along * north) ** 2 < reach**2
        if is_seen or rollout.open[place] == index:
            time = scout.free_at + scout.slowness * along
            found += site.size * time
            saved += site.size * (time + haul * site.depot) ** 4
        else:
            rollout.open[kept], kept = rollout.open[place], kept + 1
    rollout.counts.open = kept
    scout.x, scout.y, scout.site = scout.x + way * east, scout.y + way * north, NONE
    scout.free_at = scout.turn = scout.free_at + scout.slowness * way
    return found, saved
