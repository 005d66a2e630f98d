"""What the runs of both networks share: their order of stages, validation and checkpoints."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from statistics import fmean
from typing import Any, cast

from rich.progress import Progress
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import configure

from benchmarks.episodes.episode import Episode, play
from benchmarks.episodes.spec import parse_planner, to_specs
from benchmarks.training.curve import Point
from benchmarks.training.policy import TaskPolicy
from benchmarks.training.run import Run
from planners.learned.planner import Learned
from sar_gym.env import SaREnv
from sar_gym.io.files import replacing


class Stages(ABC):
    """Making one checks the recipe, so that a mistake is refused before the folder is made."""

    def __init__(self, run: Run, env: SaREnv, bar: Progress) -> None:
        self.run, self.recipe, self.env, self.bar = run, run.recipe, env, bar
        self.teacher = parse_planner(self.recipe.teacher) if self.recipe.rounds else None
        self.baselines = to_specs(self.recipe.lines) if self.recipe.lines else []
        for entrant in filter(None, [self.teacher, *self.baselines]):
            entrant.build(env)
        self._clock = time.process_time()
        self.model = self._make_model()
        self.policy = cast(TaskPolicy, self.model.policy)

    def train(self) -> None:
        run = self.run
        self.model.set_logger(configure(str(run.folder / "tensorboard"), ["tensorboard"]))
        try:
            self._play_baselines()
            if run.points:
                self._load_checkpoint()
                self._say(f"Going on from the checkpoint at {run.points[-1].steps:,} steps.")
            else:  # the examples of imitation are not stored, so its only checkpoint is at its end
                self._imitate()
                self._save_checkpoint()
            self._reinforce()
        finally:
            self.model.logger.close()
            self.model.env.close()  # type: ignore[union-attr]

    @abstractmethod
    def _make_model(self) -> MaskablePPO: ...

    @abstractmethod
    def _imitate(self) -> None:
        """It leaves at least one point on the curve."""

    @abstractmethod
    def _reinforce(self) -> None:
        """Run the legs that are not yet on the curve."""

    def _ratio(self, episodes: Sequence[Episode]) -> float | None:
        return None

    def _point(self, episodes: Sequence[Episode]) -> Point:
        makespan = fmean(episode.makespan for episode in episodes)
        finished = fmean(episode.finished for episode in episodes)
        return Point("start", 0, 0.0, makespan, finished, None, self._ratio(episodes))

    def _play_baselines(self) -> None:
        for baseline in self.baselines:
            if baseline.label not in self.run.lines:
                seeds = self.bar.track(self.recipe.validation_seeds, description=baseline.label)
                episodes = [baseline.play(self.env, seed) for seed in seeds]
                self.run.lines[baseline.label] = self._point(episodes).score
                self.run.save()

    def _validate(self, phase: str, steps: int, loss: float | None = None) -> None:
        run, planner = self.run, Learned(self.env.briefing, self.policy.weights())
        episodes = [play(self.env, planner, seed) for seed in self.recipe.validation_seeds]
        started, self._clock = self._clock, time.process_time()
        cpu_seconds = self._clock - started + (run.points[-1].cpu_seconds if run.points else 0)
        stage: Any = {"phase": phase, "steps": steps, "cpu_seconds": round(cpu_seconds, 1)}
        point = self._point(episodes)._replace(loss=loss, **stage)
        run.points.append(point)
        if run.best is point:
            self.policy.export(run.weights)
        self._report(point)

    def _report(self, point: Point) -> None:
        logger = self.model.logger
        logger.record("validation/makespan", point.makespan)
        logger.record("validation/finished", point.finished)
        if point.ratio is not None:
            logger.record("validation/ratio", point.ratio)
        if point.loss is not None:
            logger.record("imitation/loss", point.loss)
        logger.dump(point.steps)
        result = f"{point.makespan:.1f} s" + "".join(
            f", {point.makespan / mean:.3f} of {name}" for name, mean in self.run.lines.items()
        )
        if point.ratio is not None:
            result = f"{point.ratio:.3f} of greedy's cost"
        self._say(
            f"{point.phase:9} {point.steps:>10,} steps: {result}, {point.finished:.0%} finished"
        )

    def _say(self, words: str) -> None:
        self.bar.console.print(words, highlight=False, soft_wrap=True)

    def _save_checkpoint(self) -> None:
        self.run.checkpoint.parent.mkdir(exist_ok=True)
        with replacing(self.run.checkpoint) as draft:
            self.model.save(draft, exclude=["_last_obs"])
        self.run.save()  # last: until then, a resumed run takes the checkpoint before

    def _load_checkpoint(self) -> None:
        if not self.run.checkpoint.is_file():
            raise ValueError(f"Cannot resume: {self.run.checkpoint} is gone. Choose another --out.")
        self.model.set_parameters(str(self.run.checkpoint), device="cpu")
