"""Without numba the searches run on plain objects, and must plan as they do on arrays."""

import os
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sys
import numpy as np
from planners import make_planner
from planners.anneal import restarts
from planners.rhp import planner as rhp
from sar_gym import load_scenario
from sar_gym.world.world import World
from tests.random_scenarios import random_scenario

def schedules(scenario, name, options):
    world = World(scenario)
    planner, observation = make_planner(name, world.briefing, **options), world.reset(10_000)
    for _ in range(12):
        if not (world.terminated or world.truncated):
            observation = world.step(planner.act(observation))
            yield planner.schedule, planner.report()

def play_all():
    scenarios = [load_scenario("small"), *map(random_scenario, range(int(sys.argv[1])))]
    planners = {"rhp4": {"nodes": 40}, "anneal": {"forecasts": 60}}
    return [list(schedules(s, *planner)) for s in scenarios for planner in planners.items()]

assert type(rhp.unboxed(np.zeros(1))[0]) is float
on_objects = play_all()
assert any(any(schedule.queues) for played in on_objects for schedule, _ in played)
rhp.unboxed = restarts.unboxed = lambda data: data
assert play_all() == on_objects
"""


def test_unboxed_searches_make_the_same_plans():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, "2"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
