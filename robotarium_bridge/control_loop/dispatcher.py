"""The control loop's side: hands out tasks from the newest schedule, and never waits for one."""

from __future__ import annotations

import logging
import math
import secrets
from typing import NamedTuple, Protocol

from planners.greedy import Greedy
from robotarium_bridge.control_loop.messages import (
    MalformedMessage,
    ScheduleMessage,
    StateMessage,
    decode_schedule,
    encode_state,
)
from robotarium_bridge.control_loop.replica import news, public_tables
from sar_gym.model.static import WAIT
from sar_gym.world.world import World

# In seconds of the mission.
PATIENCE = 1.0  # for an answer; then the greedy rule takes over
REPEAT = 0.25  # between copies of an unanswered state, since a subscriber misses what came before
HEARTBEAT = 0.5  # between states while no agent needs a task
GREEDY_PER_TICK = 3  # decisions; uncompiled, each takes milliseconds

_log = logging.getLogger("sar_gym")


class Link(Protocol):
    """Carries messages to and from a scheduler. Neither method blocks."""

    def send(self, data: bytes) -> None: ...
    def receive(self) -> list[bytes]: ...


class Request(NamedTuple):
    """The state that awaits its answer."""

    data: bytes
    time: float  # s
    news: tuple[int, ...]
    given: list[tuple[int, int]]  # since then: agent, action


class Dispatcher:
    """An agent with nothing on the schedule stands still until the next one has come."""

    def __init__(self, world: World, link: Link, scenario: str, speed: float = 1.0) -> None:
        """`scenario` is the text that states carry. The mission runs `speed` times real time."""
        names = ("schedules", "stale", "malformed", "scheduled_tasks", "greedy_tasks", "outages")
        self.counts = dict.fromkeys(names, 0)
        self.on_greedy = False
        self._world, self._link, self._scenario = world, link, scenario
        self._patience, self._repeat = PATIENCE * speed, REPEAT * speed
        self._greedy = Greedy(world.briefing)
        self._run, self._sequence = secrets.token_hex(8), 0
        self._request: Request | None = None
        self._sent_at = -math.inf
        self._queues: dict[int, list[int]] = {}
        self._news: tuple[int, ...] = ()  # what was known when the queues were planned
        self._just_in = False  # whether they came in this tick

    def greet(self) -> bool:
        """Before the first tick: send the state, and say whether a scheduler has answered."""
        self._receive()
        if not self.counts["schedules"]:
            self._send()
        return bool(self.counts["schedules"])

    def tick(self) -> None:
        self._receive()
        now = self._world.time
        if self._request and now - self._request.time > self._patience:
            self._request = None
            self._set_greedy(True)
        self._hand_out()
        self._just_in = False
        if self._request:
            due = now - self._sent_at >= self._repeat
        else:
            due = now - self._sent_at >= HEARTBEAT or self._world.asked >= 0
        if due:
            self._send()

    def _send(self) -> None:
        if self._request is None:
            self._sequence += 1
            tables = public_tables(self._world)
            data = encode_state(StateMessage(self._run, self._sequence, self._scenario, tables))
            self._request = Request(data, self._world.time, news(self._world), [])
        self._link.send(self._request.data)
        self._sent_at = self._world.time

    def _receive(self) -> None:
        briefing = self._world.briefing
        for data in self._link.receive():
            try:
                message = decode_schedule(data, briefing.agents, briefing.actions.total)
            except MalformedMessage as error:
                if not self.counts["malformed"]:
                    _log.warning("Dropped a schedule: %s. Further ones are only counted.", error)
                self.counts["malformed"] += 1
                continue
            if self._request and (message.run, message.sequence) == (self._run, self._sequence):
                self._adopt(message, self._request)
            else:
                self.counts["stale"] += 1

    def _adopt(self, message: ScheduleMessage, request: Request) -> None:
        """Take the schedule, less what was given while it was made, if it foresaw all of that."""
        self.counts["schedules"] += 1
        self._request, self._news, self._just_in = None, request.news, True
        self._set_greedy(False)
        queues = enumerate(message.schedule.queues)
        self._queues = {agent: [visit.action for visit in queue] for agent, queue in queues}
        for agent, action in request.given:
            if self._queues[agent][:1] != [action]:
                self._queues = {}
                return
            del self._queues[agent][0]

    def _hand_out(self) -> None:
        world, by_greedy = self._world, 0
        while (agent := world.asked) >= 0:
            if self.on_greedy and by_greedy < GREEDY_PER_TICK:
                action: int | None = self._greedy.act(world.observe())
                by_greedy += 1
            else:
                action = self._next_on_schedule(agent)
            if action is None:
                return
            world.assign(action)
            if action != WAIT:
                self.counts["greedy_tasks" if self.on_greedy else "scheduled_tasks"] += 1
                if self._request:
                    self._request.given.append((agent, action))

    def _next_on_schedule(self, agent: int) -> int | None:
        """News outdates a schedule, but for the tasks that can start as soon as it has come."""
        queue = self._queues.pop(agent, None)
        if not queue or not self._world.allows(queue[0]):
            return None
        if self._news != news(self._world) and (queue[0] == WAIT or not self._just_in):
            return None
        if queue[0] != WAIT:
            self._queues[agent] = queue[1:]
        return queue[0]

    def _set_greedy(self, on_greedy: bool) -> None:
        if on_greedy and not self.on_greedy:
            self.counts["outages"] += 1
            self._queues = {}
            _log.warning(
                "%.1f s: no scheduler answers; the greedy rule takes over.", self._world.time
            )
        if self.on_greedy and not on_greedy:
            _log.warning("%.1f s: the scheduler takes over.", self._world.time)
        self.on_greedy = on_greedy
