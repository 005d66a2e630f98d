"""Where the map and the panels lie in a frame, and how large symbols are."""

from __future__ import annotations

import math

import numpy as np
import pygame
from numpy.typing import ArrayLike, NDArray

from sar_gym.render.options import WIDTH
from sar_gym.scenario.model import Scenario

BAR = 52  # px at the standard width, like the two below
LEGEND_ROW = 24
LEGEND_MARGIN = 8
TALLEST_MAP = 0.75  # of the width


def panel_unit(width: int) -> float:
    """How much larger than standard the panels are. Text shrinks slowly, to stay readable."""
    share = width / WIDTH
    return share if share >= 1 else max(math.sqrt(share), 0.7)


class Layout:
    """A frame `width` wide, with the bar on top of the map and the legend under it."""

    def __init__(self, scenario: Scenario, width: int, legend_rows: int) -> None:
        self.unit = panel_unit(width)
        width -= width % 2  # H.264 needs even sides
        map_width, map_height = scenario.map.size
        self.scale = min(width / map_width, TALLEST_MAP * width / map_height)  # px a metre
        across, down = (max(round(side * self.scale), 1) for side in scenario.map.size)
        self.bar = pygame.Rect(0, 0, width, round(BAR * self.unit))
        # The map and any margin around it, which symbols near its edge may overlap.
        self.field = pygame.Rect(0, self.bar.bottom, width, max(down, self.bar.height))
        self.map = pygame.Rect(0, 0, across, down)
        self.map.center = self.field.center
        foot = round((legend_rows * LEGEND_ROW + 2 * LEGEND_MARGIN) * self.unit)
        foot += (self.field.bottom + foot) % 2
        self.legend = pygame.Rect(0, self.field.bottom, width, foot)
        self.size = (width, self.legend.bottom)

        crowd = sum(kind.count for kind in scenario.agents.values())
        crowd += sum(group.total for group in scenario.victims.values())
        roomy = math.sqrt(across * down / max(crowd, 1)) / 8
        self.symbol = round(max(min(roomy, 13 * self.unit), 5), 1)  # px, an agent's radius

    def pixels(self, places: ArrayLike) -> NDArray[np.float64]:
        """(..., 2) metres from the centre of the map as pixels of the frame."""
        centre = (self.map.x + self.map.width / 2, self.map.y + self.map.height / 2)
        return np.asarray(places, float) * (self.scale, -self.scale) + centre

    def rect(self, box: ArrayLike) -> pygame.Rect:
        """The pixels of a box given by its lower-left and upper-right corner."""
        (left, bottom), (right, top) = self.pixels(np.reshape(box, (2, 2))).round().tolist()
        return pygame.Rect(left, top, right - left, bottom - top)
