"""A live mission without the waiting: each answer comes as late as its CPU time makes it."""

from __future__ import annotations

import time
from typing import Any

from robotarium_bridge.control_loop.dispatcher import Dispatcher
from robotarium_bridge.control_loop.live import result_of
from robotarium_bridge.control_loop.scheduler import Scheduler
from robotarium_bridge.driver import Driver
from sar_gym.world.world import World


class DelayedLink:
    """A scheduler in this process. It takes no state while it is busy with one."""

    def __init__(self, world: World, scheduler: Scheduler) -> None:
        self._world, self._scheduler = world, scheduler
        self._replies: list[bytes] = []
        self._due = 0.0  # s of the mission
        self.first_answer: float | None = None  # s that it took; the start is held for it

    def send(self, data: bytes) -> None:
        if self._replies:
            return
        began = time.process_time()
        self._replies = [self._scheduler.answer([data]) or b""]
        spent = time.process_time() - began
        if self.first_answer is None:
            self.first_answer = spent
        else:
            self._due = self._world.time + spent

    def receive(self) -> list[bytes]:
        if self._world.time < self._due:
            return []
        replies, self._replies = self._replies, []
        return replies


def fast_forward(driver: Driver, scheduler: Scheduler) -> dict[str, Any]:
    """How the mission would go in real time, if no tick overran. `held` is the start's delay."""
    world = driver.world
    link = DelayedLink(world, scheduler)
    dispatcher = Dispatcher(world, link, "")
    dispatcher.greet()
    while not (world.terminated or world.truncated):
        dispatcher.tick()
        world.tick(driver.drive())
    return result_of(driver, dispatcher) | {"held": link.first_answer}
