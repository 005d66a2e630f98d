"""Agents find victims and search sectors."""

from __future__ import annotations

from sar_gym.jit import helper, inlined
from sar_gym.routing.roads import Grid
from sar_gym.routing.terrain import length
from sar_gym.world.log import Happening, note
from sar_gym.world.script import NOBODY
from sar_gym.world.setting import Laws, Setting
from sar_gym.world.state import FOUND, HIDDEN, WORKING, Agent, State
from sar_gym.world.targets import close, open_task

# An agent only nears its standpoint, so a sector that just fits must count a hair early.
_GENEROUS = 1 + 1e-9


@inlined
def sector_at(laws: Laws, grid: Grid, x: float, y: float) -> tuple[int, int]:
    """The column and row of the sector under a point, or nearest to it."""
    column = min(max((x - grid.left) / laws.sector, 0.0), laws.sector_columns - 1.0)
    row = min(max((y - grid.bottom) / laws.sector, 0.0), laws.sector_rows - 1.0)
    return int(column), int(row)


@inlined
def sense(setting: Setting, state: State) -> None:
    if state.mission.found == len(state.victims):
        return
    seen = False
    for agent in state.agents:
        if agent.blind <= 0 and agent.status == WORKING:
            seen |= _look(setting, state, agent)
    if seen:
        _report(setting, state)


@helper
def _look(setting: Setting, state: State, agent: Agent) -> bool:
    """Scan the sectors around the agent, and work out how far it can go before it must again."""
    laws, grid = setting.laws, setting.roads.grid
    sight = setting.kinds[agent.kind].sight * _GENEROUS
    nearest = sight + laws.sector / 4  # m to the next thing to see, as far as this scan tells
    left, bottom = sector_at(laws, grid, agent.x - nearest, agent.y - nearest)
    right, top = sector_at(laws, grid, agent.x + nearest, agent.y + nearest)
    seen = False
    for row in range(bottom, top + 1):
        for index in range(row * laws.sector_columns + left, row * laws.sector_columns + right + 1):
            if state.targets[laws.first_sector + index].open:
                box = setting.sectors[index]
                farthest = length(
                    abs(box.x - agent.x) + box.half_width, abs(box.y - agent.y) + box.half_height
                )
                if farthest <= sight:
                    close(state, laws.first_sector + index)
                    state.mission.unsearched -= 1
                else:
                    nearest = min(nearest, farthest)
            person = state.hideouts[index]
            while person != NOBODY:
                victim = state.victims[person]
                if victim.status == HIDDEN:
                    distance = length(victim.x - agent.x, victim.y - agent.y)
                    if distance <= sight:
                        victim.seen = seen = True
                    else:
                        nearest = min(nearest, distance)
                person = victim.neighbour
    agent.blind = nearest - sight * _GENEROUS
    return seen


@helper
def _report(setting: Setting, state: State) -> None:
    laws, mission = setting.laws, state.mission
    for person in range(len(state.victims)):
        victim = state.victims[person]
        if victim.seen:
            victim.status, victim.seen = FOUND, False
            victim.action = laws.first_victim + mission.found
            mission.found += 1
            state.targets[victim.action].victim = person
            open_task(setting, state, victim.action, victim.group, victim.x, victim.y)
            note(state, Happening.FOUND, NOBODY, victim.action, 1.0)
    if mission.found == len(state.victims):
        mission.unsearched = 0
        for action in range(laws.first_sector, laws.actions):
            close(state, action)
