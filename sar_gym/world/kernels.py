"""The ways into the compiled world. All of them share `advance`, so the rules compile once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from sar_gym.jit import kernel
from sar_gym.records import Floats32
from sar_gym.reference import by_reference
from sar_gym.routing.travel import trip_time
from sar_gym.world.observe import Sheets, observe
from sar_gym.world.script import Script
from sar_gym.world.setting import WAIT, Setting
from sar_gym.world.start import start
from sar_gym.world.state import State, finished, now
from sar_gym.world.targets import goal_of
from sar_gym.world.tasks import give
from sar_gym.world.tick import run

RESET, NO_ACTION = -1, -2  # in place of an action

# time, victims found and saved, fires burning and started, spreads blocked, asked, invalid action
Report = tuple[float, int, int, int, int, int, int, bool]
Outcome = tuple[Report, bool, bool, int]  # then terminated, truncated, free rows of the journal


@kernel
def advance(
    setting: Setting,
    script: Script,
    state: State,
    action: int,
    ticks: tuple[int, int],
    out: tuple[NDArray[np.int8], Floats32, Floats32, Floats32],
) -> Outcome:
    """Take an action, run the (least, most) ticks, and observe into `out` unless it is empty.

    The first three come by reference.
    """
    mission, valid = state.mission, True
    if action == RESET:
        start(setting, script, state)
    elif action != NO_ACTION:
        valid = give(setting, state, action)
    run(setting, script, state, ticks[0], ticks[1])
    if len(out[0]):
        observe(setting, state, by_reference(Sheets(*out)))
    report = (
        now(setting.laws, mission),
        mission.found,
        mission.saved,
        mission.burning,
        mission.started,
        mission.spreads_blocked,
        mission.asked,
        not valid,
    )
    truncated = not finished(state) and mission.ticks >= setting.laws.last_tick
    return report, finished(state), truncated, len(state.journal) - mission.logged


@kernel
def put(setting: Setting, state: State, index: int, x: float, y: float) -> None:
    """Give an agent a place from outside."""
    agent = state.agents[index]
    agent.x, agent.y, agent.blind, agent.astray = x, y, 0.0, True
    if agent.task != WAIT:
        goal = goal_of(setting, state, agent.kind, agent.task)
        seconds = trip_time(setting.roads, agent.kind, x, y, goal)
        agent.arrival = now(setting.laws, state.mission) + seconds
