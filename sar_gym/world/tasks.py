"""The life of a task: an agent is asked, is given one, serves it or is released from it."""

from __future__ import annotations

from sar_gym.jit import helper, inlined
from sar_gym.routing.travel import trip_time
from sar_gym.world.log import Happening, note
from sar_gym.world.script import NOBODY
from sar_gym.world.setting import FIRST_BASE, WAIT, Setting
from sar_gym.world.state import CARRIED, NEVER, SAVED, WORKING, State, now
from sar_gym.world.targets import allowed, close, goal_of


@inlined
def ask_next(setting: Setting, state: State) -> None:
    """Find the first free agent that is due and has something to choose from."""
    mission = state.mission
    mission.asked = NOBODY
    if mission.ticks < mission.next_wake:
        return
    soonest = NEVER
    for index in range(len(state.agents)):
        agent = state.agents[index]
        if agent.task != WAIT or agent.status != WORKING:
            continue
        if agent.wake <= mission.ticks:
            for action in range(FIRST_BASE, setting.laws.actions):
                if allowed(setting, state, index, action):
                    mission.asked = index
                    return
            agent.wake = NEVER  # only news can give it a choice
        soonest = min(soonest, agent.wake)
    mission.next_wake = soonest


@helper
def give(setting: Setting, state: State, action: int) -> bool:
    """Give the asked agent its task. False if the action was masked, and so counted as wait."""
    index = state.mission.asked
    if index == NOBODY:
        return action == WAIT
    agent = state.agents[index]
    if action == WAIT or not allowed(setting, state, index, action):
        agent.wake = state.mission.ticks + setting.laws.wait_ticks
        return action == WAIT
    goal = goal_of(setting, state, agent.kind, action)
    seconds = trip_time(setting.roads, agent.kind, agent.x, agent.y, goal)
    agent.task, agent.goal_x, agent.goal_y, agent.astray = action, goal.x, goal.y, True
    agent.arrival = now(setting.laws, state.mission) + seconds
    note(state, Happening.GIVEN, index, action, seconds)
    return True


@helper
def serve(setting: Setting, state: State, index: int) -> None:
    """The agent is within reach of its open target."""
    laws, agent = setting.laws, state.agents[index]
    if agent.task < laws.first_hospital:
        tank = setting.kinds[agent.kind].water
        note(state, Happening.REFILLED, index, agent.task, tank - agent.water)
        agent.water = tank
    elif agent.task < laws.first_victim:
        _deliver(state, index)
    elif agent.task < laws.first_fire:
        _pick_up(state, index)
    else:
        _pour(setting, state, index)
    _set_free(state, index)


@inlined
def release(state: State, index: int) -> None:
    note(state, Happening.RELEASED, index, state.agents[index].task, 0.0)
    _set_free(state, index)


@inlined
def _set_free(state: State, index: int) -> None:
    state.agents[index].task, state.agents[index].wake = WAIT, 0
    state.mission.next_wake = 0


@inlined
def _deliver(state: State, index: int) -> None:
    agent = state.agents[index]
    hospital = state.targets[agent.task]
    for victim in state.victims:
        if victim.carrier == index:
            victim.status, victim.carrier = SAVED, NOBODY
            victim.x, victim.y = hospital.x, hospital.y
    note(state, Happening.DELIVERED, index, agent.task, float(agent.load))
    state.mission.carried -= agent.load
    state.mission.saved += agent.load
    agent.load = 0


@inlined
def _pick_up(state: State, index: int) -> None:
    agent = state.agents[index]
    victim = state.victims[state.targets[agent.task].victim]
    victim.status, victim.carrier = CARRIED, index
    agent.load += 1
    state.mission.carried += 1
    note(state, Happening.PICKED_UP, index, agent.task, 1.0)
    close(state, agent.task)


@inlined
def _pour(setting: Setting, state: State, index: int) -> None:
    agent = state.agents[index]
    fire = state.fires[agent.task - setting.laws.first_fire]
    full = setting.groups[state.targets[agent.task].group].water
    need = full * fire.health
    poured = min(agent.water, need)
    agent.water -= poured
    fire.health = (need - poured) / full
    note(state, Happening.POURED, index, agent.task, poured)
    if fire.health == 0:
        state.mission.burning -= 1
        note(state, Happening.OUT, index, agent.task, 0.0)
        close(state, agent.task)
