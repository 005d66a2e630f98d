"""Released scenarios give the episodes that they gave at their release, to the bit."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import sar_gym
from sar_gym import Happening, load_scenario
from tests.sar_gym.pin.episodes import checksum, log_checksum, source

EPISODES = json.loads(Path(__file__).with_name("c5a6f2c.json").read_text("utf-8"))
BY_NAME = {f"{episode['scenario']}-{episode['seed']}": episode for episode in EPISODES}
RELEASED_HAPPENINGS = set(map(Happening, range(13)))
UNCOMPILED = ("small-0", "river-0")
every_episode = pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.uncompiled] * (n in UNCOMPILED)) for n in BY_NAME]
)


def actions_of(episode):
    return [int(action) for action in episode["actions"].split()]


def replay(episode, changes=None):
    """The env, and the number of the first step that differs from the release's, or None."""
    env = sar_gym.SaREnv(load_scenario(source(episode["scenario"]), changes))
    first, *later = episode["checksums"].split()
    observation, info = env.reset(seed=episode["seed"])
    if checksum(observation, 0.0, False, False, info) != first:
        return env, 0
    for step, (action, expected) in enumerate(zip(actions_of(episode), later, strict=True), 1):
        if checksum(*env.step(action)) != expected:
            return env, step
    return env, None


@every_episode
def test_the_single_env(name):
    env, difference = replay(BY_NAME[name])
    assert difference is None
    assert log_checksum(env.log) == BY_NAME[name]["log"]


@pytest.mark.parametrize("name", BY_NAME)
def test_the_vector_env(name):
    def of_last_world(observation, rewards, terminated, truncated, infos):
        arrays, info = ({key: x[-1] for key, x in part.items()} for part in (observation, infos))
        return checksum(arrays, rewards[-1], terminated[-1], truncated[-1], info)

    episode = BY_NAME[name]
    envs = gym.make_vec("SaREnv-v0", 2, scenario=source(episode["scenario"]))
    observation, infos = envs.reset(seed=[99, episode["seed"]])
    sums = [of_last_world(observation, [0.0], [False], [False], infos)]
    sums += [of_last_world(*envs.step([0, action])) for action in actions_of(episode)]
    assert sums == episode["checksums"].split()


def test_the_episodes_cover_every_happening_and_both_endings():
    envs = [replay(episode)[0] for episode in EPISODES]
    assert {entry.what for env in envs for entry in env.log} == RELEASED_HAPPENINGS
    assert any(env.world.terminated for env in envs)
    assert any(env.world.truncated for env in envs)
    assert any(env.world.info["spreads_blocked"] for env in envs)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("paper-2", "fires.wildfire.spread_distance", 0.300001),
        ("paper-2", "fires.wildfire.spread_health", 0.250001),
        ("paper-0", "rules.reach", 0.0500001),
        ("river-0", "agents.rover.speed.forest", 0.1500001),
        ("river-0", "events.1.time", 15.04),
    ],
)
def test_a_nudged_value_is_caught(name, key, value):
    assert replay(BY_NAME[name], {key: value})[1] is not None


@pytest.mark.parametrize(
    ("rule", "nudged", "caught"),
    [
        ("task.growth * seconds,", "task.growth * seconds * 1.0,", False),
        ("task.growth * seconds,", "task.growth * seconds * (1 + 1e-7),", True),
        ("water - poured,", "water - poured * (1 - 1e-7),", True),
    ],
)
def test_a_nudged_rule_is_caught(rule, nudged, caught, tmp_path):
    """On a copy of the source, uncompiled."""
    package = Path(sar_gym.__file__).parent
    shutil.copytree(package, tmp_path / "sar_gym", ignore=shutil.ignore_patterns("__pycache__"))
    (home,) = (path for path in tmp_path.rglob("*.py") if rule in path.read_text("utf-8"))
    home.write_text(home.read_text("utf-8").replace(rule, nudged), "utf-8")
    code = f"from {__name__} import BY_NAME, replay; print(replay(BY_NAME['river-0'])[1])"
    settings = {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(package.parent)}
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | settings,
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.strip().isdigit() == caught
