"""`sar-gym train`"""

import dataclasses
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from benchmarks.cli.options import ScenarioOption, SetOption, chosen_worlds
from benchmarks.cli.stopping import resumable
from benchmarks.output.text import printable


def train(
    preset: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="quick takes minutes, and scratch has no teacher. tune adapts the shipped "
            "weights, which general made. full made learned:paper. "
            "The options from --teacher on change the preset.",
        ),
    ] = "quick",
    scenario: ScenarioOption = "paper",
    changes: SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run's folder.  [default: runs/SCENARIO-PRESET-SEED]"),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the first weights and the worlds.")] = 0,
    threads: Annotated[int, typer.Option(min=1, help="For torch.")] = 1,
    teacher: Annotated[
        str | None, typer.Option(metavar="NAME", help="The planner to imitate.")
    ] = None,
    rounds: Annotated[int | None, typer.Option(min=0, help="Of imitation; 0 for none.")] = None,
    episodes: Annotated[int | None, typer.Option(min=1, help="In each round.")] = None,
    steps: Annotated[int | None, typer.Option(min=0, help="Of reinforcement; 0 for none.")] = None,
    envs: Annotated[
        int | None,
        typer.Option(min=1, help="Worlds that PPO steps at once, or episodes in each update."),
    ] = None,
    shaping: Annotated[bool | None, typer.Option(help="Shape PPO's reward.")] = None,
    validation: Annotated[
        int | None, typer.Option(min=1, help="Episodes for each point of the curve.")
    ] = None,
    lines: Annotated[
        str | None, typer.Option(metavar="A,B", help="Planners to draw the curve against.")
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(
            metavar="auto|paper|general",
            help="auto trains the paper's network by PPO where that sees the scenario's rules, "
            "and otherwise the general one by REINFORCE.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="PATH|learned", help="Weights of the general network to begin with."),
    ] = None,
    also: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Further scenarios. Each gets an eighth of REINFORCE."),
    ] = None,
) -> None:
    """Train a scheduler: imitate a planner, then improve by reinforcement.

    The same command resumes from the last checkpoint.
    """
    from benchmarks import training

    if preset not in training.PRESETS:
        raise ValueError(
            f"There is no preset {preset!r}. There are: {', '.join(training.PRESETS)}."
        )
    options = {"teacher": teacher, "rounds": rounds, "episodes": episodes, "steps": steps}
    options |= {"envs": envs, "shaping": shaping, "validation": validation, "lines": lines}
    options |= {"network": network, "start": start, "also": also}
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    recipe = dataclasses.replace(training.PRESETS[preset], seed=seed, **given)
    if teacher is not None and not recipe.rounds:
        raise ValueError("--teacher needs at least one round of imitation: pass --rounds.")
    world = chosen_worlds(scenario, changes)
    stem = re.sub(r"\W+", "-", world.name)[:40].strip("-") or "scenario"
    out = out or Path("runs", f"{stem}-{preset}-{seed}")
    with resumable(out):
        run = training.train(out, world, recipe, threads=threads)
    measure, figure = "Mean makespan", "{:7.2f} s"
    if run.best.ratio is not None:
        measure, figure = "Cost over greedy's, as a geometric mean", "{:7.3f}"
    print(f"{measure} on {recipe.validation} validation seeds:")
    for name, score in [*run.lines.items(), ("this run", run.best.score)]:
        print(f"  {name:12} {figure.format(score)}")
    print(f"This run's best weights finished {run.best.finished:.0%} of them.")
    print(f"Saved in {printable(str(out))}: weights.npz, curve.png, checkpoints and tensorboard.")
    print(f"Use it as --planner learned:{printable(str(run.weights))}")
