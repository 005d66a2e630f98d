"""One tick: the order in which the rules apply."""

from __future__ import annotations

from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import SECTOR, WAIT, StaticData
from sar_gym.world.dynamics.events import apply_events, event_is_due
from sar_gym.world.dynamics.fire import burn
from sar_gym.world.dynamics.motion import cruise, move
from sar_gym.world.dynamics.sensing import sense
from sar_gym.world.dynamics.service import ask_next, finish_task, release
from sar_gym.world.hidden import NOBODY, HiddenData
from sar_gym.world.state import Agent, State, ended


@helper
def run(static: StaticData, hidden: HiddenData, state: State, least: int, most: int) -> None:
    """Tick `least` to `most` times: until an agent is to be asked, or the episode ends."""
    ticks = 0
    while not ended(static.params, state):
        if ticks >= least:
            ask_next(static, state)
            if state.mission.asked != NOBODY or ticks >= most:
                return
        tick(static, hidden, state)
        ticks += 1
    state.mission.asked = NOBODY


@inlined
def tick(static: StaticData, hidden: HiddenData, state: State) -> None:
    state.mission.ticks += 1
    anyone_there = _move_all(static, state)
    sense(static, state)
    if anyone_there:
        _serve_all(static, state)
    if state.mission.target_gone:
        _release_all(state)
    burn(static, state)
    if event_is_due(hidden, state):
        apply_events(static, hidden, state)


@inlined
def _is_within(reach: float, agent: Agent) -> bool:
    dx, dy = agent.goal_x - agent.x, agent.goal_y - agent.y
    return dx * dx + dy * dy <= reach * reach


@inlined
def _move_all(static: StaticData, state: State) -> bool:
    seconds, reach, anyone_there = static.params.tick, static.params.reach, False
    for index, agent in enumerate(state.agents):
        if agent.cruise_ticks:
            cruise(agent, seconds)
        elif agent.task != WAIT:
            if not agent.driven:
                move(static.nav, state, index, reach)
            anyone_there |= _is_within(reach, agent)
    return anyone_there


@inlined
def _serve_all(static: StaticData, state: State) -> None:
    for index in range(len(state.agents)):
        agent = state.agents[index]
        task = state.tasks[agent.task]
        if task.open and task.sort != SECTOR and _is_within(static.params.reach, agent):
            finish_task(static, state, index)


@inlined
def _release_all(state: State) -> None:
    state.mission.target_gone = False
    for index in range(len(state.agents)):
        task = state.agents[index].task
        if task != WAIT and not state.tasks[task].open:
            release(state, index)
