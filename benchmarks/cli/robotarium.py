"""`sar-gym robotarium run | scheduler | export | rehearse`"""

from __future__ import annotations

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from benchmarks.cli.options import (
    JsonOption,
    PlannerOption,
    ScenarioOption,
    SeedOption,
    SetOption,
    chosen_scenario,
)
from benchmarks.output.text import printable

if TYPE_CHECKING:
    from benchmarks.episodes.spec import PlannerSpec
    from sar_gym.scenario.model import Scenario

app = typer.Typer(help="Run a mission as on the Robotarium, or export it.", no_args_is_help=True)

STATES, SCHEDULES = "tcp://127.0.0.1:5556", "tcp://127.0.0.1:5557"
ANY_PORT = "tcp://127.0.0.1:*"
OWN_START_UP = 300.0  # s for a scheduler that `run` starts; its first start compiles the planner
CLEARLY_WORSE = 0.1  # of the simulated makespan
POLL = 0.2  # s for which the scheduler sleeps at a time, so that Ctrl-C is heard on Windows too


def _address(carries: str, default: str) -> typer.models.OptionInfo:
    text = f"Where the control loop {carries}. {default} unless given."
    return typer.Option(metavar="ADDRESS", help=text, show_default=False)


_STATES, _SCHEDULES = "publishes states", "listens for schedules"
_FREE = "A free port of 127.0.0.1, or with --external {},"


@app.command()
def run(
    planner: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="As for `sar-gym run`; rhp10 unless given."),
    ] = None,
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    changes: SetOption = None,
    backend: Annotated[
        str, typer.Option(metavar="builtin|rps", help="The robots' simulator.")
    ] = "builtin",
    external: Annotated[
        bool, typer.Option("--external", help="Start no scheduler: it is started separately.")
    ] = False,
    states: Annotated[str | None, _address(_STATES, _FREE.format(STATES))] = None,
    schedules: Annotated[str | None, _address(_SCHEDULES, _FREE.format(SCHEDULES))] = None,
    wait: Annotated[
        float, typer.Option(min=0, help="Seconds to hold the start for an external scheduler.")
    ] = 10.0,
    speed: Annotated[float, typer.Option(help="Times real time.")] = 1.0,
    pose_noise: Annotated[float, typer.Option(help="Of the measured places, in metres.")] = 0.0,
    delay: Annotated[int, typer.Option(help="Of the measured poses, in ticks.")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Run the control loop in real time, with the scheduler in a process of its own."""
    import numpy as np

    from benchmarks.episodes.spec import parse_planner
    from robotarium_bridge.backends import backend_named
    from robotarium_bridge.control_loop.dispatcher import Dispatcher
    from robotarium_bridge.control_loop.live import await_scheduler, in_words, run_mission
    from robotarium_bridge.control_loop.pubsub import Sockets
    from robotarium_bridge.driver import Driver
    from sar_gym.world.world import World

    if not 0 < speed < math.inf:
        raise ValueError(f"--speed must be a number above 0, not {speed}.")
    if external and planner:
        raise ValueError("With --external, give --planner to `sar-gym robotarium scheduler`.")
    world = World(chosen_scenario(scenario, changes))
    driver = Driver(world, backend_named(backend), pose_noise, delay)
    label = "external" if external else planner or "rhp10"
    if not external:
        parse_planner(label).build(world.briefing)
    defaults = (STATES, SCHEDULES) if external else (ANY_PORT, ANY_PORT)
    with ExitStack() as stack:
        sockets = Sockets(states or defaults[0], schedules or defaults[1], bind=True)
        stack.callback(sockets.close)
        flags = ["--states", sockets.publishes, "--schedules", sockets.subscribes]
        print(printable(f"A scheduler joins with {' '.join(flags)}"), file=sys.stderr, flush=True)
        world.reset(seed)
        driver.start(np.random.default_rng(seed))
        dispatcher = Dispatcher(world, sockets, world.scenario.to_toml(), speed)
        if external:
            await_scheduler(dispatcher, wait, lambda: True)
        else:
            node = stack.enter_context(_own_scheduler(["--planner", label, *flags]))
            await_scheduler(dispatcher, OWN_START_UP, lambda: node.poll() is None)
        if dispatcher.counts["schedules"]:
            print("The mission starts under the scheduler.", file=sys.stderr, flush=True)
        outcome = run_mission(driver, dispatcher, speed)
    name = world.scenario.name
    if as_json:
        print(json.dumps({"planner": label, "scenario": name, "seed": seed, **outcome}))
    else:
        print(printable(f"{label} on {name}, seed {seed}:"), in_words(outcome))


@app.command()
def scheduler(
    planner: PlannerOption = "rhp10",
    states: Annotated[str, _address(_STATES, STATES)] = STATES,
    schedules: Annotated[str, _address(_SCHEDULES, SCHEDULES)] = SCHEDULES,
    attached: Annotated[bool, typer.Option("--attached", hidden=True)] = False,
) -> None:
    """Take states in and send schedules out, for one mission after another, until Ctrl-C."""
    from benchmarks.episodes.spec import parse_planner
    from robotarium_bridge.control_loop.pubsub import Sockets, read_scenario, serve_once
    from robotarium_bridge.control_loop.scheduler import Scheduler
    from sar_gym.world.world import World

    if attached:
        from sar_gym.io.processes import take_stdin

        threading.Thread(target=_end_with_parent, args=(take_stdin(),), daemon=True).start()
    spec = parse_planner(planner)
    if spec.own is None:  # refuse a wrong name, and compile, before the first state comes
        world = World(chosen_scenario("paper", None))
        spec.build(world.briefing).act(world.reset(0))
    node = Scheduler(spec.build, read_scenario)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(Sockets(schedules, states, bind=False)) as sockets, suppress(KeyboardInterrupt):
        if not attached:
            print(printable(f"{spec.label} awaits states from {states}"), flush=True)
        while True:
            serve_once(node, sockets, POLL)
    if not attached:
        print("states:", ", ".join(f"{name} {count}" for name, count in node.counts.items()))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    planner: PlannerOption = "rhp10",
    scenario: ScenarioOption = "paper",
    seed: SeedOption = 0,
    changes: SetOption = None,
    predict: Annotated[
        bool, typer.Option(help="Play the upload and the simulation once, to predict the run.")
    ] = True,
) -> None:
    """Write a flat folder with a main.py, ready to upload, and say what to expect of it."""
    from benchmarks.episodes.spec import parse_planner
    from robotarium_bridge.upload.booking import booking

    world, spec = chosen_scenario(scenario, changes), parse_planner(planner)
    files = _export(folder, world, seed, spec)
    print(printable(f"Wrote {len(files)} files to {folder}. Rehearse there with: python main.py"))
    robots, staging, longest = booking(world, seed)
    print(f"Number of robots: {robots}", flush=True)
    seconds = _predict(folder, world, seed, spec) if predict else None
    if seconds is None:
        print(f"Estimated duration: at most {longest:.0f} s, if the mission runs to its time limit")
    else:
        print(
            f"Estimated duration: {staging + seconds:.0f} s, of which {staging:.0f} s to drive to "
            f"the start; at most {longest:.0f} s, if the mission runs to its time limit"
        )


@app.command()
def rehearse(
    planner: PlannerOption = "rhp10",
    scenario: ScenarioOption = "paper",
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    episodes: Annotated[int, typer.Option(min=1, help="How many seeds.")] = 20,
    changes: SetOption = None,
    python: Annotated[
        Path | None, typer.Option(exists=True, help="Runs the uploads; this Python unless given.")
    ] = None,
    real_time: Annotated[
        bool, typer.Option("--real-time/--predict", help="Run on rps, or predict as export does.")
    ] = True,
) -> None:
    """Export and run one upload for each seed, and compare their makespans with the simulation."""
    import numpy as np

    from benchmarks.episodes.spec import parse_planner
    from robotarium_bridge.upload import rehearsal

    world, spec = chosen_scenario(scenario, changes), parse_planner(planner)
    interpreter = str(python.absolute()) if python else sys.executable
    rows, unfinished = [], 0
    print(f"{'seed':>6}{'simulated':>11}{'upload':>11}{'by clock':>11}")
    for number in range(seed, seed + episodes):
        with tempfile.TemporaryDirectory() as scratch:
            _export(Path(scratch), world, number, spec)
            outcome = rehearsal.rehearse(Path(scratch), real_time, interpreter)
        simulated, ticks = _simulate(world, number, spec), outcome["makespan"]
        rows.append((simulated, ticks, outcome.get("clock_makespan", ticks)))
        unfinished += not outcome["finished"]
        print(f"{number:>6}" + "".join(f"{value:11.2f}" for value in rows[-1]), flush=True)
    means = np.mean(rows, axis=0)
    print(f"{'mean':>6}" + "".join(f"{value:11.2f}" for value in means))
    print(f"{'ratio':>6}" + "".join(f"{value:11.3f}" for value in means / means[0]))
    if unfinished:
        print(f"{unfinished} of the uploads ran out of time, and count with the time limit.")


def _predict(folder: Path, world: Scenario, seed: int, spec: PlannerSpec) -> float | None:
    """Print what the upload will do. Returns its seconds from the start places to the end."""
    from benchmarks.episodes.user_code import describe
    from robotarium_bridge.upload import rehearsal

    try:
        outcome = rehearsal.rehearse(folder, real_time=False)
        simulated = _simulate(world, seed, spec)
    except Exception as error:  # of the user's planner, perhaps; the folder is written already
        _warn(f"there is no prediction. {describe(error)}")
        return None
    makespan: float = outcome["makespan"]
    print(f"Predicted makespan: {makespan:.1f} s without numba; simulated: {simulated:.1f} s")
    if not outcome["finished"]:
        _warn("the upload is predicted to run out of time before the mission is done.")
    if makespan > simulated * (1 + CLEARLY_WORSE):
        _warn(
            f"on this seed the upload is predicted to do {makespan / simulated - 1:.0%} worse than "
            "the simulation, where planning takes no time. "
            "`sar-gym robotarium rehearse` compares the two on many seeds."
        )
    if tasks := outcome["scheduler"]["greedy_tasks"]:
        _warn(f"the planner answers too slowly, so the greedy rule gives out {tasks} of the tasks.")
    return float(outcome["held"] + makespan)


def _warn(text: str) -> None:
    print(printable(f"Warning: {text}"), file=sys.stderr)


def _simulate(world: Scenario, seed: int, spec: PlannerSpec) -> float:
    """The makespan that `sar-gym run --robots` gives."""
    from robotarium_bridge import RobotariumBridge
    from sar_gym.env import SaREnv

    return spec.play(RobotariumBridge(SaREnv(world)), seed).makespan


def _export(folder: Path, world: Scenario, seed: int, spec: PlannerSpec) -> list[str]:
    from planners.base import Planner
    from planners.registry import planner_class
    from robotarium_bridge.upload.export import export as write_upload

    if spec.own is None:
        chosen, options = planner_class(spec.name, dict(spec.options))
    else:
        chosen, options = spec.own.load(), dict(spec.options)
        if not (isinstance(chosen, type) and issubclass(chosen, Planner)):
            raise ValueError(f"{spec.name} must be a subclass of planners.Planner for export.")
    return write_upload(folder, world, seed, chosen, options)


def _end_with_parent(pipe: IO[bytes]) -> None:
    """`run` holds the other end of this pipe, and the system closes it however `run` ends."""
    pipe.read(1)
    os._exit(0)


@contextmanager
def _own_scheduler(flags: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    # -P keeps a planners/ or benchmarks/ in the working folder from hiding ours.
    command = [sys.executable, "-P", "-m", "benchmarks", "robotarium", "scheduler", "--attached"]
    with subprocess.Popen(command + flags, stdin=subprocess.PIPE, stdout=sys.__stderr__) as node:
        try:
            yield node
        finally:
            node.kill()
