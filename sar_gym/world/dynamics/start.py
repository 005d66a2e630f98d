"""The start of an episode."""

from __future__ import annotations

from hashlib import sha256
from numbers import Integral

from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.random import branch, uniform
from sar_gym.compiled.records import Bits
from sar_gym.model.static import FIRE, SECTOR, WAIT, StaticData, action_of
from sar_gym.model.tasks import is_depot
from sar_gym.scenario.model import ScenarioError
from sar_gym.world.dynamics.events import apply_events
from sar_gym.world.dynamics.fire import ignite
from sar_gym.world.dynamics.placement import (
    FIRE_HEALTH,
    FIRE_LUCK,
    NEXT_EPISODE,
    VICTIMS,
    draw_point,
    place_fires,
    place_fleet,
)
from sar_gym.world.dynamics.sensing import sector_at, sense
from sar_gym.world.dynamics.targets import locate, open_task
from sar_gym.world.hidden import NOBODY, HiddenData
from sar_gym.world.log import Happening, log_event
from sar_gym.world.state import HIDDEN, Mission, State

_NO_ROOM = "the fires or the robots found no room: widen their region, or lower the spacing"


def seed_stream(seed: int) -> Bits:
    """What to put in `Mission.stream` so that the next episode is this seed's."""
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"a seed is a whole number from 0 up, not {seed!r}")
    if (seed := int(seed)) < 2**64:
        return seed
    return int.from_bytes(sha256(hex(seed).encode()).digest()[:8], "big")  # so that all bits count


@helper
def start(static: StaticData, hidden: HiddenData, state: State) -> None:
    """Begin the episode after the one whose stream the state holds."""
    _clear(static, state)
    if not (place_fleet(static, hidden, state) and place_fires(static, hidden, state)):
        raise ScenarioError(_NO_ROOM)
    _hide_victims(static, hidden, state)
    _light_fires(static, hidden, state)
    sense(static, state)
    apply_events(static, hidden, state)


@helper
def _clear(static: StaticData, state: State) -> None:
    _clear_mission(state.mission)
    for agent in state.agents:
        agent.x = agent.y = agent.water = agent.clearance = 0.0
        agent.load, agent.task, agent.wake, agent.cruise_ticks = 0, WAIT, 0, 0
        agent.driven = agent.stranded = False
    state.blocked.fill(False)
    state.first_hidden.fill(NOBODY)
    for action, task in enumerate(state.tasks):
        blank = static.tasks[action]
        task.sort, task.slot, task.group, task.demand = blank.sort, blank.slot, blank.group, 0.0
        task.open = is_depot(task.sort)
        if task.sort == SECTOR:
            task.open = static.sectors[task.slot].needs_search and len(state.victims) > 0
            state.mission.unsearched += task.open
        locate(static, task, blank.x, blank.y)


@inlined
def _clear_mission(mission: Mission) -> None:
    mission.stream = branch(mission.stream, NEXT_EPISODE)
    mission.ticks = mission.next_wake = mission.next_event = mission.logged = 0
    mission.found = mission.carried = mission.saved = mission.unsearched = 0
    mission.burning = mission.started = mission.spreads_blocked = 0
    mission.charged = 0.0


@helper
def _hide_victims(static: StaticData, hidden: HiddenData, state: State) -> None:
    stream = branch(state.mission.stream, VICTIMS)
    for person in range(len(state.victims)):
        victim, placement = state.victims[person], hidden.victims[person]
        victim.status, victim.group = HIDDEN, placement.group
        victim.action, victim.carrier = WAIT, NOBODY
        victim.x, victim.y = draw_point(hidden.boxes, placement, branch(stream, person))
        column, row = sector_at(static.params, static.nav.grid, victim.x, victim.y)
        sector = row * static.params.sector_columns + column
        victim.neighbour, state.first_hidden[sector] = state.first_hidden[sector], person


@helper
def _light_fires(static: StaticData, hidden: HiddenData, state: State) -> None:
    stream = state.mission.stream
    for slot in range(len(hidden.fires)):
        action = action_of(static, FIRE, slot)
        task = state.tasks[action]
        group = static.groups[task.group]
        share = uniform(branch(stream, FIRE_HEALTH), slot)
        health = group.least_health + share * (group.most_health - group.least_health)
        open_task(static, state, action, task.group, task.x, task.y)
        ignite(static, state, task, health, branch(branch(stream, FIRE_LUCK), slot))
        log_event(state, Happening.IGNITED, NOBODY, action, health)
