"""One training run, stage by stage: rounds of imitation, then legs of reinforcement."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import torch
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import ConvertCallback

from benchmarks.training.general.stages import GeneralStages
from benchmarks.training.imitation import Imitation
from benchmarks.training.recipe import Recipe
from benchmarks.training.reinforcement import legs, make_model, run_leg
from benchmarks.training.run import Run
from benchmarks.training.stages import Stages
from planners.base import SCENE_RULES
from sar_gym.env import SaREnv
from sar_gym.families import Family
from sar_gym.scenario.loader import ScenarioSource, load_worlds


def train(
    out: str | os.PathLike[str],
    scenario: ScenarioSource | Family = "paper",
    recipe: Recipe | None = None,
    *,
    threads: int = 1,
    progress: bool = True,
) -> Run:
    """Train a scheduler by imitation and then by reinforcement, as `sar-gym train` does.

    Args:
        out: The run's folder. The same call goes on from the last checkpoint there.
        scenario: A scenario in any form, or a family.
        recipe: The options. The default is the preset `quick`.
        threads: How many threads torch may use.
        progress: Whether to show progress on stderr.

    Returns:
        The run. `make_planner(f"learned:{run.weights}", env)` plays its best weights.

    Raises:
        ValueError: If the recipe asks for the paper's network and that does not see a field rule
            of the scenario, or the folder holds other files or a run with other settings.
    """
    worlds = load_worlds(scenario)
    env = SaREnv(worlds)
    run = Run(Path(out), worlds, recipe or Recipe())
    bar = _new_bars(progress)
    stages = _stages_for(run.recipe, env, worlds.name)
    trainer = stages(run, SaREnv(worlds, columns="all") if stages is GeneralStages else env, bar)
    with run.opened(), bar, ExitStack() as stack:
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(threads)
        trainer.train()
    return run


def _new_bars(shown: bool) -> Progress:
    # A notebook passes for a terminal, but cannot move up a line to draw several bars again.
    is_live = None if sys.stderr and sys.stderr.isatty() else False
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(
            stderr=True,
            force_jupyter=False,
            force_interactive=is_live,
            quiet=not shown,
            markup=False,
        ),
    )


def _stages_for(recipe: Recipe, env: SaREnv, name: str) -> type[Stages]:
    rules = env.current_briefings[0].field_rules or env.briefing.field_rules
    unseen = ", ".join(rule for rule in rules if rule not in SCENE_RULES)
    if recipe.network == "paper" and unseen:
        problem = f"Cannot train on {name}: the paper's network does not see these rules"
        raise ValueError(f"{problem}: {unseen}. Train the general network.")
    is_general = recipe.network == "general" or unseen or recipe.start or recipe.also
    return GeneralStages if is_general else _PaperStages


class _PaperStages(Stages):
    def _make_model(self) -> MaskablePPO:
        return make_model(self.run.scenario, self.recipe)

    def _imitate(self) -> None:
        recipe = self.recipe
        if self.teacher is None:
            self._validate("start", 0)
        else:
            new_teacher = partial(self.teacher.build, self.env)
            imitation = Imitation(self.policy, self.env, new_teacher, recipe)
            task = self.bar.add_task("imitation", total=recipe.rounds * recipe.episodes)
            for stage in range(recipe.rounds):
                imitation.collect(recipe.stage_seed(stage), partial(self.bar.advance, task))
                losses = imitation.fit(recipe.stage_seed(stage))
                self._validate("imitation", imitation.steps, losses[-1])

    def _reinforce(self) -> None:
        ends, model, points = legs(self.recipe), self.model, self.run.points
        done = sum(point.phase == "ppo" for point in points)
        if done == len(ends):
            return
        model.num_timesteps = ends[done - 1] if done else 0
        imitated = points[-1].steps - model.num_timesteps
        task = self.bar.add_task("PPO", total=ends[-1], completed=model.num_timesteps)

        def on_step(*_: Any) -> bool:
            self.bar.update(task, completed=model.num_timesteps)
            return True

        for until in ends[done:]:
            seed = self.recipe.stage_seed(len(points))
            run_leg(model, self.recipe, until, seed, ConvertCallback(on_step))
            self._validate("ppo", imitated + until)
            self._save_checkpoint()
