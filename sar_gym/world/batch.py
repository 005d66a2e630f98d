"""Many worlds in one compiled call, resets included."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.jit import inlined, kernel
from sar_gym.records import Flags, Floats, Floats32, Ints, Record, Rows
from sar_gym.reference import by_reference
from sar_gym.threads import next_lot
from sar_gym.world.kernels import RESET, Outcome, advance
from sar_gym.world.script import Script
from sar_gym.world.setting import Setting
from sar_gym.world.state import NEVER, State, States, now

Stack = tuple[NDArray[np.int8], Floats32, Floats32, Floats32]  # `Sheets`, with the world first


class Info(Record):
    time: float
    victims_found: int
    victims_saved: int
    fires_burning: int
    fires_started: int
    spreads_blocked: int
    agent: int
    invalid_action: bool


class Results(NamedTuple):
    """Each has the world as its first axis."""

    observations: Stack
    infos: Rows[Info]
    rewards: Floats
    terminated: Flags
    truncated: Flags


class Endings(NamedTuple):
    """How episodes end. A world that is reset in the same step leaves its last word here."""

    steps: Ints  # of each world's episode so far
    step_limit: int
    same_step: bool
    observations: Stack
    infos: Rows[Info]


class Batch(NamedTuple):
    """What stays from one step to the next."""

    setting: Setting
    script: Script
    states: States
    endings: Endings


@kernel
def advance_worlds(batch: Batch, actions: Ints, results: Results, lots: Ints, thread: int) -> None:
    """Give each world its action, which may be RESET or NO_ACTION. `batch` comes by reference."""
    while True:
        first, end = next_lot(lots, thread)
        if first == end:
            return
        for world in range(first, end):
            _advance_world(batch, world, actions[world], by_reference(results))


@inlined
def _advance_world(batch: Batch, world: int, action: int, results: Results) -> None:
    states, endings, out = batch.states, batch.endings, _sheets(results.observations, world)
    state = by_reference(
        State(  # `state_of`, spelled out because numba cannot return a record in a tuple
            states.mission[world],
            states.agents[world],
            states.targets[world],
            states.victims[world],
            states.fires[world],
            states.hideouts[world],
            states.onward[world],
            states.blocked[world],
            states.corners[world],
            states.journal[world],
        )
    )
    before = now(batch.setting.laws, state.mission)
    while True:
        ticks = (0, NEVER if action >= 0 else 0)
        outcome = advance(batch.setting, batch.script, state, action, ticks, out)
        _record(outcome, results.infos[world])
        if action == RESET:
            endings.steps[world] = 0
        if action < 0:
            return
        endings.steps[world] += 1
        terminated = outcome[1]
        truncated = outcome[2] or endings.steps[world] >= endings.step_limit
        results.rewards[world] = before - results.infos[world].time
        results.terminated[world], results.truncated[world] = terminated, truncated
        if not (endings.same_step and (terminated or truncated)):
            return
        _record(outcome, endings.infos[world])
        _copy(out, _sheets(endings.observations, world))
        action = RESET


@inlined
def _sheets(stack: Stack, world: int) -> Stack:
    mask, tasks, agents, mission = stack
    return mask[world], tasks[world], agents[world], mission[world]


@inlined
def _copy(source: Stack, copy: Stack) -> None:
    _copy_array(source[0], copy[0])
    _copy_array(source[1], copy[1])
    _copy_array(source[2], copy[2])
    _copy_array(source[3], copy[3])


@inlined
def _copy_array(source: NDArray[np.generic], copy: NDArray[np.generic]) -> None:
    for index in range(source.size):
        copy.flat[index] = source.flat[index]


@inlined
def _record(outcome: Outcome, info: Info) -> None:
    (
        info.time,
        info.victims_found,
        info.victims_saved,
        info.fires_burning,
        info.fires_started,
        info.spreads_blocked,
        info.agent,
        info.invalid_action,
    ) = outcome[0]
