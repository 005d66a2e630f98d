"""The named columns of the observation: `obs["tasks"][k, TASK.travel]`.

Lengths, times, water, seats and speeds are in the scenario's units (`Briefing.units`). Places
count from `Briefing.centre`. A column keeps its name, its meaning and its place: new ones go last.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from numpy.typing import NDArray

Observation = dict[str, NDArray[Any]]

BOUND = 16.0  # every value is clipped to this


class TaskColumns(NamedTuple):
    """Row k describes action k as the asked agent sees it. It is all zero if nothing is there."""

    allowed: int  # the action mask
    wait: int  # these six say what the action is
    base: int
    hospital: int
    victim: int
    fire: int
    sector: int
    servable: int  # the agent can get there, and has the equipment and skills
    x: int
    y: int
    travel: int  # time until the agent would be there, if servable; for wait, the time it lasts
    onward: int  # its time from a victim on to a hospital, or from a fire to a base
    need: int  # water for a fire or to fill its tank; a victim's seat; its load; 1 for a sector
    servers: int  # of the starting agents with seats, or with a tank: the share that can serve it
    claims: int  # n / (n + 1) for n agents on their way
    incoming: int  # the water that they bring to a fire
    first_eta: int  # time until the first of them is there
    last_eta: int  # and the last
    health: int  # of a fire
    growth: int  # health in one unit of time
    spreads: int  # 1 if the fire can spread
    cooldown: int  # time until it may try to again
    group: int  # its group's number over the number of groups


class AgentColumns(NamedTuple):
    """One row for each agent. It is all zero until the agent has joined."""

    working: int
    failed: int
    asked: int
    x: int
    y: int
    speed: int  # its type's top speed
    sight: int
    tank: int
    water: int
    seats: int
    load: int
    busy: int  # it has a task
    task: int  # that action over the number of actions
    eta: int  # time until it is there; while it waits, until it is asked again
    goal_x: int  # where it is heading; its own place if nowhere
    goal_y: int
    type: int  # its type's number over the number of types


class MissionColumns(NamedTuple):
    time: int  # over the time limit
    missing: int  # these four are shares of all victims
    waiting: int
    carried: int
    saved: int
    burning: int  # over max_fires
    demand: int  # the water that all fires need, in units, over max_fires
    unsearched: int  # share of the sectors
    pace: int  # the time in which speed 1 covers length 1; a constant
    x: int  # from here on: the asked agent, as in `agents`
    y: int
    speed: int
    tank: int
    water: int
    seats: int
    load: int


TASK = TaskColumns(*range(len(TaskColumns._fields)))
AGENT = AgentColumns(*range(len(AgentColumns._fields)))
MISSION = MissionColumns(*range(len(MissionColumns._fields)))
COLUMNS = {"tasks": TASK._fields, "agents": AGENT._fields, "mission": MISSION._fields}
