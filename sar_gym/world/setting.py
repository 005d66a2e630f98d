"""The public facts of a scenario, as tables for compiled code. Planners may read all of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sar_gym.jit import inlined
from sar_gym.records import Flags, Record, Rows, column, row, rows
from sar_gym.routing.arrival import Goal
from sar_gym.routing.build import build_roads
from sar_gym.routing.roads import Roads
from sar_gym.scenario.geography import ROUNDING, Geography, sector_grid
from sar_gym.scenario.model import FireGroup, Scenario, VictimGroup

WAIT = 0  # the action
FIRST_BASE = 1

# Every target but a sector is in a group: bases, hospitals, then the victims' and the fires'.
BASES, HOSPITALS, FIRST_VICTIM_GROUP = range(3)


class Laws(Record):
    tick: float  # s
    time_limit: float  # s
    last_tick: int
    wait_ticks: int
    reach: float  # m
    sector: float  # m
    sector_columns: int
    sector_rows: int
    first_hospital: int  # actions
    first_victim: int
    first_fire: int
    first_sector: int
    actions: int
    first_fire_group: int


class Units(Record):
    """What 1.0 stands for in the observation, and where its places count from."""

    metres: float  # half the map's longer side
    seconds: float  # the longest trip of the slowest type
    water: float  # the largest fire or tank
    seats: float  # the most that a type has
    speed: float  # m/s, the fastest type's
    centre_x: float  # m; not 0 only in a window of a raster
    centre_y: float


class Kind(Record):
    """An agent type."""

    count: int  # at the start
    water: float
    seats: int
    sight: float  # m
    robot: bool


class Group(Record):
    """The laws of a group of fires. For other groups all but the region is zero."""

    left: float  # m, the region
    bottom: float
    right: float
    top: float
    water: float  # puts out a fire at full health
    growth: float  # health a second
    least_health: float  # at the start
    most_health: float
    spacing: float  # m
    spreads: bool
    spread_distance: float  # m
    spread_health: float
    spread_ticks: int


class Depot(Record):
    """A base or a hospital."""

    x: float
    y: float


class Sector(Record):
    x: float  # m, the centre
    y: float
    half_width: float
    half_height: float
    needs_search: bool


class Standpoint(Record):
    """Where one type goes to search one sector."""

    x: float
    y: float
    covers: bool


class Setting(NamedTuple):
    laws: Laws
    units: Units
    roads: Roads
    kinds: Rows[Kind]  # (types,)
    groups: Rows[Group]  # (groups,)
    serves: Flags  # (types, groups) has the tank or seats, and the skills
    habitat: Flags  # (groups, cells) where a fire of the group can spread
    depots: Rows[Depot]  # (first_victim,) by action; row 0 is unused
    sectors: Rows[Sector]  # (sectors,)
    standpoints: Rows[Standpoint]  # (types, sectors)


@inlined
def sector_goal(setting: Setting, kind: int, index: int) -> Goal:
    """Where a type goes to search a sector, and from where it sees all of it."""
    point, box = setting.standpoints[kind, index], setting.sectors[index]
    sight = setting.kinds[kind].sight
    return Goal(point.x, point.y, box.x, box.y, box.half_width, box.half_height, sight)


def ticks_in(seconds: float, tick: float) -> int:
    """The fewest ticks that last at least `seconds`."""
    return math.ceil(min(seconds / tick, 2.0**60) * (1 - ROUNDING))


def build_setting(geography: Geography) -> Setting:
    scenario = geography.scenario
    roads = build_roads(geography)
    kinds = scenario.agents.values()
    groups: list[VictimGroup | FireGroup] = [*scenario.victims.values(), *scenario.fires.values()]
    serves = [
        [kind.water > 0, kind.seats > 0, *(geography.can_serve(name, group) for group in groups)]
        for name, kind in scenario.agents.items()
    ]
    habitat = np.zeros((FIRST_VICTIM_GROUP + len(groups), geography.terrain.size), bool)
    for index, fires in enumerate(scenario.fires.values(), len(habitat) - len(scenario.fires)):
        habitat[index] = geography.habitat(fires).ravel()
    x, y = np.array([(0.0, 0.0), *scenario.map.bases, *scenario.map.hospitals]).T
    return Setting(
        laws=_laws(scenario),
        units=_units(scenario, roads),
        roads=roads,
        kinds=rows(
            Kind,
            len(kinds),
            **{name: [getattr(kind, name) for kind in kinds] for name in Kind.__annotations__},
        ),
        groups=_groups(scenario),
        serves=np.array(serves, bool),
        habitat=habitat,
        depots=rows(Depot, len(x), x=x, y=y),
        sectors=_sectors(geography),
        standpoints=_standpoints(geography),
    )


def _laws(scenario: Scenario) -> Laws:
    rules = scenario.rules
    columns, sector_rows = sector_grid(scenario)
    first_hospital = FIRST_BASE + len(scenario.map.bases)
    first_victim = first_hospital + len(scenario.map.hospitals)
    first_fire = first_victim + sum(group.total for group in scenario.victims.values())
    return row(
        Laws,
        tick=rules.tick,
        time_limit=rules.time_limit,
        last_tick=ticks_in(rules.time_limit, rules.tick),
        wait_ticks=max(1, ticks_in(rules.wait, rules.tick)),
        reach=rules.reach,
        sector=rules.sector,
        sector_columns=columns,
        sector_rows=sector_rows,
        first_hospital=first_hospital,
        first_victim=first_victim,
        first_fire=first_fire,
        first_sector=first_fire + rules.max_fires,
        actions=first_fire + rules.max_fires + columns * sector_rows,
        first_fire_group=FIRST_VICTIM_GROUP + len(scenario.victims),
    )


def _units(scenario: Scenario, roads: Roads) -> Units:
    kinds = scenario.agents.values()
    speeds = column(roads.networks, "top_speed")
    crossing = math.hypot(*scenario.map.size) / speeds[speeds > 0].min()
    water = [kind.water for kind in kinds] + [fires.water for fires in scenario.fires.values()]
    (left, bottom), (right, top) = scenario.map.bounds
    return row(
        Units,
        metres=max(scenario.map.size) / 2,
        seconds=max(crossing, column(roads.networks, "longest_trip").max(), scenario.rules.tick),
        water=max(water) or 1.0,
        seats=max(kind.seats for kind in kinds) or 1,
        speed=speeds.max(),
        centre_x=(left + right) / 2,
        centre_y=(bottom + top) / 2,
    )


def _groups(scenario: Scenario) -> Rows[Group]:
    table = rows(Group, FIRST_VICTIM_GROUP + len(scenario.victims) + len(scenario.fires))
    regions = [None if group.at else group.region for group in scenario.victims.values()]
    regions += [group.region for group in scenario.fires.values()]
    for group, region in zip(table, [None, None, *regions], strict=True):
        (group.left, group.bottom), (group.right, group.top) = region or scenario.map.bounds
    for index, fires in enumerate(scenario.fires.values(), len(table) - len(scenario.fires)):
        group = table[index]
        group.water, group.growth, group.spacing = fires.water, fires.growth, fires.spacing
        group.least_health, group.most_health = fires.health
        group.spreads = fires.spread_distance is not None
        group.spread_distance = fires.spread_distance or 0.0
        group.spread_health = fires.spread_health or 0.0
        group.spread_ticks = ticks_in(fires.spread_interval or 0.0, scenario.rules.tick)
    return table


def _sectors(geography: Geography) -> Rows[Sector]:
    left, bottom, right, top = geography.sectors.T
    return rows(
        Sector,
        len(left),
        x=(left + right) / 2,
        y=(bottom + top) / 2,
        half_width=(right - left) / 2,
        half_height=(top - bottom) / 2,
        needs_search=geography.sectors_to_search(),
    )


def _standpoints(geography: Geography) -> Rows[Standpoint]:
    points, covers = zip(*map(geography.standpoints, geography.scenario.agents), strict=True)
    x, y = np.moveaxis(np.array(points), -1, 0)
    return rows(Standpoint, x.shape, x=x, y=y, covers=covers)
