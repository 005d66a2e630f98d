"""The episode loop."""

from __future__ import annotations

import hashlib
import inspect
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numba.core import event

if TYPE_CHECKING:
    from gymnasium import Env


@dataclass(frozen=True)
class Episode:
    seed: int
    finished: bool
    makespan: float  # s; the time limit if it did not finish
    info: Mapping[str, Any]  # of the last step
    counters: Mapping[str, float]  # the planner's own `report()`
    decision_times: tuple[float, ...] = field(repr=False)  # CPU seconds in each call of `act`

    @property
    def steps(self) -> int:
        return len(self.decision_times)

    @property
    def planning_time(self) -> float:
        return sum(self.decision_times)


def planner_seed(seed: int) -> int:
    """The seed of a planner's own randomness. The world's seed would let it rebuild the world."""
    return int.from_bytes(hashlib.sha256(f"planner {seed}".encode()).digest()[:4], "big")


class _PlanningClock(event.Listener):
    """CPU time that stands still while numba compiles code or loads it from its cache."""

    def __init__(self) -> None:
        self._depth = 0  # compiling one function compiles those that it calls
        self._stopped_at = 0.0
        self._stopped_for = 0.0

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            self._stopped_at = time.process_time()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._stopped_for += time.process_time() - self._stopped_at

    def now(self) -> float:
        return time.process_time() - self._stopped_for


def play(env: Env, planner: Any, seed: int) -> Episode:
    """Play one episode of `env` to its end. Whatever the planner raises goes on up.

    `planner` is a `planners.Planner`, or a plain function from the observation to an action.
    """
    obs, info = env.reset(seed=seed)
    if hasattr(planner, "reset"):
        takes_seed = inspect.signature(planner.reset).parameters
        planner.reset(*([planner_seed(seed)] if takes_seed else []))
    act = getattr(planner, "act", planner)
    clock = _PlanningClock()
    decision_times = []
    terminated = truncated = False
    with event.install_listener("numba:compiler_lock", clock):
        while not (terminated or truncated):
            start = clock.now()
            action = act(obs)
            decision_times.append(clock.now() - start)
            obs, _, terminated, truncated, info = env.step(action)
    limit = env.get_wrapper_attr("briefing").rules.time_limit
    return Episode(
        seed=seed,
        finished=bool(terminated),
        makespan=float(info["time"] if terminated else limit),
        info=info,
        counters=dict(planner.report()) if hasattr(planner, "report") else {},
        decision_times=tuple(decision_times),
    )
