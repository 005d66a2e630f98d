"""The fleet changes in mid-mission: agents fail and join."""

from __future__ import annotations

import math

from sar_gym.jit import helper, inlined
from sar_gym.routing.terrain import length, nearest_open
from sar_gym.world.chance import branch
from sar_gym.world.log import Happening, note
from sar_gym.world.placement import JOINERS, enlist
from sar_gym.world.script import NOBODY, Script
from sar_gym.world.setting import WAIT, Setting
from sar_gym.world.state import FAILED, FOUND, WORKING, State, Victim
from sar_gym.world.targets import open_task, spread_news


@inlined
def change_is_due(script: Script, state: State) -> bool:
    index = state.mission.next_change
    return index < len(script.changes) and script.changes[index].tick <= state.mission.ticks


@helper
def change_fleet(setting: Setting, script: Script, state: State) -> None:
    """Carry out the events that are due."""
    while change_is_due(script, state):
        change = script.changes[state.mission.next_change]
        state.mission.next_change += 1
        if change.joins != NOBODY:
            stream = branch(branch(state.mission.stream, JOINERS), change.joins)
            enlist(setting, script, state, change.joins, stream)
            note(state, Happening.JOINED, change.joins, WAIT, 0.0)
            spread_news(state)
        for index in range(len(state.agents)):
            if state.agents[index].status == WORKING and state.agents[index].kind == change.fails:
                _fail(setting, state, index)
                break


@helper
def _fail(setting: Setting, state: State, index: int) -> None:
    agent = state.agents[index]
    note(state, Happening.FAILED, index, agent.task, 0.0)
    agent.status, agent.task = FAILED, WAIT
    put_down(setting, state, index)


@inlined
def put_down(setting: Setting, state: State, index: int) -> None:
    """The agent can take nobody to a hospital any more, so its passengers wait for another."""
    agent = state.agents[index]
    state.mission.carried -= agent.load
    agent.load = 0
    for victim in state.victims:
        if victim.carrier == index:
            victim.status, victim.carrier = FOUND, NOBODY
            _leave_behind(setting, state, victim, agent.x, agent.y)
            open_task(setting, state, victim.action, victim.group, victim.x, victim.y)
            note(state, Happening.DROPPED, index, victim.action, 1.0)
    spread_news(state)


@inlined
def _leave_behind(setting: Setting, state: State, victim: Victim, x: float, y: float) -> None:
    """Put a passenger at the point nearest (x, y) where a working agent can serve it."""
    victim.x, victim.y, least = x, y, math.inf
    for other in state.agents:
        able = other.status == WORKING and not other.stranded
        if able and setting.serves[other.kind, victim.group]:
            near_x, near_y = nearest_open(setting.roads, other.kind, x, y)
            distance = length(near_x - x, near_y - y)
            if distance < least:
                victim.x, victim.y, least = near_x, near_y, distance
