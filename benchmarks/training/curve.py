"""The learning curve, against the lines of other planners."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, ScalarFormatter

from benchmarks.results.plots import NotebookFigure, plain_label

if TYPE_CHECKING:
    from benchmarks.training.run import Run

_PHASES = {"start": ("untrained", "C7x"), "imitation": ("imitation", "C1s"), "ppo": ("PPO", "C0o")}


def plot_curve(run: Run) -> Figure:
    figure = NotebookFigure((6.5, 3.6), layout="constrained")
    axes = figure.add_subplot(axisbelow=True, yscale="log")
    axes.plot([p.steps for p in run.points], [p.makespan for p in run.points], color="0.75")
    for phase, (label, style) in _PHASES.items():
        if points := [point for point in run.points if point.phase == phase]:
            steps, means = [p.steps for p in points], [p.makespan for p in points]
            axes.plot(steps, means, style, markersize=4, label=label)
    for (name, mean), dashes in zip(run.lines.items(), cycle(["--", ":", "-."])):
        axes.axhline(mean, color="0.2", linestyle=dashes, linewidth=1, label=plain_label(name))
    axes.set_title(
        f"{plain_label(run.scenario.name)}, {run.recipe.validation} validation seeds", loc="left"
    )
    axes.set(xlabel="steps of the env", ylabel="mean makespan (s)")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 2.5, 3, 4, 5, 7)))
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    return figure
