"""The scheduler's side: states in, schedules out. It knows nothing of how they travel."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from planners.base import Planner
from planners.lookahead.replanner import Replanner
from planners.schedule import Schedule, Visit
from robotarium_bridge.control_loop.messages import (
    MalformedMessage,
    ScheduleMessage,
    StateMessage,
    decode_state,
    encode_schedule,
)
from robotarium_bridge.control_loop.replica import load_tables
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import TASK
from sar_gym.model.static import WAIT
from sar_gym.scenario.model import Scenario
from sar_gym.world.world import World

REFRESH = 0.4  # s of the mission, after which a plan is made anew
BATCH = 0.3  # s of wall clock, after which the agents that are still free must ask again

_log = logging.getLogger("sar_gym")


class Scheduler:
    """Follows one mission after another, with a new planner for each."""

    def __init__(
        self,
        build: Callable[[Briefing], Planner],
        read_scenario: Callable[[str], Scenario],
        opening: float = 0.0,
    ) -> None:
        """`opening` is the seconds that a first schedule may take, as the start is held for it."""
        self._opening = opening
        self.counts = dict.fromkeys(("answered", "stale", "malformed"), 0)
        self._build, self._read_scenario = build, read_scenario
        self._mission: tuple[str, str] | None = None  # its run and its scenario
        self._sequence, self._reply = -1, b""

    def answer(self, messages: Iterable[bytes]) -> bytes | None:
        """The schedule for the newest usable state of `messages`, which come oldest first."""
        reply = None
        for data in reversed(list(messages)):
            try:
                state = decode_state(data)
                same_mission = (state.run, state.scenario) == self._mission
                if reply is not None or (same_mission and state.sequence < self._sequence):
                    self.counts["stale"] += 1
                    continue
                if not same_mission:
                    self._begin(state)
                if state.sequence != self._sequence:  # else the last reply was lost, or is late
                    load_tables(self._world, state.tables)
                    spare = 0.0 if same_mission or self._world.time else self._opening
                    answer = ScheduleMessage(state.run, state.sequence, self._plan(spare))
                    self._sequence, self._reply = state.sequence, encode_schedule(answer)
                    self.counts["answered"] += 1
                reply = self._reply
            except MalformedMessage as error:
                if not self.counts["malformed"]:
                    _log.warning("Dropped a state: %s. Further ones are only counted.", error)
                self.counts["malformed"] += 1
        return reply

    def _begin(self, state: StateMessage) -> None:
        world = World(self._read_scenario(state.scenario))
        world.reset(0)
        load_tables(world, state.tables)
        self._world, self._planner = world, self._build(world.briefing)
        self._planner.reset()
        self._mission, self._sequence = (state.run, state.scenario), state.sequence - 1

    def _plan(self, spare: float) -> Schedule:
        """A task for each agent that is free now, then whatever else the planner foresees.

        It may take `spare` seconds more than usual.
        """
        world, planner = self._world, self._planner
        if isinstance(planner, Replanner) and world.time - planner.schedule.made_at >= REFRESH:
            planner.replan(world.observe())
        began = time.monotonic()
        first: dict[int, tuple[Visit, ...]] = {}
        while world.asked >= 0 and time.monotonic() - began < BATCH + spare:
            agent, observation = world.asked, world.observe()
            with _more_time(planner, spare and began + spare - time.monotonic()):
                action = planner.act(observation)
            action = int(action) if world.assign(action) else WAIT
            row, units = observation["tasks"][action], world.briefing.units
            arrival = world.time + row[TASK.travel] * units.seconds
            first[agent] = (Visit(action, arrival, *row[[TASK.x, TASK.y]] * units.metres),)
        ahead = getattr(planner, "schedule", None)
        later = ahead.queues if ahead else ((),) * world.briefing.agents
        queues = tuple(first.get(agent, ()) + queue for agent, queue in enumerate(later))
        return Schedule(world.time, queues)


@contextmanager
def _more_time(planner: Any, seconds: float) -> Iterator[None]:
    """Raise the planner's `deadline` to so many seconds for a while, if it has a shorter one."""
    usual = getattr(planner, "deadline", None)
    if not isinstance(usual, float) or usual >= seconds:
        yield
        return
    planner.deadline = seconds
    try:
        yield
    finally:
        planner.deadline = usual
