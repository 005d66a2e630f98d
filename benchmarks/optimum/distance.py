"""Each planner beside the proven optimum of `milp`'s model, on the scenario `small`.

The model times a trip from the very place of the last target, where the world lets an agent turn
as soon as it is within reach. So an episode is judged twice: by its own makespan, and by what the
model says of the same tasks in the same order, which cannot be below the optimum.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.episodes.spec import PlannerSpec, parse_planner
from benchmarks.experiments.jobs import make_env
from benchmarks.lower_bound import lower_bound
from benchmarks.output.table import BLANK, Table
from planners.milp.solve import UNLIMITED, solve_mission
from planners.observation.decoder import read_situation
from planners.observation.situation import Situation
from sar_gym.compiled.records import Floats
from sar_gym.scenario.loader import load_scenario
from sar_gym.world.log import Entry, Happening

EXACT = "milp:exact=true:nodes=none:size=none"
_TASKS = (Happening.PICKED_UP, Happening.DELIVERED, Happening.POURED)
_SAME = 1 + 1e-4  # the observation is float32


class Distance(NamedTuple):
    """Seconds, on one seed."""

    seed: int
    optimum: float
    replayed: float  # the optimal schedule, played in the world
    bound: float
    played: dict[str, tuple[float, float]]  # by planner, in the model and in the world


class Distances(NamedTuple):
    """The same, with one value for each seed."""

    seeds: list[int]
    optimum: Floats
    replayed: Floats
    bound: Floats
    in_model: dict[str, Floats]  # by planner; the time limit for an unfinished episode
    in_world: dict[str, Floats]

    @classmethod
    def of(cls, found: Iterable[Distance]) -> Distances:
        seeds, optimum, replayed, bound, played = zip(*found, strict=True)
        in_model, in_world = (
            {label: np.array([times[label][side] for times in played]) for label in played[0]}
            for side in range(2)
        )
        return cls(
            list(seeds), np.array(optimum), np.array(replayed), np.array(bound), in_model, in_world
        )


def measure_distances(specs: Sequence[PlannerSpec], seeds: range) -> Iterator[Distance]:
    """Seed by seed, so that a study that is cut short has played every planner alike."""
    scenario = load_scenario("small")
    env = make_env(scenario)
    briefing = env.get_wrapper_attr("briefing")
    for spec in specs:  # a bad option should not wait for the solves
        spec.build(briefing)

    def times(spec: PlannerSpec, seed: int, start: Situation) -> tuple[float, float]:
        episode = spec.play(env, seed)
        retimed = model_time(start, env.get_wrapper_attr("log"))
        return retimed if episode.finished else episode.makespan, episode.makespan

    for seed in seeds:
        start = read_situation(briefing, env.reset(seed=seed)[0])
        yield Distance(
            seed,
            optimum=solve_mission(briefing, start, UNLIMITED).outcome.value,
            replayed=times(parse_planner(EXACT), seed, start)[1],
            bound=lower_bound(scenario, seed),
            played={spec.label: times(spec, seed, start) for spec in specs},
        )


def model_time(start: Situation, log: Iterable[Entry]) -> float:
    """The model's makespan for what each carrier served. Waits and trips cut short cost nothing."""
    sites = {int(site.action): index for index, site in enumerate(start.sites)}
    carriers = {int(carrier.agent): index for index, carrier in enumerate(start.carriers)}
    travel, clock, makespan = start.direct.copy(), np.zeros(len(carriers)), 0.0
    for entry in log:
        if entry.what in (*_TASKS, Happening.REFILLED):
            carrier, site = carriers[entry.agent], sites[entry.action]
            clock[carrier] += travel[carrier, site]
            travel[carrier] = start.between[start.carriers[carrier].type, site]
            if entry.what in _TASKS:
                makespan = max(makespan, float(clock[carrier]))
    return makespan


def distance_table(found: Distances) -> Table:
    def above(times: Floats, best: Floats) -> list[str]:
        return [f"{times.mean():.2f}", f"{times.mean() / best.mean() - 1:+.1%}"]

    count = len(found.seeds)
    rows = [
        [
            label,
            *above(times, found.optimum),
            f"{(times / found.optimum).max() - 1:+.0%}",
            f"{np.count_nonzero(times <= found.optimum * _SAME)} of {count}",
            *above(found.in_world[label], found.replayed),
        ]
        for label, times in sorted(found.in_model.items(), key=lambda item: item[1].mean())
    ]
    best = ["the optimum", f"{found.optimum.mean():.2f}", *[BLANK] * 3]
    errors = found.replayed / found.optimum - 1
    return Table(
        f"Mean makespan on small, seeds {found.seeds[0]} to {found.seeds[-1]}",
        ["planner", "model (s)", "above", "worst", "optimal", "world (s)", "above"],
        [
            [*best, f"{found.replayed.mean():.2f}", BLANK],
            *rows,
            ["lower bound", *[BLANK] * 4, *above(found.bound, found.replayed)],
        ],
        [
            f"Played in the world, an optimal schedule takes from {errors.min():+.1%} to "
            f"{errors.max():+.1%} of what the model says, {errors.mean():+.1%} on average."
        ],
    )
