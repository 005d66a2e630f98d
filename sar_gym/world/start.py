"""The start of an episode."""

from __future__ import annotations

from numbers import Integral

from sar_gym.jit import helper, inlined
from sar_gym.records import Bits
from sar_gym.scenario.model import ScenarioError
from sar_gym.world.chance import branch, uniform
from sar_gym.world.changes import change_fleet
from sar_gym.world.fire import ignite
from sar_gym.world.log import Happening, note
from sar_gym.world.placement import (
    FIRE_HEALTH,
    FIRE_LUCK,
    NEXT_EPISODE,
    VICTIMS,
    draw_point,
    place_fires,
    place_fleet,
)
from sar_gym.world.script import NOBODY, Script
from sar_gym.world.sensing import sector_at, sense
from sar_gym.world.setting import BASES, FIRST_BASE, HOSPITALS, WAIT, Setting
from sar_gym.world.state import HIDDEN, Mission, State
from sar_gym.world.targets import locate, open_task

_NO_ROOM = "the fires or the robots found no room: widen their region, or lower the spacing"


def seed_stream(seed: int) -> Bits:
    """What to put in `Mission.stream` so that the next episode is this seed's."""
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"a seed is a whole number from 0 up, not {seed!r}")
    return int(seed) % 2**64


@helper
def start(setting: Setting, script: Script, state: State) -> None:
    """Begin the episode after the one whose stream the state holds."""
    _clear(setting, state)
    if not (place_fleet(setting, script, state) and place_fires(setting, script, state)):
        raise ScenarioError(_NO_ROOM)
    _hide_victims(setting, script, state)
    _light_fires(setting, script, state)
    sense(setting, state)
    change_fleet(setting, script, state)


@helper
def _clear(setting: Setting, state: State) -> None:
    laws = setting.laws
    _clear_mission(state.mission)
    for agent in state.agents:
        agent.x = agent.y = agent.water = agent.blind = 0.0
        agent.load, agent.task, agent.wake = 0, WAIT, 0
        agent.driven = agent.stranded = False
    state.blocked.fill(False)
    for fire in state.fires:
        fire.health = 0.0
    for target in state.targets:
        target.open, target.group, target.x, target.y = False, 0, 0.0, 0.0
    for action in range(FIRST_BASE, laws.first_victim):
        target, depot = state.targets[action], setting.depots[action]
        target.open, target.group = True, BASES if action < laws.first_hospital else HOSPITALS
        locate(setting, target, depot.x, depot.y)
    for index in range(len(setting.sectors)):
        target, sector = state.targets[laws.first_sector + index], setting.sectors[index]
        target.open = sector.needs_search and len(state.victims) > 0
        locate(setting, target, sector.x, sector.y)
        state.mission.unsearched += target.open
        state.hideouts[index] = NOBODY


@inlined
def _clear_mission(mission: Mission) -> None:
    mission.stream = branch(mission.stream, NEXT_EPISODE)
    mission.ticks = mission.next_wake = mission.next_change = mission.logged = 0
    mission.found = mission.carried = mission.saved = mission.unsearched = 0
    mission.burning = mission.started = mission.spreads_blocked = 0


@helper
def _hide_victims(setting: Setting, script: Script, state: State) -> None:
    stream = branch(state.mission.stream, VICTIMS)
    for person in range(len(state.victims)):
        victim, origin = state.victims[person], script.victims[person]
        victim.status, victim.group = HIDDEN, origin.sort
        victim.action, victim.carrier = WAIT, NOBODY
        victim.x, victim.y = draw_point(script.patches, origin, branch(stream, person))
        column, row = sector_at(setting.laws, setting.roads.grid, victim.x, victim.y)
        sector = row * setting.laws.sector_columns + column
        victim.neighbour, state.hideouts[sector] = state.hideouts[sector], person


@helper
def _light_fires(setting: Setting, script: Script, state: State) -> None:
    stream = state.mission.stream
    for slot in range(len(script.fires)):
        action = setting.laws.first_fire + slot
        target = state.targets[action]
        group = setting.groups[target.group]
        share = uniform(branch(stream, FIRE_HEALTH), slot)
        health = group.least_health + share * (group.most_health - group.least_health)
        ignite(setting, state, slot, group, health, branch(branch(stream, FIRE_LUCK), slot))
        open_task(setting, state, action, target.group, target.x, target.y)
        note(state, Happening.IGNITED, NOBODY, action, health)
