"""Write what the team knows into the observation. `columns` says what each value means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.jit import COMPILED, helper, inlined
from sar_gym.records import Floats32
from sar_gym.routing.travel import trip_time
from sar_gym.world.columns import AGENT, BOUND, MISSION, TASK
from sar_gym.world.script import NOBODY
from sar_gym.world.setting import FIRST_BASE, WAIT, Setting
from sar_gym.world.state import ABSENT, NEVER, WORKING, Agent, Mission, State, now
from sar_gym.world.targets import can_serve, goal_of, has_means


class Sheets(NamedTuple):
    """The arrays of one observation."""

    mask: NDArray[np.int8]  # (actions,)
    tasks: Floats32  # (actions, len(TASK))
    agents: Floats32  # (agents, len(AGENT))
    mission: Floats32  # (len(MISSION),)


class _Per(NamedTuple):
    """One over each unit, worked out once because dividing is slow."""

    metre: float
    second: float
    water: float
    seat: float
    speed: float
    action: float
    kind: float
    group: float


@helper
def observe(setting: Setting, state: State, out: Sheets) -> None:
    laws, mission, per = setting.laws, state.mission, _per_unit(setting)
    mask, tasks, agents = out.mask, out.tasks, out.agents
    mask.fill(0)
    _erase(tasks)
    _erase(agents)
    out.mission.fill(0)
    mask[WAIT] = tasks[WAIT, TASK.allowed] = tasks[WAIT, TASK.wait] = tasks[WAIT, TASK.servable] = 1
    tasks[WAIT, TASK.travel] = _duration(per, laws.wait_ticks * laws.tick)
    demand, targets = 0.0, state.targets
    for action in range(FIRST_BASE, laws.actions if mission.unsearched else laws.first_sector):
        if targets[action].open:
            demand += _describe_target(setting, state, per, action, tasks[action])
            if mission.asked != NOBODY:
                mask[action] = _describe_trip(setting, state, per, action, tasks[action])
    for index, agent in enumerate(state.agents):
        if agent.status != ABSENT:
            _describe_agent(setting, mission, per, agent, agents[index])
        if agent.task != WAIT:
            _add_claim(agents[index], tasks[agent.task])
    _describe_mission(setting, state, demand, out.mission)
    if mission.asked != NOBODY:
        _describe_asked(agents[mission.asked], out.mission)


@inlined
def _erase(table: Floats32) -> None:
    if COMPILED:  # this loop becomes one memset, where `fill` would go row by row
        for index in range(table.size):
            table.flat[index] = 0
    else:
        table.fill(0)


@inlined
def _per_unit(setting: Setting) -> _Per:
    units = setting.units
    return _Per(
        1 / units.metres,
        1 / units.seconds,
        1 / units.water,
        1 / units.seats,
        1 / units.speed,
        1 / setting.laws.actions,
        1 / len(setting.kinds),
        1 / len(setting.groups),
    )


@inlined
def _duration(per: _Per, seconds: float) -> float:
    return min(max(seconds, 0.0) * per.second, BOUND)


@inlined
def _describe_target(
    setting: Setting, state: State, per: _Per, action: int, row: Floats32
) -> float:
    """The columns that are the same for every agent. Returns the water that it needs, in units."""
    laws, target = setting.laws, state.targets[action]
    row[TASK.x], row[TASK.y] = target.shown_x, target.shown_y
    if action >= laws.first_sector:
        row[TASK.sector] = row[TASK.need] = 1
        return 0.0
    row[TASK.group] = target.group * per.group
    if action < laws.first_hospital:
        row[TASK.base] = 1
    elif action < laws.first_victim:
        row[TASK.hospital] = 1
    elif action < laws.first_fire:
        row[TASK.victim], row[TASK.need], row[TASK.servers] = 1, per.seat, target.servers
    else:
        fire, group = state.fires[action - laws.first_fire], setting.groups[target.group]
        row[TASK.fire], row[TASK.health], row[TASK.spreads] = 1, fire.health, group.spreads
        row[TASK.servers] = target.servers
        row[TASK.need] = need = group.water * fire.health * per.water
        row[TASK.growth] = min(group.growth * setting.units.seconds, BOUND)
        if fire.tries:
            row[TASK.cooldown] = _duration(per, (fire.next_try - state.mission.ticks) * laws.tick)
        return need
    return 0.0


@inlined
def _describe_trip(setting: Setting, state: State, per: _Per, action: int, row: Floats32) -> bool:
    """The columns that depend on who is asked. Returns whether the action is allowed."""
    if not can_serve(setting, state, state.mission.asked, action):
        return False
    laws, agent = setting.laws, state.agents[state.mission.asked]
    goal = goal_of(setting, state, agent.kind, action)
    seconds = trip_time(setting.roads, agent.kind, agent.x, agent.y, goal)
    allowed = has_means(setting, agent, action)
    row[TASK.allowed], row[TASK.servable], row[TASK.travel] = allowed, 1, _duration(per, seconds)
    if action < laws.first_hospital:
        row[TASK.need] = (setting.kinds[agent.kind].water - agent.water) * per.water
    elif action < laws.first_victim:
        row[TASK.need] = agent.load * per.seat
    elif action < laws.first_sector:
        row[TASK.onward] = _duration(per, state.onward[agent.kind, action])
    return allowed


@inlined
def _describe_agent(
    setting: Setting, mission: Mission, per: _Per, agent: Agent, row: Floats32
) -> None:
    laws, units, kind = setting.laws, setting.units, setting.kinds[agent.kind]
    row[AGENT.working if agent.status == WORKING else AGENT.failed] = 1
    row[AGENT.x] = row[AGENT.goal_x] = (agent.x - units.centre_x) * per.metre
    row[AGENT.y] = row[AGENT.goal_y] = (agent.y - units.centre_y) * per.metre
    row[AGENT.speed] = setting.roads.networks[agent.kind].top_speed * per.speed
    row[AGENT.sight] = min(kind.sight * per.metre, BOUND)
    row[AGENT.tank], row[AGENT.water] = kind.water * per.water, agent.water * per.water
    row[AGENT.seats], row[AGENT.load] = kind.seats * per.seat, agent.load * per.seat
    row[AGENT.type] = agent.kind * per.kind
    if agent.task != WAIT:
        row[AGENT.busy], row[AGENT.task] = 1, agent.task * per.action
        row[AGENT.eta] = _duration(per, agent.arrival - now(laws, mission))
        row[AGENT.goal_x] = (agent.goal_x - units.centre_x) * per.metre
        row[AGENT.goal_y] = (agent.goal_y - units.centre_y) * per.metre
    elif agent.status == WORKING and agent.wake != NEVER:
        row[AGENT.eta] = _duration(per, (agent.wake - mission.ticks) * laws.tick)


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
