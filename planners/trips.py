"""When and where a trip really ends. Metres and seconds.

A situation's times run from the very middle of a place. But an agent serves a place from up to a
reach away, and only at the end of a tick.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sar_gym.compiled.jit import inlined
from sar_gym.routing.terrain import length
from sar_gym.scenario.model import Point

_ROUNDING = 1e-4  # ticks; the observation is float32


class Gait(NamedTuple):
    speed: float  # the agent's top speed
    tick: float
    reach: float
    gain: float  # the most of the remaining route that one tick covers


@inlined
def end_of_trip(
    gait: Gait, tabled: float, here: Point, stands: Point, there: Point
) -> tuple[float, float, float]:
    """Where an agent that `stands` by `here` serves `there`, and after how many seconds.

    `tabled` is the time from `here` itself. On open ground the answer is the world's own.
    """
    dx, dy = there[0] - stands[0], there[1] - stands[1]
    distance, measured = length(dx, dy), length(there[0] - here[0], there[1] - here[1])
    further = max(distance, gait.reach) - max(measured, gait.reach)
    seconds = tabled + further * (1 / gait.speed)
    whole = max(np.ceil(seconds * (1 / gait.tick) - _ROUNDING), 1.0) * gait.tick
    # The rest of the last tick takes it a little closer than `reach`.
    near = min(distance, gait.reach)
    short = max(near - (whole - seconds) * gait.speed, near * (1 - gait.gain))
    share = short * (1 / max(distance, 1e-12))
    return there[0] - dx * share, there[1] - dy * share, whole
