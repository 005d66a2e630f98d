"""The control loop and the scheduler as real processes on loopback."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial

import pytest

from benchmarks.cli import main
from robotarium_bridge.control_loop.dispatcher import Dispatcher
from robotarium_bridge.control_loop.pubsub import LARGEST, Sockets
from sar_gym.world.world import World
from tests.benchmarks.commands import wait_for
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


@pytest.fixture
def control():
    with closing(Sockets(ANY_PORT, ANY_PORT, bind=True)) as sockets:
        yield sockets


def written(tmp_path):
    path = tmp_path / "short.toml"
    path.write_text(short_scenario().to_toml())
    return str(path)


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


def test_a_scheduler_may_start_before_the_control_loop(tmp_path, monkeypatch, start):
    monkeypatch.chdir(tmp_path)
    addresses = ["--states", "ipc://states", "--schedules", "ipc://schedules"]  # no port to lose
    scheduler = start("scheduler", "--planner", "greedy", *addresses)
    assert "awaits states" in scheduler.stdout.readline()
    flags = ["--scenario", written(tmp_path), "--seed", "10000", "--speed", "10", "--wait", "300"]
    control = start("run", "--external", "--json", *flags, *addresses)
    printed, said = control.communicate()
    scheduler.terminate()
    outcome = json.loads(printed)
    assert "mission starts under the scheduler" in said
    assert outcome["finished"]
    assert outcome["scheduler"]["scheduled_tasks"] > 0
    assert re.match(r"states: answered [1-9]", scheduler.stdout.read())


def test_a_new_scheduler_answers_where_one_was_killed(control, start):
    world = World(short_scenario())
    world.reset(10_000)
    addresses = ["--states", control.publishes, "--schedules", control.subscribes]
    for _ in range(2):
        scheduler = start("scheduler", "--planner", "greedy", *addresses)
        wait_for(Dispatcher(world, control, world.scenario.to_toml()).greet)
        scheduler.kill()
        scheduler.wait()


def test_a_message_that_is_too_large_leaves_both_sides_listening(control):
    def heard(sender, receiver, data):
        sender.send(data)
        messages.extend(receiver.receive())
        return data in messages

    with closing(Sockets(control.subscribes, control.publishes, bind=False)) as scheduler:
        for sender, receiver in ((control, scheduler), (scheduler, control)):
            messages = []
            wait_for(partial(heard, sender, receiver, b"before"), patience=60)
            sender.send(bytes(LARGEST + 1))
            wait_for(partial(heard, sender, receiver, b"after"), patience=60)
        assert set(messages) == {b"before", b"after"}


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


def test_a_port_in_use_is_named(control):
    with pytest.raises(OSError, match=f"listen on {control.publishes}: Address already in use$"):
        Sockets(control.publishes, ANY_PORT, bind=True)


@pytest.mark.parametrize("bind", [False, True])
@pytest.mark.parametrize("address", ["127.0.0.1:0", "tcp://127.0.0.1", "http://127.0.0.1:0"])
def test_an_address_of_the_wrong_form_is_shown_the_right_one(address, bind):
    with pytest.raises(OSError, match="Give tcp://HOST:PORT"):
        Sockets(address, address, bind)
