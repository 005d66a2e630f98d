"""An episode as a Gantt chart by agent, under curves of fires and rescues. Needs no pygame."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import gymnasium as gym
import numpy as np

from sar_gym.io.files import PathLike, check_path, replacing
from sar_gym.model.static import BASE, FIRE, HOSPITAL, SECTOR, VICTIM
from sar_gym.render.drawing import styles
from sar_gym.render.scene import Drawable
from sar_gym.world.log import Entry, Happening
from sar_gym.world.world import World

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# The label and the colour of each sort of task. Lightness differs too, for print.
TASKS = {
    SECTOR: ("search", "#b9c2d4"),
    VICTIM: ("to a victim", "#5fce87"),
    HOSPITAL: ("to a hospital", "#14663a"),
    FIRE: ("to a fire", "#e23b30"),
    BASE: ("to a base", "#6db5f7"),
}
FOUND, SAVED, BURNING = TASKS[VICTIM][1], TASKS[HOSPITAL][1], TASKS[FIRE][1]
FAINT = "#e6e9ef"
MOST_NAMED_ROWS = 60  # a larger fleet is labelled by type
_SERVED = {Happening.PICKED_UP, Happening.DELIVERED, Happening.REFILLED, Happening.POURED}
_ENDS = {*_SERVED, Happening.RELEASED, Happening.FAILED}


class Trip(NamedTuple):
    agent: int
    action: int
    start: float  # s
    end: float
    served: bool  # False if the target went first, the agent failed or time ran out


def check_timeline_path(path: PathLike) -> Path:
    return check_path(path, (".png", ".svg", ".pdf"))


def plot_timeline(
    envs: gym.Env | Mapping[str, gym.Env], path: PathLike | None = None, title: str = ""
) -> Figure:
    """Plot the episode that an env has played so far, or several by name on one time scale."""
    from matplotlib.figure import Figure  # not pyplot: it would look for a display

    target = None if path is None else check_timeline_path(path)
    named = envs if isinstance(envs, Mapping) else {title: envs}
    worlds = {name: cast(Drawable, env.unwrapped).world for name, env in named.items()}
    if not worlds or not all(world.log and world.time for world in worlds.values()):
        raise ValueError("there is nothing to plot: play an episode first, and do not reset after")
    rows = max(len(world.snapshot().agent_type) for world in worlds.values())
    gantt = float(np.clip(0.19 * rows, 1.5, 11))  # inches
    figure = Figure((3.5 + 6 * len(worlds), gantt + 3), dpi=110, layout="constrained")
    axes = figure.subplots(2, len(worlds), sharex=True, squeeze=False, height_ratios=[1.7, gantt])
    for (name, world), (upper, lower) in zip(worlds.items(), axes.T, strict=True):
        if upper is not axes[0, 0]:
            upper.sharey(axes[0, 0])
        _draw_curves(upper, world)
        _draw_trips(lower, world)
        outcome = "done in" if world.terminated else "unfinished at"
        heading = f"{name or world.scenario.name}: {outcome} {world.time:.1f} s"
        upper.set_title(heading, loc="left", fontweight="bold", parse_math=False)
        lower.set_xlabel("time (s)")
        for part in (upper, lower):
            part.axvline(world.time, color="#1e2532", linewidth=0.8, linestyle=":")
            part.spines[["top", "right"]].set_visible(False)
            part.grid(axis="x", color=FAINT)
            part.set_axisbelow(True)
    axes[0, 0].set_xlim(0, 1.01 * max(world.time for world in worlds.values()))
    axes[0, 0].set_ylim(bottom=0)
    _add_legends(*axes[:, -1])
    if title and isinstance(envs, Mapping):
        figure.suptitle(title, parse_math=False)
    if target:
        with replacing(target) as draft:
            figure.savefig(draft)
    return figure


def trips(log: list[Entry], now: float) -> list[Trip]:
    """Each task in the log, from when it was given until it ended."""
    under_way: dict[int, Entry] = {}
    ended = []
    for entry in log:
        if entry.what == Happening.GIVEN:
            under_way[entry.agent] = entry
        elif entry.what in _ENDS and (given := under_way.pop(entry.agent, None)):
            served = entry.what in _SERVED
            ended.append(Trip(entry.agent, given.action, given.time, entry.time, served))
    return ended + [Trip(e.agent, e.action, e.time, now, False) for e in under_way.values()]


def _draw_curves(axes: Axes, world: World) -> None:
    log = world.log
    times = [0.0, *(entry.time for entry in log), world.time]
    what = np.array([entry.what for entry in log])
    amount = np.array([entry.amount for entry in log])
    lit = np.isin(what, (Happening.IGNITED, Happening.SPREAD))
    for label, color, changes in (
        ("fires burning", BURNING, lit.astype(int) - (what == Happening.OUT)),
        ("victims found", FOUND, what == Happening.FOUND),
        ("victims saved", SAVED, amount * (what == Happening.DELIVERED)),
    ):
        counts = np.cumsum([0, *changes, 0])
        axes.step(times, counts, where="post", color=color, linewidth=2, label=label)
        if color == BURNING:
            axes.fill_between(times, counts, step="post", color=color, alpha=0.12, linewidth=0)
    axes.locator_params(axis="y", integer=True, nbins=5)


def _draw_trips(axes: Axes, world: World) -> None:
    from matplotlib.collections import PolyCollection

    types = world.snapshot().agent_type
    agents = sorted(np.flatnonzero(types >= 0).tolist(), key=lambda agent: types[agent])
    row = {agent: number for number, agent in enumerate(agents)}
    all_trips, tasks = trips(world.log, world.time), world.briefing.static.tasks
    edge = 0.6 if len(agents) <= MOST_NAMED_ROWS else 0.2
    for sort, (label, color) in TASKS.items():
        chosen = [trip for trip in all_trips if tasks[trip.action].sort == sort]
        bars = []
        for trip in chosen:
            # A search never ends in being served, and is no waste for that.
            half = 0.4 if trip.served or sort == SECTOR else 0.14
            top, bottom = row[trip.agent] - half, row[trip.agent] + half
            bars.append(
                [(trip.start, top), (trip.end, top), (trip.end, bottom), (trip.start, bottom)]
            )
        style: dict[str, Any] = {"facecolor": color, "edgecolor": "white", "linewidth": edge}
        axes.add_collection(PolyCollection(bars, label=label, **style))
    for what, marker in ((Happening.FAILED, "X"), (Happening.JOINED, ">")):
        if marks := [(entry.time, row[entry.agent]) for entry in world.log if entry.what == what]:
            axes.plot(*zip(*marks, strict=True), marker, color="#1e2532", label=what.name.lower())
    axes.set_ylim(len(agents) - 0.4, -0.6)
    _label_rows(axes, world, agents, types[agents])


def _label_rows(axes: Axes, world: World, agents: list[int], types: np.ndarray) -> None:
    fleet = styles.agent_styles(world.scenario)
    names = list(fleet)
    firsts = np.flatnonzero(np.diff(types, prepend=-1))
    for first in firsts[1:]:
        axes.axhline(first - 0.5, color="#c5cad4", linewidth=0.8)
    few = len(agents) <= MOST_NAMED_ROWS
    rows = np.arange(len(agents)) if few else (firsts + np.append(firsts[1:], len(agents)) - 1) // 2
    labels = [names[types[row]] + (f" {agents[row]}" if few else "") for row in rows]
    axes.set_yticks(rows, labels, fontsize=8.5 if few else 10, parse_math=False)
    axes.tick_params(axis="y", length=0)
    for row, label in zip(rows, axes.get_yticklabels(), strict=True):
        red, green, blue = styles.mix(fleet[names[types[row]]].color, styles.INK, 0.3)
        label.set_color((red / 255, green / 255, blue / 255))


def _add_legends(curves: Axes, gantt: Axes) -> None:
    gantt.plot([], [], color="#8b94a7", linewidth=3, label="thin: never\ngot to serve it")
    for axes in (curves, gantt):
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
