"""The speed of the env: steps a second, ours beside the peers', and the cost of one tick."""

from __future__ import annotations

import copy
import itertools
import os
from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from benchmarks.episodes.episode import play
from benchmarks.experiments.jobs import make_env
from planners import make_planner
from sar_gym.scenario.model import Scenario
from sar_gym.world.world import World

ROUNDS = 9
VECTOR_ENVS = 256
SINGLE, VECTOR, CARTPOLE = "SaREnv-v0", f"SaREnv-v0, {VECTOR_ENVS} envs", "CartPole-v1"
LANDSCAPE = "park"
MINIGRID, MPE = "MiniGrid-DoorKey-8x8-v0", "MPE simple_spread"
JUMANJI = "Jumanji SearchAndRescue-v0"
_WARM_UP = 20  # calls
SAMPLES = 30  # of an episode, evenly spread
BURST = 30  # ticks; few enough that the agents are still at work in the last of them
_REPEATS = 5

# Plays for ever. Yields the steps that each call took, and the seconds in `step` and `reset`.
Stepper = Iterator[tuple[int, float]]


def single(env: gym.Env, masked: bool) -> Stepper:
    rng = np.random.default_rng(0)
    obs, _ = env.reset(seed=0)
    everything = np.arange(env.action_space.n)  # type: ignore[attr-defined]
    while True:
        allowed = obs["action_mask"].nonzero()[0] if masked else everything
        action = int(allowed[int(rng.random() * len(allowed))])
        start = perf_counter()
        obs, _, terminated, truncated, _ = env.step(action)
        if terminated or truncated:
            obs, _ = env.reset()
        yield 1, perf_counter() - start


def ours(scenario: str | Scenario, **options: Any) -> Stepper:
    return single(gym.make("sar_gym:SaREnv-v0", scenario=scenario, **options), masked=True)


def vector(scenario: str | Scenario = "paper", **options: Any) -> Stepper:
    import_module("sar_gym")
    envs = gym.make_vec("SaREnv-v0", num_envs=VECTOR_ENVS, scenario=scenario, **options)
    return batched(envs, perf_counter)


def batched(envs: gym.vector.VectorEnv, clock: Callable[[], float]) -> Stepper:
    rng = np.random.default_rng(0)
    obs, _ = envs.reset(seed=0)
    resets_next_step = envs.metadata.get("autoreset_mode") == gym.vector.AutoresetMode.NEXT_STEP
    resetting = 0
    while True:
        mask = obs["action_mask"]
        actions = (mask * (1 + rng.random(mask.shape))).argmax(axis=1)
        start = clock()
        obs, _, terminated, truncated, _ = envs.step(actions)
        seconds = clock() - start
        yield envs.num_envs - resetting, seconds  # an env that only reset took no step
        resetting = int((terminated | truncated).sum()) if resets_next_step else 0


def _mpe() -> Stepper:
    env = import_module("mpe2.simple_spread.simple_spread").parallel_env()
    rng = np.random.default_rng(0)
    env.reset(seed=0)
    while True:
        actions = {agent: int(rng.integers(env.action_space(agent).n)) for agent in env.agents}
        start = perf_counter()
        env.step(actions)
        if not env.agents:
            env.reset()
        yield 1, perf_counter() - start


def _jumanji(count: int) -> Stepper:
    """One compiled call steps all the envs, and they are reset together at the time limit.

    Jumanji's wrapper for resets would work one out at every step, and take half as long again.
    """
    jax, env = import_module("jax"), import_module("jumanji").make("SearchAndRescue-v0")
    reset, step = (jax.jit(jax.vmap(call)) for call in (env.reset, env.step))
    rng, cpu = np.random.default_rng(0), jax.devices("cpu")[0]
    keys = jax.device_put(jax.random.split(jax.random.PRNGKey(0), count), cpu)
    for number in itertools.count():
        steering = rng.uniform(-1, 1, (count, *env.action_spec.shape)).astype(np.float32)
        actions = jax.device_put(steering, cpu)
        start = perf_counter()
        if number % env.time_limit == 0:
            state, _ = reset(keys)
        state, _ = jax.block_until_ready(step(state, actions))
        yield count, perf_counter() - start


# The rows of each package, if it is installed.
_PEERS: dict[str, Callable[[], dict[str, Stepper]]] = {
    "minigrid": lambda: {MINIGRID: single(gym.make(f"minigrid:{MINIGRID}"), masked=False)},
    "mpe2": lambda: {MPE: _mpe()},
    "jumanji": lambda: {
        JUMANJI: _jumanji(1),
        f"{JUMANJI}, {VECTOR_ENVS} envs": _jumanji(VECTOR_ENVS),
    },
}


def missing_peers() -> list[str]:
    return [package for package in _PEERS if find_spec(package) is None]


def all_steppers() -> dict[str, Stepper]:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")  # the peers import it
    steppers = {
        SINGLE: ours("paper"),
        f"{SINGLE}, copy=False": ours("paper", copy=False, disable_env_checker=True),
        VECTOR: vector(),
        f"{VECTOR}, copy=False": vector(copy=False),
        f"{VECTOR}, one thread": vector(threads=1),
        f"{VECTOR}, one thread, copy=False": vector(threads=1, copy=False),
        f"{SINGLE} on {LANDSCAPE}": ours(LANDSCAPE),
        CARTPOLE: single(gym.make(CARTPOLE), masked=False),
    }
    for package, rows in _PEERS.items():
        if package not in missing_peers():
            steppers |= rows()
    return steppers


def measure_rates(steppers: Mapping[str, Stepper], seconds: float) -> dict[str, list[float]]:
    """Steps a second in each round. They take turns, so that a busy spell slows them all."""
    for stepper in steppers.values():
        for _ in range(_WARM_UP):
            next(stepper)
    rates: dict[str, list[float]] = {name: [] for name in steppers}
    for _ in range(ROUNDS):
        for name, stepper in steppers.items():
            steps, spent = 0, 0.0
            while spent < seconds / ROUNDS:
                taken, took = next(stepper)
                steps, spent = steps + taken, spent + took
            rates[name].append(steps / spent)
    return rates


def median_ratio(above: list[float], below: list[float]) -> float:
    """Round by round, since the rounds differ in how busy the machine was."""
    return float(np.median(np.divide(above, below)))


def tick_seconds(scenario: Scenario, seed: int = 0) -> float:
    """The mean over a greedy episode: the time of a burst of ticks, less that of an empty one."""
    env = make_env(scenario)
    greedy = make_planner("greedy", env)
    makespan = play(env, greedy, seed).makespan
    world = World(scenario)
    world.reset(seed)
    greedy.reset()
    seconds = ticks = 0.0
    for sample in range(SAMPLES):
        while not (world.terminated or world.truncated):
            if world.asked >= 0:
                world.assign(greedy.act(world.observe()))
            elif world.time < makespan * sample / SAMPLES:
                world.tick()
            else:
                full, taken = min(_burst(world, BURST) for _ in range(_REPEATS))
                empty, _ = min(_burst(world, 0) for _ in range(_REPEATS))
                seconds, ticks = seconds + full - empty, ticks + taken
                break
    return seconds / ticks


def _burst(original: World, times: int) -> tuple[float, float]:
    """Seconds, and ticks taken: the episode may end within the burst."""
    world = copy.deepcopy(original)
    for _ in range(3):  # a copy binds its kernel on the first call
        world.tick(times=0)
    start = perf_counter()
    world.tick(times=times)
    seconds = perf_counter() - start
    return seconds, (world.time - original.time) / world.scenario.rules.tick
