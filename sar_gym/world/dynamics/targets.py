"""Tasks open and close, and the task model says which agent may take which: the action mask."""

from __future__ import annotations

import math

from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import (
    BASE,
    BASES,
    HOSPITALS,
    SECTOR,
    VICTIM,
    StaticData,
    Task,
    actions_of,
    sector_goal,
)
from sar_gym.model.tasks import can_serve, can_start, depot_for, payload_of
from sar_gym.routing.arrival import Goal, point_goal
from sar_gym.routing.terrain import cell_at, is_open
from sar_gym.routing.travel import trip_time
from sar_gym.world.state import Agent, State, TaskState


@inlined
def is_servable(static: StaticData, state: State, index: int, action: int) -> bool:
    """Whether the agent can get to an open task, and has the equipment and skills for it."""
    agent_type, task = state.agents[index].type, state.tasks[action]
    if len(state.blocked) and state.blocked[index, action]:
        return False
    if task.sort == SECTOR:
        return static.viewpoints[agent_type, task.slot].covers
    return can_serve(static, agent_type, task.group, task.cell)


@inlined
def has_means(static: StaticData, agent: Agent, task: TaskState) -> bool:
    if agent.stranded and task.sort == VICTIM:
        return False
    return can_start(task, static.types[agent.type], payload_of(agent))


@inlined
def allowed(static: StaticData, state: State, index: int, action: int) -> bool:
    """The mask, for every action but wait."""
    task = state.tasks[action]
    return (
        task.open
        and has_means(static, state.agents[index], task)
        and is_servable(static, state, index, action)
    )


@inlined
def goal_of(static: StaticData, agent_type: int, task: Task) -> Goal:
    if task.sort == SECTOR:
        return sector_goal(static, agent_type, task.slot)
    return point_goal(task.x, task.y, static.params.reach)


@helper
def _time_to_nearest(static: StaticData, agent_type: int, start: Task, sort: int) -> float:
    """Seconds to the nearest depot of a sort."""
    least = math.inf
    for action in actions_of(static, sort):
        depot = static.tasks[action]
        if is_open(static.nav, agent_type, depot.x, depot.y):
            goal = goal_of(static, agent_type, depot)
            least = min(least, trip_time(static.nav, agent_type, start.x, start.y, goal))
    return least


@helper
def locate(static: StaticData, task: TaskState, x: float, y: float) -> None:
    grid, units = static.nav.grid, static.units
    task.x, task.y, task.cell = x, y, cell_at(grid, x, y)
    # A place on a border is shown just inside its cell, or float32 could round it into the next.
    left = grid.left + task.cell % grid.columns * grid.cell_width
    bottom = grid.bottom + task.cell // grid.columns * grid.cell_height
    hair = 2e-7 * units.metres
    inside_x = min(max(x, left + hair), left + grid.cell_width - hair)
    inside_y = min(max(y, bottom + hair), bottom + grid.cell_height - hair)
    task.shown_x = (inside_x - units.centre_x) / units.metres
    task.shown_y = (inside_y - units.centre_y) / units.metres


@helper
def open_task(
    static: StaticData, state: State, action: int, group: int, x: float, y: float
) -> None:
    """Put a victim or a fire in its slot, with the whole of its demand."""
    task, shared = state.tasks[action], static.groups[group]
    task.open, task.group = True, group
    task.size, task.demand, task.growth = shared.size, 1.0, shared.growth
    locate(static, task, x, y)
    for index in range(len(state.blocked)):
        state.blocked[index, action] = False
    depot, equipped, able = depot_for(task.sort), 0, 0
    for agent_type, capabilities in enumerate(static.types):
        if static.serves[agent_type, BASES if depot == BASE else HOSPITALS]:
            equipped += capabilities.count
        if can_serve(static, agent_type, group, task.cell):
            able += capabilities.count
            state.onward[agent_type, action] = _time_to_nearest(static, agent_type, task, depot)
    task.servers = able / max(equipped, 1)
    wake_all(state)


@inlined
def close(state: State, action: int) -> None:
    state.tasks[action].open = False
    state.mission.target_gone = True


@inlined
def wake_all(state: State) -> None:
    """Every free agent is asked again, also those that had nothing to choose from."""
    for agent in state.agents:
        agent.wake = 0
    state.mission.next_wake = 0
