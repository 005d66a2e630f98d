import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from planners import make_planner
from planners.greedy import Greedy
from robotarium_bridge.control_loop.messages import (
    MalformedMessage,
    StateMessage,
    decode_schedule,
    decode_state,
    encode_state,
)
from robotarium_bridge.control_loop.pubsub import read_scenario
from robotarium_bridge.control_loop.replica import load_tables, public_tables
from robotarium_bridge.control_loop.scheduler import Scheduler
from sar_gym import load_scenario
from sar_gym.world.world import World

SAMPLES = Path(__file__).with_name("samples")
STATE, SCHEDULE = ((SAMPLES / f"{kind}-1.json").read_bytes() for kind in ("state", "schedule"))
BRIEFING = World(read_scenario(decode_state(STATE).scenario)).briefing
JUNK = [b"", b"\xff\xfe", b"[]", b"[" * 100_000, pickle.dumps({"format": 1})]


def changed(data, path, value):
    message = json.loads(data)
    node = message
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return json.dumps(message).encode()


def read(schedule):
    return decode_schedule(schedule, BRIEFING.agents, BRIEFING.actions.total)


def actions(message):
    return [[visit.action for visit in queue] for queue in message.schedule.queues]


def test_the_stored_state_is_answered_by_the_stored_schedule():
    reply, stored = read(Scheduler(Greedy, read_scenario).answer([STATE])), read(SCHEDULE)
    assert (reply.run, reply.sequence) == (stored.run, stored.sequence)
    assert actions(reply) == actions(stored) != [[]] * BRIEFING.agents


def test_the_mirror_observes_what_the_world_does():
    world, mirror = World(load_scenario("river")), World(load_scenario("river"))
    planner = make_planner("greedy", world.briefing)
    observation = world.reset(10_000)
    mirror.reset(0)
    world.block(0, world.briefing.actions.bases[0])
    observation = world.observe()
    while not world.terminated:
        sent = encode_state(StateMessage("", 0, "", public_tables(world)))
        load_tables(mirror, decode_state(sent).tables)
        np.testing.assert_equal(mirror.observe(), observation)
        observation = world.step(planner.act(observation))


def test_the_tables_hold_nothing_hidden():
    tables = []
    for place, joiner in (([1.0, 0.5], "drone"), ([0.5, -0.5], "ground")):
        changes = {"victims.missing": {"at": [place]}, "events": [{"time": 9, "join": joiner}]}
        world = World(load_scenario("paper", changes))
        world.reset(10_000)
        tables.append(public_tables(world))
    assert tables[0] == tables[1]


@pytest.mark.parametrize(
    "data",
    [
        *JUNK,
        SCHEDULE,
        changed(STATE, ["format"], 2),
        changed(STATE, ["sequence"], "1"),
        changed(STATE, ["scenario"], "not toml"),
        changed(STATE, ["scenario"], 'format = 1\nextends = "paper"'),
        changed(STATE, ["tables"], {}),
        changed(STATE, ["tables", "agents", "x"], [0.0]),
        changed(STATE, ["tables", "agents", "x", 0], float("nan")),
        changed(STATE, ["tables", "agents", "kind", 0], 99),
        changed(STATE, ["tables", "agents", "task", 0], 10**30),
        changed(STATE, ["tables", "targets", "group", 1], -1),
        changed(STATE, ["tables", "blocked"], [10**6]),
    ],
    ids=lambda _: "",
)
def test_a_malformed_state_is_dropped_and_counted(data):
    scheduler = Scheduler(Greedy, read_scenario)
    assert scheduler.answer([data]) is None
    assert actions(read(scheduler.answer([STATE, data]))) == actions(read(SCHEDULE))
    assert scheduler.counts == {"answered": 1, "stale": 0, "malformed": 2}


def test_only_the_newest_state_is_answered_and_a_repeat_is_not_planned_again():
    scheduler, newer = Scheduler(Greedy, read_scenario), changed(STATE, ["sequence"], 50)
    reply = scheduler.answer([STATE, newer])
    assert read(reply).sequence == 50
    assert scheduler.answer([STATE]) is None
    assert scheduler.answer([newer]) == reply
    assert read(scheduler.answer([changed(STATE, ["run"], "next")])).run == "next"
    assert scheduler.counts == {"answered": 2, "stale": 2, "malformed": 0}


@pytest.mark.parametrize(
    "data",
    [
        *JUNK,
        STATE,
        changed(SCHEDULE, ["format"], 2),
        changed(SCHEDULE, ["queues"], [[]]),
        changed(SCHEDULE, ["queues", 0], 3),
        changed(SCHEDULE, ["queues", 0], [[BRIEFING.actions.total, 0, 0, 0]]),
        changed(SCHEDULE, ["queues", 0], [[-1, 0, 0, 0]]),
        changed(SCHEDULE, ["queues", 0], [[1.5, 0, 0, 0]]),
        changed(SCHEDULE, ["queues", 0], [[1, "soon", 0, 0]]),
    ],
    ids=lambda _: "",
)
def test_a_malformed_schedule_is_refused(data):
    with pytest.raises(MalformedMessage):
        read(data)
