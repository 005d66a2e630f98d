"""From a scenario's geography to its static data."""

from __future__ import annotations

import math

import numpy as np

from sar_gym.compiled.records import Ints, Rows, column, read_only, row, rows
from sar_gym.model.static import (
    BASE,
    BASES,
    FIRST_VICTIM_GROUP,
    HOSPITAL,
    HOSPITALS,
    SECTOR,
    SORTS,
    Capabilities,
    Group,
    Parameters,
    Sector,
    StaticData,
    Task,
    Units,
    Viewpoint,
    ticks_in,
)
from sar_gym.routing.build import build_navigation
from sar_gym.routing.graph import NavigationGraph
from sar_gym.scenario.data import FireGroup, ScenarioData, VictimGroup
from sar_gym.scenario.geography import Geography, sector_grid


def build_static(geography: Geography) -> StaticData:
    scenario = geography.scenario
    nav = build_navigation(geography)
    types = scenario.agents.values()
    groups: list[VictimGroup | FireGroup] = [*scenario.victims.values(), *scenario.fires.values()]
    serves = [
        [
            agent_type.water > 0,
            agent_type.seats > 0,
            *(geography.can_serve(name, group) for group in groups),
        ]
        for name, agent_type in scenario.agents.items()
    ]
    habitat = np.zeros((FIRST_VICTIM_GROUP + len(groups), geography.terrain.size), bool)
    for index, fires in enumerate(scenario.fires.values(), len(habitat) - len(scenario.fires)):
        habitat[index] = geography.habitat(fires).ravel()
    area, sectors = scenario.map, _sectors(geography)
    people = sum(group.total for group in scenario.victims.values())
    counts = 1, len(area.bases), len(area.hospitals), people, scenario.rules.max_fires, len(sectors)
    first_action = np.cumsum([0, *counts])
    static = StaticData(
        params=_parameters(scenario, first_action[-1]),
        units=_units(scenario, nav),
        nav=nav,
        types=rows(
            Capabilities,
            len(types),
            **{
                name: [getattr(agent_type, name) for agent_type in types]
                for name in Capabilities.__annotations__
            },
        ),
        groups=_groups(scenario),
        serves=np.array(serves, bool),
        habitat=habitat,
        tasks=_tasks(scenario, sectors, first_action),
        first_action=first_action,
        sectors=sectors,
        viewpoints=_viewpoints(geography),
    )
    return read_only(static)


def _tasks(scenario: ScenarioData, sectors: Rows[Sector], first_action: Ints) -> Rows[Task]:
    sort = np.repeat(SORTS, np.diff(first_action))
    group = np.where(sort == HOSPITAL, HOSPITALS, BASES)
    slot = np.arange(len(sort)) - first_action[sort]
    places = np.zeros((len(sort), 2))
    places[sort == BASE] = np.reshape(scenario.map.bases, (-1, 2))
    places[sort == HOSPITAL] = np.reshape(scenario.map.hospitals, (-1, 2))
    places[sort == SECTOR] = np.column_stack([column(sectors, "x"), column(sectors, "y")])
    return rows(Task, len(sort), x=places[:, 0], y=places[:, 1], group=group, slot=slot, sort=sort)


def _parameters(scenario: ScenarioData, actions: int) -> Parameters:
    rules = scenario.rules
    columns, sector_rows = sector_grid(scenario)
    return row(
        Parameters,
        tick=rules.tick,
        time_limit=rules.time_limit,
        last_tick=ticks_in(rules.time_limit, rules.tick),
        wait_ticks=max(1, ticks_in(rules.wait, rules.tick)),
        reach=rules.reach,
        sector=rules.sector,
        sector_columns=columns,
        sector_rows=sector_rows,
        actions=actions,
        first_fire_group=FIRST_VICTIM_GROUP + len(scenario.victims),
    )


def _units(scenario: ScenarioData, nav: NavigationGraph) -> Units:
    types = scenario.agents.values()
    speeds = column(nav.networks, "top_speed")
    crossing = math.hypot(*scenario.map.size) / speeds[speeds > 0].min()
    water = [agent_type.water for agent_type in types] + [
        fires.water for fires in scenario.fires.values()
    ]
    (left, bottom), (right, top) = scenario.map.bounds
    return row(
        Units,
        metres=max(scenario.map.size) / 2,
        seconds=max(crossing, column(nav.networks, "longest_trip").max(), scenario.rules.tick),
        water=max(water) or 1.0,
        seats=max(agent_type.seats for agent_type in types) or 1,
        speed=speeds.max(),
        centre_x=(left + right) / 2,
        centre_y=(bottom + top) / 2,
    )


def _groups(scenario: ScenarioData) -> Rows[Group]:
    table = rows(Group, FIRST_VICTIM_GROUP + len(scenario.victims) + len(scenario.fires))
    column(table, "size")[FIRST_VICTIM_GROUP:] = 1
    regions = [None if group.at else group.region for group in scenario.victims.values()]
    regions += [group.region for group in scenario.fires.values()]
    for group, region in zip(table, [None, None, *regions], strict=True):
        (group.left, group.bottom), (group.right, group.top) = region or scenario.map.bounds
    for index, fires in enumerate(scenario.fires.values(), len(table) - len(scenario.fires)):
        group = table[index]
        group.size, group.growth, group.spacing = fires.water, fires.growth, fires.spacing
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


def _viewpoints(geography: Geography) -> Rows[Viewpoint]:
    points, covers = zip(*map(geography.viewpoints, geography.scenario.agents), strict=True)
    x, y = np.moveaxis(np.array(points), -1, 0)
    return rows(Viewpoint, x.shape, x=x, y=y, covers=covers)
