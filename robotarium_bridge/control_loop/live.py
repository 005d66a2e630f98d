"""The control loop: one mission in real time, with the scheduler somewhere else."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from robotarium_bridge.control_loop.dispatcher import Dispatcher
from robotarium_bridge.driver import Driver
from robotarium_bridge.robot import STEP
from sar_gym.compiled.records import Floats

GREETING_INTERVAL = 0.1  # s


def await_scheduler(dispatcher: Dispatcher, seconds: float, alive: Callable[[], bool]) -> None:
    """Hold the start, for `seconds` at most, until a scheduler has made the first schedule."""
    until = time.monotonic() + seconds
    while not dispatcher.greet() and time.monotonic() < until:
        if not alive():
            raise ChildProcessError("The scheduler ended before its first schedule.")
        time.sleep(GREETING_INTERVAL)


def run_mission(
    driver: Driver,
    dispatcher: Dispatcher,
    speed: float = 1.0,
    after_tick: Callable[[], None] | None = None,
) -> dict[str, Any]:
    """Tick at `speed` times real time until the mission ends, and say how it went.

    A tick's time covers messages, tasks, routes, the safety filter and the world's rules. It
    leaves out the back end's own step and `after_tick`, which the loop's time includes.
    """
    world = driver.world
    ticks, work, loops = [], [], []
    due = time.perf_counter()
    gc.freeze()  # a full collection over the imported libraries would cost more than a tick
    try:
        while not (world.terminated or world.truncated):
            began = _clocks()
            dispatcher.tick()
            commands = driver.control()
            commanded = _clocks()
            places = driver.move(commands)
            moved = _clocks()
            world.tick(places)
            wall, cpu = _clocks() - began - (moved - commanded)
            ticks.append(wall)
            work.append(cpu)
            if after_tick:
                after_tick()
            now = time.perf_counter()
            loops.append(now - began[0])
            due = max(due + STEP / speed, now)  # lost time is not made up for
            time.sleep(due - now)
    finally:
        gc.unfreeze()
    return {
        "finished": bool(world.terminated),
        "makespan": world.time,
        "robots": driver.report(),
        "scheduler": dict(dispatcher.counts),
        "tick_ms": _spread(ticks),
        "tick_cpu_ms": _spread(work),
        "loop_ms": _spread(loops),
    }


def in_words(outcome: dict[str, Any]) -> str:
    """An outcome of `run_mission`, for people."""
    ending = "makespan" if outcome["finished"] else "not finished; ran out of time at"
    lines = [f"{ending} {outcome['makespan']:.2f} s"]
    for part in ("robots", "scheduler", "tick_ms", "tick_cpu_ms", "loop_ms"):
        figures = (f"{name} {round(value, 3):g}" for name, value in outcome[part].items())
        lines.append(f"  {part}: {', '.join(figures)}")
    return "\n".join(lines)


def _clocks() -> Floats:
    """Seconds of wall clock, and of this thread's CPU time."""
    return np.array([time.perf_counter(), time.thread_time()])


def _spread(seconds: list[float]) -> dict[str, float]:
    figures = 1000 * np.percentile(seconds, [50, 99, 100])
    return dict(zip(("median", "p99", "max"), figures.tolist(), strict=True))
