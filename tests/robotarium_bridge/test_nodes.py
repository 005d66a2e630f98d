"""The control loop and the scheduler as real processes on loopback."""

import json
import re
import signal
import subprocess
import sys
from contextlib import ExitStack, closing

import pytest

from benchmarks.cli import main
from robotarium_bridge.pubsub import Sockets
from tests.robotarium_bridge.floors import short_scenario

ANY_PORT = "tcp://127.0.0.1:*"
ERRORS = ("collisions", "boundary_errors", "actuator_errors")


@pytest.fixture
def start():
    """Starts `sar-gym robotarium ...`, and kills what is left of it after the test."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-c", "from benchmarks.cli import main; main()"]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = subprocess.Popen([*command, "robotarium", *arguments], **pipes)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


def written(tmp_path, **changes):
    path = tmp_path / "short.toml"
    path.write_text(short_scenario(**changes).to_toml())
    return str(path)


def read_until(stream, words):
    assert any(words in line for line in stream), f"it ended without saying {words!r}"


def free_addresses():
    with closing(Sockets(ANY_PORT, ANY_PORT, bind=True)) as sockets:
        return ["--states", sockets.publishes, "--schedules", sockets.subscribes]


def test_one_command_starts_both(tmp_path, capsys):
    flags = ["--scenario", written(tmp_path), "--seed", "10000", "--backend", "rps"]
    with pytest.raises(SystemExit) as ended:
        main(["robotarium", "run", *flags, "--speed", "10", "--json"])
    said = capsys.readouterr()
    outcome = json.loads(said.out)
    assert ended.value.code == 0
    assert said.err.count("tcp://127.0.0.1:") == 2
    assert (outcome["planner"], outcome["seed"], outcome["finished"]) == ("rhp10", 10_000, True)
    assert outcome["scheduler"]["scheduled_tasks"] > 0
    assert [outcome["robots"][name] for name in ERRORS] == [0, 0, 0]


def test_a_killed_scheduler_is_stood_in_for_and_a_new_one_takes_over(tmp_path, start):
    addresses = free_addresses()
    first = start("scheduler", "--planner", "greedy", *addresses)
    read_until(first.stdout, "awaits states")
    # Its successor is loaded now and held, so that it is in time however slow the machine is.
    second = start("scheduler", "--planner", "greedy", *addresses)
    read_until(second.stdout, "awaits states")
    second.send_signal(signal.SIGSTOP)
    scenario = written(tmp_path, **{"fires.wildfire.water": 24.0})
    flags = ["--scenario", scenario, "--seed", "10000", "--speed", "4", "--wait", "300", "--json"]
    control = start("run", "--external", *flags, *addresses)
    read_until(control.stderr, "mission starts under the scheduler")
    first.kill()
    read_until(control.stderr, "the greedy rule takes over")
    second.send_signal(signal.SIGCONT)
    read_until(control.stderr, "the scheduler takes over")
    outcome = json.loads(control.stdout.read())
    second.terminate()
    assert outcome["finished"]
    assert outcome["scheduler"]["outages"] >= 1
    assert outcome["scheduler"]["scheduled_tasks"] > 0
    assert [outcome["robots"][name] for name in ERRORS] == [0, 0, 0]
    assert re.match(r"states: answered [1-9]", second.stdout.read())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--planner", "gredy"], "Did you mean 'greedy'"),
        (["run", "--speed", "0"], "--speed"),
        (["run", "--external", "--planner", "greedy"], "give --planner to"),
        (["run", "--external", "--states", "nonsense"], "cannot listen on nonsense"),
        (["run", "--scenario", "large"], "does not fit the Robotarium"),
        (["scheduler", "--planner", "gredy"], "Did you mean 'greedy'"),
    ],
)
def test_a_mistake_exits_2_with_its_reason(arguments, message, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["robotarium", *arguments])
    assert ended.value.code == 2
    assert message in capsys.readouterr().err


def test_a_port_in_use_is_named():
    with closing(Sockets(ANY_PORT, ANY_PORT, bind=True)) as taken:
        message = f"cannot listen on {taken.publishes}: Address already in use"
        with pytest.raises(OSError, match=message):
            Sockets(taken.publishes, ANY_PORT, bind=True)
