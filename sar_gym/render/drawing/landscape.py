"""A raster as a picture: land cover in its usual colours, shaded by its relief."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageChops
from scipy import ndimage

from sar_gym.render.drawing.layout import Layout
from sar_gym.render.drawing.styles import WHITE, cover_colors
from sar_gym.scenario.data import ScenarioData
from sar_gym.scenario.geography import geography_of

PALENESS = 0.18  # white mixed into the ground, so that symbols stand out
ROAD = (58, 52, 56)
_LEVEL = 200  # the shading of flat ground; more is lit


class _Layers(NamedTuple):
    """A pixel for each cell, top row first."""

    cover: Image.Image
    shading: Image.Image
    roads: Image.Image  # those that are one or two cells wide


def landscape(scenario: ScenarioData, layout: Layout) -> Image.Image:
    """What the layout shows of the map."""
    layers, (low, high) = _layers(scenario), np.array(scenario.map.bounds)
    size, cells = layout.map.size, layers.cover.size
    (left, bottom), (right, top) = np.clip((layout.visible - low) / (high - low), 0, 1) * cells
    box = (left, cells[1] - top, right, cells[1] - bottom)
    across = size[0] / (right - left)  # px a cell
    crisp = Image.Resampling.NEAREST if across >= 3 else Image.Resampling.HAMMING
    shading = layers.shading.resize(size, Image.Resampling.BILINEAR, box).convert("RGB")
    image = ImageChops.multiply(layers.cover.resize(size, crisp, box), shading)
    image = image.point(lambda value: min(round((value + 0.5) * 255 / _LEVEL), 255))
    # From afar a road is thinner than a pixel, so it is inked in. Close up its own colour shows.
    ink = 0.85 * max(1 / across, 1) if across < 3 else 0.35
    roads = layers.roads.resize(size, crisp, box).point(lambda value: min(round(value * ink), 215))
    image.paste(ROAD, mask=roads)
    return image


@functools.lru_cache(maxsize=2)  # each pan and zoom draws from these again
def _layers(scenario: ScenarioData) -> _Layers:
    grid, roads = scenario.map.grid, geography_of(scenario).roads
    assert grid
    palette = np.array(cover_colors(scenario.map), float)
    palette += PALENESS * (WHITE - palette)
    east, north = grid.gradient()
    # Lit from the north-west, 45 degrees up, as on most maps.
    lit = (1 + (east - north) * 0.5**0.5) / np.sqrt(1 + east * east + north * north)
    shading = np.clip(_LEVEL * (0.3 + 0.7 * lit), 0.4 * _LEVEL, 255)
    narrow = roads & ~ndimage.binary_opening(roads, np.ones((3, 3)))
    grids = palette.round().astype(np.uint8)[grid.cover], shading, narrow * np.uint8(255)
    return _Layers(*(Image.fromarray(cells[::-1].astype(np.uint8)) for cells in grids))
