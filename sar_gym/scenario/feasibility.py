"""Refuses worlds that cannot start, or that no planner could finish on some seed."""

from __future__ import annotations

import numpy as np

from sar_gym.records import Floats
from sar_gym.scenario.consistency import groups, inside
from sar_gym.scenario.crowding import Crowd, overcrowded
from sar_gym.scenario.gates import Rooms
from sar_gym.scenario.geography import Cells, Geography
from sar_gym.scenario.limits import within
from sar_gym.scenario.mistake import Key, Mistake, suggest
from sar_gym.scenario.model import (
    ROBOT_SPACING,
    FireGroup,
    Point,
    Scenario,
    ScenarioError,
    VictimGroup,
)
from sar_gym.scenario.sight import check_sight
from sar_gym.scenario.water import check_water

Group = VictimGroup | FireGroup


def check_feasibility(scenario: Scenario) -> None:
    tasks = {key: group for key, group in groups(scenario) if group.total}
    if not tasks:
        cure = "Give a group of victims or fires a count above 0."
        raise Mistake(("victims",), f"there is no victim and no fire, so nothing to do. {cure}")
    geography = Geography(scenario)
    _check_routes(geography)
    _check_fleet(geography)
    places = {}
    for key, group in tasks.items():
        _check_equipment(geography, key, group)
        places[key] = _places(geography, key, group)
    fires = {key: group for key, group in tasks.items() if isinstance(group, FireGroup)}
    _check_fire_spacing(fires, places)
    check_water(geography, fires)
    check_sight(geography, {key: boxes for key, boxes in places.items() if key not in fires})


def _check_routes(geography: Geography) -> None:
    try:
        pairs = sum(len(Rooms(geography, name).nodes) ** 2 for name in geography.scenario.agents)
    except ScenarioError as error:  # it names its own key
        raise Mistake((), str(error)) from None
    cure = "Use a coarser map, larger patches of each terrain or fewer agent types"
    within("pairs of waypoints", pairs, ("map", "rows"), cure)


def _check_fleet(geography: Geography) -> None:
    agents = geography.scenario.agents
    if not geography.fleet():
        raise Mistake(("agents",), "the fleet is empty. Give an agent type a count above 0.")
    robots = []
    for name in geography.fleet(joiners=True):
        if not geography.reachable(name).any():
            cure = "Give it a speed above 0 on a terrain there, or move map.start."
            raise Mistake(("agents", name, "speed"), f"all of the start zone is closed. {cure}")
        if agents[name].robot:
            key = ("agents", name, "count")
            robots.append(Crowd(key, agents[name].count, geography.starts(name), ROBOT_SPACING))
    if crowd := overcrowded(robots):
        total = sum(robot.things for robot in robots)
        problem = f"{total} robots do not reliably fit the start zone {ROBOT_SPACING} m apart"
        cure = f"Lower the count, enlarge map.start, or set agents.{crowd.key[1]}.robot to false."
        raise Mistake(crowd.key, f"{problem}. {cure}")


def _ever_works(scenario: Scenario, name: str) -> bool:
    """False for a type with no agents, or whose agents all fail as the episode starts."""
    joins = sum(event.join == name for event in scenario.events)
    fails = sum(event.fail == name and event.time == 0 for event in scenario.events)
    return scenario.agents[name].count + joins > fails


def _check_equipment(geography: Geography, key: Key, group: Group) -> None:
    """Some agent has the seat or the tank, the skills and the way to a hospital."""
    scenario = geography.scenario
    fleet = {name: kind for name, kind in scenario.agents.items() if _ever_works(scenario, name)}
    tool = "water" if isinstance(group, FireGroup) else "seats"
    equipped = [kind for kind in fleet.values() if getattr(kind, tool)]
    if not equipped:
        cure = f"Give `{tool}` to a type whose count is above 0, or remove the group."
        raise Mistake(key, f"no working agent has {tool} for these. {cure}")
    skills = dict.fromkeys(skill for kind in fleet.values() for skill in kind.skills)
    cure = f"Add to the `skills` of a type that has {tool} and a count above 0."
    for need in group.needs:
        if need not in skills:
            hint = f" {suggest(need, skills)}" if skills else ""
            raise Mistake((*key, "needs"), f"no agent has the skill {need!r}. {cure}{hint}")
    if not any(set(group.needs) <= set(kind.skills) for kind in equipped):
        problem = f"no one agent has {tool} and {' and '.join(map(repr, group.needs))}"
        raise Mistake((*key, "needs"), f"{problem}. {cure}")
    if not any(geography.can_serve(name, group) for name in fleet):
        problem = f"no agent that can carry victims.{key[1]} can get to a hospital"
        raise Mistake(("map", "hospitals"), f"{problem}. Put one on terrain that it can reach.")


def _places(geography: Geography, key: Key, group: Group) -> Floats:
    """The boxes in which the group's tasks may lie; a fixed place is a box with no area."""
    if group.at:
        servable = geography.servable(group, geography.fleet(joiners=True))
        for point in group.at:
            _check_fixed_place(geography, (*key, "at"), group, point, servable)
        return np.tile(group.at, 2)
    boxes = geography.placements(group)
    if len(boxes):
        return boxes
    wanted = [k for k, name in enumerate(geography.terrains) if name in group.on]
    if group.on and not len(geography.patches(np.isin(geography.terrain, wanted), group.region)):
        problem = f"there is no {' or '.join(group.on)} in the group's region"
        raise Mistake((*key, "on"), f"{problem}. Name another terrain, or change `region`.")
    cure = "Change `region` or `on`, or give such a type a speed on the terrain in the way."
    raise Mistake((*key, "region"), f"no agent that can serve these can reach any of it. {cure}")


def _check_fixed_place(
    geography: Geography, key: Key, group: Group, point: Point, servable: Cells
) -> None:
    cell = geography.cell_of(point)
    terrain = geography.terrains[geography.terrain[cell]]
    if not servable[cell]:
        problem = f"no agent that can serve these can reach {list(point)}, on {terrain!r}"
        cure = "Move it, or give such a type a speed on the terrain in the way."
        raise Mistake(key, f"{problem}. {cure}")
    if isinstance(group, FireGroup):
        return  # its region and terrains say where it spreads
    if group.region and not inside(point, group.region):
        raise Mistake(key, f"{list(point)} is outside the group's `region`. Remove one of the two.")
    if group.on and terrain not in group.on:
        raise Mistake(key, f"{list(point)} is on {terrain!r}, not in `on`. Remove one of the two.")


def _check_fire_spacing(fires: dict[Key, FireGroup], places: dict[Key, Floats]) -> None:
    crowds = [Crowd(key, f.total, places[key], f.spacing, bool(f.at)) for key, f in fires.items()]
    if crowd := overcrowded(crowds):
        problem = f"the region is too small to keep {crowd.things} reliably apart from all fires"
        cure = "Lower `spacing` or `count`, or enlarge `region`."
        raise Mistake((*crowd.key, "spacing"), f"{problem}. {cure}")
