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
from planners.rhp.rollout import planning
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
rhp.unboxed = planning.unboxed = restarts.unboxed = lambda data: data
assert play_all() == on_objects
"""


# Long enough for anneal to adapt the odds of its moves.
LONGER = """
from planners import make_planner
from sar_gym import load_scenario
from sar_gym.world.world import World

for name, options in [
    ("rhp10", {"nodes": 1000}),
    ("rhp10", {"nodes": 100, "heuristic": "bound"}),
    ("anneal", {"forecasts": 3000}),
]:
    world = World(load_scenario("paper"))
    planner, observation = make_planner(name, world.briefing, **options), world.reset(0)
    for _ in range(30):
        observation = world.step(planner.act(observation))
    print(planner.schedule, planner.report())
"""


def uncompiled(*arguments):
    done = subprocess.run(
        [sys.executable, "-c", *arguments],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_unboxed_searches_make_the_same_plans():
    uncompiled(SCRIPT, "2")


def test_longer_searches_make_the_plans_of_compiled_code(capsys):
    exec(LONGER, {})
    assert uncompiled(LONGER) == capsys.readouterr().out != ""
