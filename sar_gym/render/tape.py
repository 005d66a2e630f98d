"""Keeps an episode, to be shown later or beside another."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from dataclasses import replace

import gymnasium as gym
import numpy as np

from sar_gym.render.follower import Follower
from sar_gym.render.moment import Moment, Scheduler
from sar_gym.render.options import FPS, ROUNDING, Options, View, natural_speed


class Tape(Follower):
    """Keeps the states of the latest episode for `save_film` and `replay`. It draws nothing."""

    def __init__(self, env: gym.Env, planner: Scheduler | None = None, caption: str = "") -> None:
        super().__init__(env, planner, caption=caption)
        self.caption = caption
        scenario = self._core.scenario
        # Enough for a smooth film at half the natural speed, however short the tick.
        self._stride = max(round(natural_speed(scenario) / (2 * FPS) / scenario.rules.tick), 1)
        self._moments: list[Moment] = []
        self._ticks = 0

    @property
    def duration(self) -> float:
        return self._moments[-1].state.time

    def at(self, time: float) -> Moment:
        """The first moment at or after `time`; the last one once the episode is over."""
        index = bisect.bisect_left(self._moments, time - ROUNDING, key=lambda m: m.state.time)
        return self._moments[min(index, len(self._moments) - 1)]

    def _begin(self) -> None:
        self._moments, self._ticks = [self._camera.take()], 0

    def _tick(self) -> None:
        self._ticks += 1
        if self._moments and self._ticks % self._stride == 0:
            self._moments.append(_sharing(self._camera.take(), self._moments[-1]))

    def _end(self) -> None:
        last = self._camera.take()
        self._moments[-1:] = [m for m in self._moments[-1:] if m.state.time < last.state.time]
        self._moments.append(last)


def _sharing(moment: Moment, earlier: Moment) -> Moment:
    """The moment, using the earlier one's memory for all that has not changed."""
    now, before = vars(moment.state), vars(earlier.state)
    same = {name: before[name] for name in now if np.array_equal(now[name], before[name])}
    headings = earlier.headings if moment.headings == earlier.headings else moment.headings
    return replace(moment, state=replace(moment.state, **same), headings=headings)


def views_of(tapes: Sequence[Tape], options: Options) -> list[View]:
    """How each tape is to be drawn."""
    if not tapes or not all(tape._moments for tape in tapes):
        raise ValueError("there is nothing to show: play an episode through each Tape first")
    return [
        View(tape._core.scenario, replace(options, caption=tape.caption or options.caption))
        for tape in tapes
    ]
