"""The task model: who may start what, what service does, and how demand changes with time.

The world's tick and the plan evaluator both call these functions, and have no such rule of their
own. Each is pure. Seconds, and the scenario's unit of water.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from sar_gym.compiled.jit import inlined
from sar_gym.compiled.records import Int32, Record
from sar_gym.model.static import BASE, FIRE, HOSPITAL, VICTIM, Capabilities, StaticData, Task


class Payload(NamedTuple):
    """What an agent has on board. Planners pass it on whole, and leave its fields to this file."""

    water: float
    load: int  # people


class Loaded(Record):
    """A record that stores a `Payload`."""

    water: float
    load: Int32


class Service(NamedTuple):
    """What comes of one agent's visit."""

    payload: Payload
    demand: float  # that is left
    amount: float  # the water or the people that changed hands


@inlined
def payload_of(record: Loaded) -> Payload:
    return Payload(record.water, record.load + 0)  # compiled, the sum widens it to 64 bits


@inlined
def set_payload(record: Loaded, payload: Payload) -> None:
    record.water, record.load = payload


@inlined
def is_depot(sort: int) -> bool:
    """A depot is always open, and has no demand."""
    return (sort == BASE) | (sort == HOSPITAL)


@inlined
def is_shared(sort: int) -> bool:
    """Whether the task can take several visits, whose effect depends on their times."""
    return sort == FIRE


@inlined
def depot_for(sort: int) -> int:
    """The sort of depot at which an agent regains the means for such a task."""
    return BASE if sort == FIRE else HOSPITAL


@inlined
def can_serve(static: StaticData, agent_type: int, group: int, cell: int) -> bool:
    """Whether the type has the equipment and skills for a group's task, and can get to its cell."""
    return static.serves[agent_type, group] and static.nav.patch_at[agent_type, cell] >= 0


@inlined
def gains_from(depot: int, capabilities: Capabilities, payload: Payload) -> bool:
    """Whether a depot of that sort would change what an agent has on board."""
    return payload.water < capabilities.water if depot == BASE else payload.load > 0


@inlined
def can_start(task: Task, capabilities: Capabilities, payload: Payload) -> bool:
    """Whether what an agent has on board allows a task that it can serve."""
    if is_depot(task.sort):
        return gains_from(task.sort, capabilities, payload)
    if task.sort == VICTIM:
        return payload.load + task.size <= capabilities.seats
    return task.sort != FIRE or payload.water > 0


@inlined
def serve(task: Task, demand: float, capabilities: Capabilities, payload: Payload) -> Service:
    """An agent that can start the task does it. `demand` is the task's at that moment."""
    water, load = payload
    if task.sort == BASE:
        return Service(Payload(capabilities.water, load), demand, capabilities.water - water)
    if task.sort == HOSPITAL:
        return Service(Payload(water, 0), demand, float(load))
    if task.sort == VICTIM:
        return Service(Payload(water, load + int(task.size)), 0.0, task.size)
    need = task.size * demand
    poured = min(water, need)
    return Service(Payload(water - poured, load), (need - poured) / task.size, poured)


@inlined
def demand_at(task: Task, demand: float, seconds: float) -> float:
    """What a demand has become after so long without service."""
    return min(demand + task.growth * seconds, 1.0)


@inlined
def tries_to_spread(demand: float, cooldown: float) -> bool:
    """For a fire that can spread. `cooldown` is what is left of its `spread_interval`."""
    return demand >= 1 and cooldown <= 0


@inlined
def time_to_spread(task: Task, demand: float, cooldown: float) -> float:
    """Seconds until `demand_at` makes `tries_to_spread` true; infinite if it never does."""
    if demand >= 1:
        return max(cooldown, 0.0)
    return max((1 - demand) / task.growth, cooldown) if task.growth > 0 else math.inf


@inlined
def mission_cost(seconds: float) -> float:
    """What a mission has cost so far. The reward of a step is minus what the step adds to this."""
    return seconds
