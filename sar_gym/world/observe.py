"""Write what the team knows into the observation. `columns` says what each value means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.jit import helper, inlined
from sar_gym.records import Floats32
from sar_gym.world.columns import AGENT, BOUND, MISSION, TASK
from sar_gym.world.script import NOBODY
from sar_gym.world.setting import FIRST_BASE, WAIT, Setting
from sar_gym.world.state import ABSENT, NEVER, WORKING, Agent, State, now
from sar_gym.world.targets import can_serve, goal_of, has_means
from sar_gym.world.travel import trip_time


class Sheets(NamedTuple):
    """The arrays of one observation."""

    mask: NDArray[np.int8]  # (actions,)
    tasks: Floats32  # (actions, len(TASK))
    agents: Floats32  # (agents, len(AGENT))
    mission: Floats32  # (len(MISSION),)


@helper
def observe(setting: Setting, state: State, out: Sheets) -> None:
    _zero(out)
    laws = setting.laws
    out.mask[WAIT] = 1
    out.tasks[WAIT, TASK.allowed] = out.tasks[WAIT, TASK.wait] = 1
    out.tasks[WAIT, TASK.servable] = 1
    out.tasks[WAIT, TASK.travel] = _duration(setting, laws.wait_ticks * laws.tick)
    demand, end = 0.0, laws.actions if state.mission.unsearched else laws.first_sector
    for action in range(FIRST_BASE, end):
        if state.targets[action].open:
            demand += _describe_target(setting, state, action, out.tasks[action])
            if state.mission.asked != NOBODY:
                out.mask[action] = _describe_trip(setting, state, action, out.tasks[action])
    for index in range(len(state.agents)):
        agent = state.agents[index]
        if agent.status != ABSENT:
            _describe_agent(setting, state, agent, out.agents[index])
        if agent.task != WAIT:
            _add_claim(out.agents[index], out.tasks[agent.task])
    _describe_mission(setting, state, demand, out.mission)
    if state.mission.asked != NOBODY:
        _describe_asked(out.agents[state.mission.asked], out.mission)


@inlined
def _zero(out: Sheets) -> None:
    for action in range(len(out.mask)):
        out.mask[action] = 0
    for index in range(out.tasks.size):
        out.tasks.flat[index] = 0
    for index in range(out.agents.size):
        out.agents.flat[index] = 0
    for index in range(len(MISSION)):
        out.mission[index] = 0


@inlined
def _duration(setting: Setting, seconds: float) -> float:
    return min(max(seconds, 0.0) / setting.units.seconds, BOUND)


@inlined
def _describe_target(setting: Setting, state: State, action: int, row: Floats32) -> float:
    """The columns that are the same for every agent. Returns the water that it needs, in units."""
    laws, units, target = setting.laws, setting.units, state.targets[action]
    row[TASK.x], row[TASK.y] = target.shown_x, target.shown_y
    if action >= laws.first_sector:
        row[TASK.sector] = row[TASK.need] = 1
        return 0.0
    row[TASK.group] = target.group / len(setting.groups)
    if action < laws.first_hospital:
        row[TASK.base] = 1
    elif action < laws.first_victim:
        row[TASK.hospital] = 1
    elif action < laws.first_fire:
        row[TASK.victim], row[TASK.need], row[TASK.servers] = 1, 1 / units.seats, target.servers
    else:
        fire, group = state.fires[action - laws.first_fire], setting.groups[target.group]
        row[TASK.fire], row[TASK.health], row[TASK.spreads] = 1, fire.health, group.spreads
        row[TASK.servers] = target.servers
        row[TASK.need] = need = group.water * fire.health / units.water
        row[TASK.growth] = min(group.growth * units.seconds, BOUND)
        if fire.tries:
            row[TASK.cooldown] = _duration(
                setting, (fire.next_try - state.mission.ticks) * laws.tick
            )
        return need
    return 0.0


@inlined
def _describe_trip(setting: Setting, state: State, action: int, row: Floats32) -> bool:
    """The columns that depend on who is asked. Returns whether the action is allowed."""
    if not can_serve(setting, state, state.mission.asked, action):
        return False
    laws, agent = setting.laws, state.agents[state.mission.asked]
    goal = goal_of(setting, state, agent.kind, action)
    seconds = trip_time(setting.roads, agent.kind, agent.x, agent.y, goal)
    row[TASK.servable], row[TASK.travel] = 1, _duration(setting, seconds)
    if action < laws.first_hospital:
        row[TASK.need] = (setting.kinds[agent.kind].water - agent.water) / setting.units.water
    elif action < laws.first_victim:
        row[TASK.need] = agent.load / setting.units.seats
    elif action < laws.first_sector:
        row[TASK.onward] = _duration(setting, state.onward[agent.kind, action])
    row[TASK.allowed] = allowed = has_means(setting, agent, action)
    return allowed


@inlined
def _describe_agent(setting: Setting, state: State, agent: Agent, row: Floats32) -> None:
    laws, units, kind = setting.laws, setting.units, setting.kinds[agent.kind]
    per_metre, per_water, per_seat = 1 / units.metres, 1 / units.water, 1 / units.seats
    row[AGENT.working if agent.status == WORKING else AGENT.failed] = 1
    row[AGENT.x] = row[AGENT.goal_x] = agent.x * per_metre
    row[AGENT.y] = row[AGENT.goal_y] = agent.y * per_metre
    row[AGENT.speed] = setting.roads.networks[agent.kind].top_speed * (1 / units.speed)
    row[AGENT.sight] = min(kind.sight * per_metre, BOUND)
    row[AGENT.tank], row[AGENT.water] = kind.water * per_water, agent.water * per_water
    row[AGENT.seats], row[AGENT.load] = kind.seats * per_seat, agent.load * per_seat
    row[AGENT.type] = agent.kind * (1 / len(setting.kinds))
    if agent.task != WAIT:
        row[AGENT.busy], row[AGENT.task] = 1, agent.task * (1 / laws.actions)
        row[AGENT.eta] = _duration(setting, agent.arrival - now(laws, state.mission))
        row[AGENT.goal_x], row[AGENT.goal_y] = agent.goal_x * per_metre, agent.goal_y * per_metre
    elif agent.status == WORKING and agent.wake != NEVER:
        row[AGENT.eta] = _duration(setting, (agent.wake - state.mission.ticks) * laws.tick)


@inlined
def _add_claim(agent: Floats32, task: Floats32) -> None:
    eta = agent[AGENT.eta]
    task[TASK.first_eta] = min(task[TASK.first_eta], eta) if task[TASK.claims] else eta
    task[TASK.last_eta] = max(task[TASK.last_eta], eta)
    task[TASK.claims] = 1 / (2 - float(task[TASK.claims]))  # n / (n + 1) for the next n
    if task[TASK.fire]:
        task[TASK.incoming] = min(task[TASK.incoming] + agent[AGENT.water], BOUND)


@inlined
def _describe_mission(setting: Setting, state: State, demand: float, row: Floats32) -> None:
    mission, people, slots = state.mission, max(len(state.victims), 1), max(len(state.fires), 1)
    row[MISSION.time] = now(setting.laws, mission) / setting.laws.time_limit
    row[MISSION.missing] = (len(state.victims) - mission.found) / people
    row[MISSION.waiting] = (mission.found - mission.carried - mission.saved) / people
    row[MISSION.carried], row[MISSION.saved] = mission.carried / people, mission.saved / people
    row[MISSION.burning], row[MISSION.demand] = mission.burning / slots, demand / slots
    row[MISSION.unsearched] = mission.unsearched / len(setting.sectors)
    row[MISSION.pace] = setting.units.metres / (setting.units.speed * setting.units.seconds)


@inlined
def _describe_asked(agent: Floats32, mission: Floats32) -> None:
    agent[AGENT.asked] = 1
    mission[MISSION.x], mission[MISSION.y] = agent[AGENT.x], agent[AGENT.y]
    mission[MISSION.speed] = agent[AGENT.speed]
    mission[MISSION.tank], mission[MISSION.water] = agent[AGENT.tank], agent[AGENT.water]
    mission[MISSION.seats], mission[MISSION.load] = agent[AGENT.seats], agent[AGENT.load]
