"""The learning curve, against the lines of other planners."""

from __future__ import annotations

from itertools import cycle
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, ScalarFormatter

from benchmarks.results.plots import NotebookFigure, plain_label

_PHASES = {"start": ("untrained", "C7x"), "imitation": ("imitation", "C1s"), "ppo": ("PPO", "C0o")}


class Point(NamedTuple):
    """The policy after one stage, on the validation seeds."""

    phase: str  # "start", "imitation" or "ppo"
    steps: int  # of the env, in all stages so far
    cpu_seconds: float  # likewise
    makespan: float  # the mean, in s; an unfinished episode counts as the time limit
    finished: float  # the share of episodes
    loss: float | None  # of imitation


def plot_curve(title: str, points: list[Point], lines: dict[str, float]) -> Figure:
    figure = NotebookFigure((6.5, 3.6), layout="constrained")
    axes = figure.add_subplot(axisbelow=True, yscale="log")
    axes.plot([p.steps for p in points], [p.makespan for p in points], color="0.75")
    for phase, (label, style) in _PHASES.items():
        if marks := [(p.steps, p.makespan) for p in points if p.phase == phase]:
            axes.plot(*zip(*marks, strict=True), style, markersize=4, label=label)
    for (name, mean), dashes in zip(lines.items(), cycle(["--", ":", "-."])):
        axes.axhline(mean, color="0.2", linestyle=dashes, linewidth=1, label=plain_label(name))
    axes.set_title(plain_label(title), loc="left")
    axes.set(xlabel="steps of the env", ylabel="mean makespan (s)")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 2.5, 3, 4, 5, 7)))
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    return figure
