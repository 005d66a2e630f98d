"""A makespan that no policy can beat on a seeded world, even one that knows all of it.

Every task gets a price. If the best routes that the carriers could drive by some tick earn less
than all the prices together, the mission cannot be over by then. `relaxation` makes the world
easier, `routes` finds those routes, and `prices` looks for the prices that prove the most.
"""

from __future__ import annotations

import numpy as np

from benchmarks.lower_bound.prices import raise_bound
from benchmarks.lower_bound.relaxation import Relaxation
from sar_gym.compiled.interrupts import unmasked
from sar_gym.scenario.loader import ScenarioSource, load_scenario

__all__ = ["lower_bound"]

_ELEMENTARY = 4  # victims that a route remembers; each doubles the search
_MOST_VICTIMS = 100  # in the bound that tells none apart


@unmasked()
def lower_bound(scenario: ScenarioSource, seed: int) -> float:
    """Seconds, and at most the time limit. It does not hold for robots driven by the bridge."""
    scenario = load_scenario(scenario)
    world = Relaxation(scenario, seed)
    alone = world.earliest_rescues()
    hardest = world.victims[np.argsort(-alone, kind="stable")]
    ticks = int(alone.max(initial=0))
    # Leaving tasks out only makes the mission easier, so each choice of them gives a bound.
    for problem in (
        world.problem(world.fires, hardest[:0]),
        world.problem(world.fires, hardest[:_ELEMENTARY], elementary=True),
        world.problem(world.fires[:0], hardest[:_MOST_VICTIMS]),
    ):
        ticks = raise_bound(problem, ticks)
    return float(min(ticks * scenario.rules.tick, scenario.rules.time_limit))
