"""What an exported `main.py` runs: the control loop on `rps`, with the planner in a process."""

from __future__ import annotations

import argparse
import json
import math
import multiprocessing
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from planners.base import Planner
from robotarium_bridge.backends import Rps
from robotarium_bridge.control_loop.dispatcher import Dispatcher
from robotarium_bridge.control_loop.fast_forward import fast_forward
from robotarium_bridge.control_loop.live import await_scheduler, in_words, run_mission
from robotarium_bridge.control_loop.scheduler import Scheduler
from robotarium_bridge.driver import started
from robotarium_bridge.robot import STOP
from robotarium_bridge.upload.projection import Projection
from robotarium_bridge.upload.staging import open_testbed
from sar_gym.scenario.model import Scenario

START_UP = 20.0  # s that the planner's process gets for its first schedule
OPENING = START_UP / 2  # s of them that it may spend on searching


class PlannerProcess:
    """A scheduler beside the control loop. A thread would share the interpreter's lock with it."""

    def __init__(self, scenario: Scenario, planner: type[Planner], options: dict[str, Any]) -> None:
        self._pipe, far_end = multiprocessing.Pipe()
        self._process = multiprocessing.Process(
            target=_serve, args=(far_end, self._pipe, scenario, planner, options), daemon=True
        )
        self._process.start()
        far_end.close()
        self._busy = False

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def send(self, data: bytes) -> None:
        if not self._busy:  # else the pipe could fill up, and block
            self._busy = True
            with suppress(OSError):
                self._pipe.send_bytes(data)

    def receive(self) -> list[bytes]:
        with suppress(EOFError, OSError):
            if self._pipe.poll():
                reply = self._pipe.recv_bytes()
                self._busy = False
                return [reply]
        return []

    def close(self) -> None:
        self._process.terminate()
        self._process.join()
        self._pipe.close()


def run_on_testbed(
    scenario: Scenario,
    seed: int,
    planner: type[Planner],
    options: Mapping[str, Any],
    files: Mapping[str, tuple[Path, str]],
) -> None:
    """Play one mission, print its makespan, and save that in the working folder.

    `files` are the planner's options that name a file: the .npy of its bytes, and its own name.
    """
    flags = _read_flags()
    with tempfile.TemporaryDirectory() as scratch:
        options = {**options, **unpack(files, Path(scratch))}
        if flags.predict:
            scheduler = _scheduler(scenario, planner, options)
            _report(seed, fast_forward(started(scenario, seed), scheduler))
            return
        link = PlannerProcess(scenario, planner, options)
        try:
            driver = started(scenario, seed, partial(open_testbed, scenario, flags.figure))
            simulator = cast(Rps, driver.backend)
            draw = Projection(driver, simulator.axes).update if flags.figure else None
            dispatcher = Dispatcher(driver.world, link, "", flags.speed)
            await_scheduler(dispatcher, START_UP, link.is_alive)
            outcome = run_mission(driver, dispatcher, flags.speed, draw)
        finally:
            link.close()
    simulator.step([STOP] * len(driver.agents))
    _report(seed, outcome)
    simulator.finish()


def _report(seed: int, outcome: dict[str, Any]) -> None:
    print(in_words(outcome))
    np.save("makespan.npy", outcome["makespan"] if outcome["finished"] else math.nan)
    Path("outcome.json").write_text(json.dumps({"format": 1, "seed": seed, **outcome}, indent=2))


def unpack(files: Mapping[str, tuple[Path, str]], folder: Path) -> dict[str, str]:
    """Restore a planner's files in `folder`. Returns the options that name them."""
    for array, name in files.values():
        (folder / name).write_bytes(np.load(array).tobytes())
    return {option: str(folder / name) for option, (_, name) in files.items()}


def _read_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="One mission on the Robotarium.")
    parser.add_argument("--speed", type=float, default=1.0, help="times real time")
    parser.add_argument("--no-figure", dest="figure", action="store_false", help="draw nothing")
    parser.add_argument("--predict", action="store_true", help="without rps, and without waiting")
    flags = parser.parse_known_args()[0]  # the testbed may pass flags of its own
    if not 0 < flags.speed < math.inf:
        parser.error("--speed must be a number above 0")
    return flags


def _scheduler(scenario: Scenario, planner: type[Planner], options: dict[str, Any]) -> Scheduler:
    return Scheduler(partial(planner, **options), lambda _: scenario, OPENING)


def _serve(
    pipe: Any, other_end: Any, scenario: Scenario, planner: type[Planner], options: dict[str, Any]
) -> None:
    other_end.close()  # so that this process ends with the control loop, however that ends
    scheduler = _scheduler(scenario, planner, options)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            pipe.send_bytes(scheduler.answer([pipe.recv_bytes()]) or b"")
