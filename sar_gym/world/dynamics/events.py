"""Events change the fleet in mid-mission: agents fail and join."""

from __future__ import annotations

import math

from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.random import branch
from sar_gym.model.static import WAIT, StaticData
from sar_gym.routing.terrain import length, nearest_open
from sar_gym.world.dynamics.placement import JOINERS, deploy
from sar_gym.world.dynamics.targets import open_task, wake_all
from sar_gym.world.hidden import NOBODY, HiddenData
from sar_gym.world.log import Happening, log_event
from sar_gym.world.state import FAILED, FOUND, WORKING, State, Victim


@inlined
def event_is_due(hidden: HiddenData, state: State) -> bool:
    index = state.mission.next_event
    return index < len(hidden.events) and hidden.events[index].tick <= state.mission.ticks


@helper
def apply_events(static: StaticData, hidden: HiddenData, state: State) -> None:
    """Carry out the events that are due."""
    while event_is_due(hidden, state):
        event = hidden.events[state.mission.next_event]
        state.mission.next_event += 1
        if event.joins != NOBODY:
            stream = branch(branch(state.mission.stream, JOINERS), event.joins)
            deploy(static, hidden, state, event.joins, stream)
            log_event(state, Happening.JOINED, event.joins, WAIT, 0.0)
            wake_all(state)
        for index in range(len(state.agents)):
            if state.agents[index].status == WORKING and state.agents[index].type == event.fails:
                _fail(static, state, index)
                break


@helper
def _fail(static: StaticData, state: State, index: int) -> None:
    agent = state.agents[index]
    log_event(state, Happening.FAILED, index, agent.task, 0.0)
    agent.status, agent.task, agent.cruise_ticks = FAILED, WAIT, 0
    put_down(static, state, index)


@inlined
def put_down(static: StaticData, state: State, index: int) -> None:
    """The agent can take nobody to a hospital any more, so its passengers wait for another."""
    agent = state.agents[index]
    state.mission.carried -= agent.load
    agent.load = 0
    for victim in state.victims:
        if victim.carrier == index:
            victim.status, victim.carrier = FOUND, NOBODY
            _leave_behind(static, state, victim, agent.x, agent.y)
            open_task(static, state, victim.action, victim.group, victim.x, victim.y)
            log_event(state, Happening.DROPPED, index, victim.action, 1.0)
    wake_all(state)


@inlined
def _leave_behind(static: StaticData, state: State, victim: Victim, x: float, y: float) -> None:
    """Put a passenger at the point nearest (x, y) where a working agent can serve it."""
    victim.x, victim.y, least = x, y, math.inf
    for other in state.agents:
        able = other.status == WORKING and not other.stranded
        if able and static.serves[other.type, victim.group]:
            near_x, near_y = nearest_open(static.nav, other.type, x, y)
            distance = length(near_x - x, near_y - y)
            if distance < least:
                victim.x, victim.y, least = near_x, near_y, distance
