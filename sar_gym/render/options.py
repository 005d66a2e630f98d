"""What a user can choose about frames, and the pace of films and windows."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from sar_gym.scenario.model import Point, Scenario

FPS = 30
WIDTH = 960  # px
NARROWEST, WIDEST = 320, 4096  # px
MOST_ZOOM = 128
ROUNDING = 1e-9  # s: times this close are the same
CROSSING = 3.0  # s on screen in which the fastest agent crosses the map, by default


@dataclass(frozen=True)
class Options:
    """The keywords of `render_options`, `Watch`, `Film`, `save_film` and `replay`."""

    caption: str = ""  # shown in the bar; the scenario's name if empty
    team_view: bool = False  # leave out the victims that nobody has found
    width: int = WIDTH  # px
    speed: float | None = None  # simulated seconds in a shown second; None suits the map
    zoom: float = 1.0  # how many times larger than to fit
    centre: Point | None = None  # m, of a zoomed view; None is the middle of the map

    def __post_init__(self) -> None:
        if not isinstance(self.width, int) or not NARROWEST <= self.width <= WIDEST:
            raise ValueError(f"width must be {NARROWEST} to {WIDEST} pixels, not {self.width!r}")
        if self.speed is not None and not 0 < self.speed < math.inf:
            raise ValueError(f"speed must be a number above 0, not {self.speed!r}")
        if not 1 <= self.zoom <= MOST_ZOOM:
            raise ValueError(f"zoom must be 1 to {MOST_ZOOM}, not {self.zoom!r}")
        if self.centre is not None and not (
            len(self.centre) == 2 and all(map(math.isfinite, self.centre))
        ):
            raise ValueError(f"centre must be a point (x, y) in metres, not {self.centre!r}")

    @classmethod
    def of(cls, **given: Any) -> Options:
        """From keywords, where None means the default."""
        known = [field.name for field in fields(cls)]
        for name in given.keys() - known:
            raise ValueError(f"unknown render option {name!r}; there are {', '.join(known)}")
        return cls(**{name: _native(value) for name, value in given.items() if value is not None})


def _native(value: Any) -> Any:
    """numpy's numbers as Python's, and a point as a tuple even if JSON has made a list of it."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return tuple(map(_native, value)) if isinstance(value, list | tuple) else value


class View(NamedTuple):
    scenario: Scenario
    options: Options

    @property
    def speed(self) -> float:
        return self.options.speed or natural_speed(self.scenario)


def speed_note(speed: float) -> str:
    return f"{speed:g}× speed"


def natural_speed(scenario: Scenario) -> float:
    """A pace at which the eye can follow the fleet, on a lab floor or in a valley."""
    terrains = scenario.map.legend.values()
    fastest = max(
        agent_type.speed_on(name) for agent_type in scenario.agents.values() for name in terrains
    )
    return round_number(max(max(scenario.map.size) / fastest / CROSSING, 1))


def round_number(most: float) -> float:
    """The largest of ..., 1, 2, 5, 10, 20, ... that is at most `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * max((step for step in (2, 5) if step * power <= most), default=1)
