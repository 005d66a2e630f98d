"""Imports run one way, and the core needs only numpy and scipy."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["sar_gym", "planners", "robotarium_bridge", "benchmarks"]
# What only the env may hold. A planner that imported these could reach hidden state.
HIDDEN = ("sar_gym.env", "sar_gym.world.world", "sar_gym.world.hidden", "sar_gym.world.state")


def imports(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path.name, node.module


@pytest.mark.parametrize("package", LAYERS[:-1])
def test_no_package_imports_one_above_it(package):
    above = LAYERS[LAYERS.index(package) + 1 :]
    assert [found for found in imports(package) if found[1].split(".")[0] in above] == []


def test_planners_import_nothing_that_holds_hidden_state():
    assert [found for found in imports("planners") if found[1] in HIDDEN] == []


def python(code):
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_core_plays_the_same_episode_on_numpy_and_scipy_alone():
    from benchmarks import play
    from planners import make_planner
    from sar_gym import SaREnv, load_scenario

    scenario = load_scenario("small")
    alone = python(f"""
import sys
sys.modules.update(dict.fromkeys(["gymnasium", "numba", "pydantic", "pulp", "pygame", "tomllib"]))
from planners import make_planner
from sar_gym.scenario.model import *
from sar_gym.world.world import World
world = World({scenario!r})
planner, observation = make_planner("rhp3", world), world.reset(4)
while not (world.terminated or world.truncated):
    observation = world.step(planner.act(observation))
print(world.time)
""")
    env = SaREnv(scenario)
    assert float(alone) == play(env, make_planner("rhp3", env), 4).makespan < 60


def test_stepping_the_env_imports_nothing_heavy():
    loaded = python("""
import sys, gymnasium
env = gymnasium.make("sar_gym:SaREnv-v0")
env.reset(seed=0)
env.step(0)
print(sorted({"pygame", "matplotlib", "torch", "pulp", "planners"} & set(sys.modules)))
""")
    assert loaded == "[]"


@pytest.mark.parametrize("package", [*LAYERS, "sar_gym.scenario", "sar_gym.render"])
def test_each_public_name_is_there_and_is_offered_for_completion(package):
    module = importlib.import_module(package)
    assert all(hasattr(module, name) for name in module.__all__)
    assert set(module.__all__) <= set(dir(module))
