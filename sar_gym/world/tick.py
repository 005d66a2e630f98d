"""One tick: the order in which the rules apply."""

from __future__ import annotations

from sar_gym.jit import helper, inlined
from sar_gym.world.changes import change_fleet, change_is_due
from sar_gym.world.fire import burn
from sar_gym.world.motion import move
from sar_gym.world.script import NOBODY, Script
from sar_gym.world.sensing import sense
from sar_gym.world.setting import WAIT, Laws, Setting
from sar_gym.world.state import Agent, State, ended
from sar_gym.world.tasks import ask_next, release, serve


@helper
def run(setting: Setting, script: Script, state: State, least: int, most: int) -> None:
    """Tick `least` to `most` times: until an agent is to be asked, or the episode ends."""
    ticks = 0
    while not ended(setting.laws, state):
        if ticks >= least:
            ask_next(setting, state)
            if state.mission.asked != NOBODY or ticks >= most:
                return
        tick(setting, script, state)
        ticks += 1
    state.mission.asked = NOBODY


@helper
def tick(setting: Setting, script: Script, state: State) -> None:
    state.mission.ticks += 1
    anyone_there = _move_all(setting, state)
    sense(setting, state)
    if anyone_there:
        _serve_all(setting, state)
    if state.mission.target_gone:
        _release_all(state)
    burn(setting, state)
    if change_is_due(script, state):
        change_fleet(setting, script, state)


@inlined
def _within_reach(laws: Laws, agent: Agent) -> bool:
    dx, dy = agent.goal_x - agent.x, agent.goal_y - agent.y
    return dx * dx + dy * dy <= laws.reach * laws.reach


@inlined
def _move_all(setting: Setting, state: State) -> bool:
    anyone_there = False
    for index, agent in enumerate(state.agents):
        if agent.task != WAIT:
            if not agent.driven:
                move(setting.roads, agent, state.corners, index)
            anyone_there |= _within_reach(setting.laws, agent)
    return anyone_there


@inlined
def _serve_all(setting: Setting, state: State) -> None:
    for index in range(len(state.agents)):
        agent = state.agents[index]
        servable = agent.task < setting.laws.first_sector and state.targets[agent.task].open
        if servable and _within_reach(setting.laws, agent):
            serve(setting, state, index)


@inlined
def _release_all(state: State) -> None:
    state.mission.target_gone = False
    for index in range(len(state.agents)):
        task = state.agents[index].task
        if task != WAIT and not state.targets[task].open:
            release(state, index)
