"""The cost of one compiled tick, without the Python call around it."""

from __future__ import annotations

import copy
from time import perf_counter

from benchmarks.episodes.episode import play
from benchmarks.experiments.jobs import make_env
from planners import make_planner
from sar_gym.scenario.model import Scenario
from sar_gym.world.world import World

SAMPLES = 30  # of an episode, evenly spread
BURST = 30  # ticks; few enough that the agents are still at work in the last of them
_REPEATS = 5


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
