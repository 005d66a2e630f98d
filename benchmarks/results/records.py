"""What a benchmark keeps of each episode and each world."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Result:
    scenario: str
    planner: str
    seed: int
    finished: bool
    makespan: float  # s; the time limit if it did not finish
    planning_time: float | None = None  # CPU seconds; None after an error
    steps: int | None = None
    counters: Mapping[str, float] = field(default_factory=dict)
    error: str = ""
    traceback: str = field(default="", repr=False, compare=False)  # kept in errors.log only

    @property
    def key(self) -> tuple[str, str, int]:
        return self.scenario, self.planner, self.seed


@dataclass(frozen=True)
class Bound:
    scenario: str
    seed: int
    lower_bound: float  # s

    @property
    def key(self) -> tuple[str, int]:
        return self.scenario, self.seed


Record = Result | Bound
