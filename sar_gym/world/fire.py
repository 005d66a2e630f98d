"""Fires grow and spread."""

from __future__ import annotations

import math

from sar_gym.jit import helper, inlined
from sar_gym.records import Bits
from sar_gym.routing.terrain import cell_at, length
from sar_gym.world.chance import branch, uniform
from sar_gym.world.log import Happening, note
from sar_gym.world.script import NOBODY
from sar_gym.world.setting import Group, Setting
from sar_gym.world.state import NEVER, State
from sar_gym.world.targets import open_task

DIRECTIONS = 8  # tried for one spread


@inlined
def burn(setting: Setting, state: State) -> None:
    ripe, left, ticks = False, state.mission.burning, state.mission.ticks
    for fire in state.fires:
        if left == 0:
            break
        if fire.health > 0:
            left -= 1
            fire.health = min(fire.health + fire.growth, 1.0)
            ripe |= (fire.health == 1) & (fire.next_try <= ticks)
    if ripe:
        _spread(setting, state)


@inlined
def ignite(
    setting: Setting, state: State, slot: int, group: Group, health: float, stream: Bits
) -> None:
    fire = state.fires[slot]
    fire.health, fire.growth = health, group.growth * setting.laws.tick
    fire.stream, fire.tries = stream, 0
    # Not in the tick in which it starts.
    fire.next_try = state.mission.ticks + 1 if group.spreads else NEVER
    state.mission.burning += 1
    state.mission.started += 1


@helper
def _spread(setting: Setting, state: State) -> None:
    mission = state.mission
    for slot in range(len(state.fires)):
        fire, parent = state.fires[slot], state.targets[setting.laws.first_fire + slot]
        group = setting.groups[parent.group]
        if fire.health < 1 or fire.next_try > mission.ticks:
            continue
        stream = branch(fire.stream, fire.tries)
        fire.tries += 1
        fire.next_try = mission.ticks + group.spread_ticks
        if mission.burning == len(state.fires):
            mission.spreads_blocked += 1
            continue
        for attempt in range(DIRECTIONS):
            angle = 2 * math.pi * uniform(stream, attempt)
            x = parent.x + group.spread_distance * math.cos(angle)
            y = parent.y + group.spread_distance * math.sin(angle)
            if _can_catch(setting, state, parent.group, x, y):
                free = 0
                while state.fires[free].health > 0:
                    free += 1
                action = setting.laws.first_fire + free
                ignite(setting, state, free, group, group.spread_health, branch(stream, DIRECTIONS))
                open_task(setting, state, action, parent.group, x, y)
                note(state, Happening.SPREAD, NOBODY, action, group.spread_health)
                break


@inlined
def _can_catch(setting: Setting, state: State, number: int, x: float, y: float) -> bool:
    group = setting.groups[number]
    if not (group.left <= x <= group.right and group.bottom <= y <= group.top):
        return False
    # A spread_distance equal to the spacing must not fail by rounding.
    spacing = group.spacing * (1 - 1e-9)
    for action in range(setting.laws.first_fire, setting.laws.first_sector):
        other = state.targets[action]
        if other.open and length(other.x - x, other.y - y) < spacing:
            return False
    return setting.habitat[number, cell_at(setting.roads.grid, x, y)]
