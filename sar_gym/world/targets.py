"""Targets open and close, and the rules say which agent may take which: the action mask."""

from __future__ import annotations

import math

from sar_gym.jit import helper, inlined
from sar_gym.routing.arrival import Goal, point_goal
from sar_gym.routing.terrain import cell_at, is_open
from sar_gym.routing.travel import trip_time
from sar_gym.world.setting import BASES, FIRST_BASE, HOSPITALS, Setting, sector_goal
from sar_gym.world.state import Agent, State, Target


@inlined
def can_serve(setting: Setting, state: State, index: int, action: int) -> bool:
    """Whether the agent can get to an open target, and has the equipment and skills for it."""
    kind, target = state.agents[index].kind, state.targets[action]
    if len(state.blocked) and state.blocked[index, action]:
        return False
    if action >= setting.laws.first_sector:
        return setting.standpoints[kind, action - setting.laws.first_sector].covers
    return setting.serves[kind, target.group] and setting.roads.room_at[kind, target.cell] >= 0


@inlined
def has_means(setting: Setting, agent: Agent, action: int) -> bool:
    """Whether what the agent has on board gives it a reason to go."""
    laws, kind = setting.laws, setting.kinds[agent.kind]
    if action < laws.first_hospital:
        return agent.water < kind.water
    if action < laws.first_victim:
        return agent.load > 0
    if action < laws.first_fire:
        return agent.load < kind.seats and not agent.stranded
    return action >= laws.first_sector or agent.water > 0


@inlined
def allowed(setting: Setting, state: State, index: int, action: int) -> bool:
    """The mask, for every action but wait."""
    return (
        state.targets[action].open
        and has_means(setting, state.agents[index], action)
        and can_serve(setting, state, index, action)
    )


@inlined
def goal_of(setting: Setting, state: State, kind: int, action: int) -> Goal:
    if action >= setting.laws.first_sector:
        return sector_goal(setting, kind, action - setting.laws.first_sector)
    return point_goal(state.targets[action].x, state.targets[action].y, setting.laws.reach)


@helper
def _time_to_nearest(
    setting: Setting, kind: int, x: float, y: float, first: int, end: int
) -> float:
    """Seconds to the nearest of the bases or hospitals `first` to `end`."""
    least = math.inf
    for action in range(first, end):
        depot = setting.depots[action]
        if is_open(setting.roads, kind, depot.x, depot.y):
            goal = point_goal(depot.x, depot.y, setting.laws.reach)
            least = min(least, trip_time(setting.roads, kind, x, y, goal))
    return least


@helper
def locate(setting: Setting, target: Target, x: float, y: float) -> None:
    grid, units = setting.roads.grid, setting.units
    target.x, target.y, target.cell = x, y, cell_at(grid, x, y)
    # A place on a border is shown just inside its cell, or float32 could round it into the next.
    left = grid.left + target.cell % grid.columns * grid.cell_width
    bottom = grid.bottom + target.cell // grid.columns * grid.cell_height
    hair = 2e-7 * units.metres
    inside_x = min(max(x, left + hair), left + grid.cell_width - hair)
    inside_y = min(max(y, bottom + hair), bottom + grid.cell_height - hair)
    target.shown_x = (inside_x - units.centre_x) / units.metres
    target.shown_y = (inside_y - units.centre_y) / units.metres


@helper
def open_task(setting: Setting, state: State, action: int, group: int, x: float, y: float) -> None:
    """Put a victim or a fire in its slot."""
    laws, target = setting.laws, state.targets[action]
    target.open, target.group = True, group
    locate(setting, target, x, y)
    for index in range(len(state.blocked)):
        state.blocked[index, action] = False
    depots, first, end = HOSPITALS, laws.first_hospital, laws.first_victim
    if action >= laws.first_fire:
        depots, first, end = BASES, FIRST_BASE, laws.first_hospital
    equipped = able = 0
    for kind in range(len(setting.kinds)):
        if setting.serves[kind, depots]:
            equipped += setting.kinds[kind].count
        if setting.serves[kind, group] and setting.roads.room_at[kind, target.cell] >= 0:
            able += setting.kinds[kind].count
            state.onward[kind, action] = _time_to_nearest(setting, kind, x, y, first, end)
    target.servers = able / max(equipped, 1)
    spread_news(state)


@inlined
def close(state: State, action: int) -> None:
    state.targets[action].open = False
    state.mission.target_gone = True


@inlined
def spread_news(state: State) -> None:
    """Every free agent is asked again, also those that had nothing to choose from."""
    for agent in state.agents:
        agent.wake = 0
    state.mission.next_wake = 0
