"""The life of a task: an agent is asked, is given one, serves it or is released from it."""

from __future__ import annotations

from sar_gym.compiled.jit import helper, inlined
from sar_gym.model.static import BASE, FIRST_TASK, HOSPITAL, VICTIM, WAIT, StaticData
from sar_gym.model.tasks import payload_of, serve, set_payload
from sar_gym.routing.travel import trip_time
from sar_gym.world.dynamics.targets import allowed, close, goal_of
from sar_gym.world.hidden import NOBODY
from sar_gym.world.log import Happening, log_event
from sar_gym.world.state import CARRIED, NEVER, SAVED, WORKING, State, TaskState, now


@inlined
def ask_next(static: StaticData, state: State) -> None:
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
            for action in range(FIRST_TASK, static.params.actions):
                if allowed(static, state, index, action):
                    mission.asked = index
                    return
            agent.wake = NEVER  # only news can give it a choice
        soonest = min(soonest, agent.wake)
    mission.next_wake = soonest


@helper
def give(static: StaticData, state: State, action: int) -> bool:
    """Give the asked agent its task. False if the action was masked, and so counted as wait."""
    index = state.mission.asked
    if index == NOBODY:
        return action == WAIT
    agent = state.agents[index]
    if action == WAIT or not allowed(static, state, index, action):
        agent.wake = state.mission.ticks + static.params.wait_ticks
        return action == WAIT
    goal = goal_of(static, agent.type, state.tasks[action])
    seconds = trip_time(static.nav, agent.type, agent.x, agent.y, goal)
    agent.task, agent.goal_x, agent.goal_y, agent.needs_route = action, goal.x, goal.y, True
    agent.arrival = now(static.params, state.mission) + seconds
    log_event(state, Happening.GIVEN, index, action, seconds)
    return True


@helper
def finish_task(static: StaticData, state: State, index: int) -> None:
    """The agent is within reach of its open task. The task model says what comes of it."""
    agent = state.agents[index]
    action, task = agent.task, state.tasks[agent.task]
    service = serve(task, task.demand, static.types[agent.type], payload_of(agent))
    set_payload(agent, service.payload)
    task.demand = service.demand
    if task.sort == BASE:
        log_event(state, Happening.REFILLED, index, action, service.amount)
    elif task.sort == HOSPITAL:
        _deliver(state, index, task)
        log_event(state, Happening.DELIVERED, index, action, service.amount)
    elif task.sort == VICTIM:
        victim = state.victims[task.victim]
        victim.status, victim.carrier = CARRIED, index
        state.mission.carried += 1
        log_event(state, Happening.PICKED_UP, index, action, service.amount)
        close(state, action)
    else:
        log_event(state, Happening.POURED, index, action, service.amount)
        if task.demand == 0:
            state.mission.burning -= 1
            log_event(state, Happening.OUT, index, action, 0.0)
            close(state, action)
    _set_free(state, index)


@inlined
def release(state: State, index: int) -> None:
    log_event(state, Happening.RELEASED, index, state.agents[index].task, 0.0)
    _set_free(state, index)


@inlined
def _set_free(state: State, index: int) -> None:
    agent = state.agents[index]
    agent.task, agent.wake, agent.cruise_ticks = WAIT, 0, 0
    state.mission.next_wake = 0


@inlined
def _deliver(state: State, index: int, hospital: TaskState) -> None:
    for victim in state.victims:
        if victim.carrier == index:
            victim.status, victim.carrier = SAVED, NOBODY
            victim.x, victim.y = hospital.x, hospital.y
            state.mission.carried -= 1
            state.mission.saved += 1
