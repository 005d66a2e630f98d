"""The control loop against a scheduler whose answers take a set number of ticks."""

from functools import partial
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from planners import make_planner
from robotarium_bridge.control_loop.dispatcher import PATIENCE, Dispatcher
from robotarium_bridge.control_loop.scheduler import Scheduler
from robotarium_bridge.driver import Driver
from sar_gym import Happening
from sar_gym.world.world import World
from tests.robotarium_bridge.floors import short_scenario


class Mission:
    def __init__(self, planner="rhp10", lag=1):
        self.world = World(short_scenario())
        self.world.reset(10_000)
        self.driver = Driver(self.world)
        self.driver.start(np.random.default_rng(0))
        self.dispatcher = Dispatcher(self.world, self, "")
        self.planner, self.lag, self.ticks, self.under_way = planner, lag, 0, []
        self.start_scheduler()

    def start_scheduler(self):
        build = partial(make_planner, self.planner)
        self.scheduler = Scheduler(build, lambda _: self.world.scenario)

    def send(self, data):
        if self.scheduler:
            self.under_way.append((self.ticks + self.lag, self.scheduler.answer([data])))

    def receive(self):
        due = [data for tick, data in self.under_way if tick <= self.ticks]
        self.under_way = self.under_way[len(due) :]
        return due

    def run(self, until=300.0):
        while self.world.time < until and not self.world.terminated:
            self.dispatcher.tick()
            self.world.tick(self.driver.drive())
            self.ticks += 1
        return dict(self.dispatcher.counts)


@pytest.mark.parametrize("lag", [1, 6, 20])
@pytest.mark.parametrize("planner", ["greedy", "rhp10"])
def test_every_task_comes_from_the_scheduler(planner, lag):
    mission = Mission(planner, lag)
    counts = mission.run()
    given = sum(entry.what == Happening.GIVEN for entry in mission.world.log)
    assert mission.world.terminated
    assert (counts["scheduled_tasks"], counts["greedy_tasks"], counts["outages"]) == (given, 0, 0)


def test_all_free_agents_are_answered_at_once():
    mission = Mission("greedy")
    mission.run(until=0.05)
    assert mission.world.snapshot().agent_task.all()


def test_a_slow_scheduler_answers_some_agents_and_the_others_ask_again(monkeypatch):
    clock = SimpleNamespace(monotonic=count().__next__)  # a second for each look at it
    monkeypatch.setattr("robotarium_bridge.control_loop.scheduler.time", clock)
    monkeypatch.setattr("robotarium_bridge.control_loop.scheduler.BATCH", 1.5)
    mission = Mission("greedy")
    assert mission.run(until=0.05)["scheduled_tasks"] == 1
    assert mission.run(until=0.5)["greedy_tasks"] == 0
    given = {entry.agent for entry in mission.world.log if entry.what == Happening.GIVEN}
    assert given == set(range(mission.world.briefing.agents))


def test_a_robot_goes_on_to_its_next_task_without_asking():
    mission = Mission("rhp10", lag=6)
    mission.run()
    log = mission.world.log
    poured = {(entry.time, entry.agent) for entry in log if entry.what == Happening.POURED}
    assert poured & {(entry.time, entry.agent) for entry in log if entry.what == Happening.GIVEN}


def test_greedy_stands_in_until_a_scheduler_is_back(caplog):
    mission = Mission()
    before = mission.run(until=1)
    mission.scheduler = None
    during = mission.run(until=7)
    assert "greedy rule takes over" in caplog.text
    mission.start_scheduler()
    after = mission.run()
    assert "scheduler takes over" in caplog.text
    assert before["greedy_tasks"] == 0 < during["greedy_tasks"]
    assert after["scheduled_tasks"] > during["scheduled_tasks"]
    assert after["outages"] == 1
    assert mission.world.terminated


def test_schedules_that_come_too_late_are_dropped_as_stale():
    mission = Mission(lag=round(2 * PATIENCE / 0.033))
    counts = mission.run()
    assert mission.world.terminated
    assert counts["stale"] > 0 == counts["schedules"] == counts["scheduled_tasks"]


def test_malformed_schedules_are_counted_and_warned_of_once(caplog):
    mission = Mission()
    mission.under_way = [(0, b"junk"), (0, b"{}")]
    counts = mission.run(until=1)
    assert counts["malformed"] == 2
    assert counts["scheduled_tasks"] > 0
    assert caplog.text.count("Dropped a schedule") == 1
