"""Raster files for tests, and scenarios on them. Grids are as files have them: north first."""

import numpy as np
import pytest
from scipy import ndimage

from sar_gym import Scenario

CLASSES = {1: "road", 2: "grass", 3: "forest", 4: "water"}
ROAD, GRASS, FOREST, WATER = CLASSES
SPEED = {"road": 12, "grass": 4, "forest": 1.5}
UTM = "EPSG:32612"
CORNER = (300_000, 4_150_000)  # north-west, near lon -113.26, lat 37.47


def save_ascii(path, codes, cell=30, corner=(0, 0)):
    rows, columns = np.shape(codes)
    header = f"ncols {columns}\nnrows {rows}\nxllcorner {corner[0]}\n"
    header += f"yllcorner {corner[1] - rows * cell}\ncellsize {cell}\nNODATA_value -9999\n"
    path.write_text(header + "".join(" ".join(map(str, row)) + "\n" for row in codes), "utf-8")
    return path


def save_tiff(path, values, cell=30, corner=CORNER, crs=UTM, colormap=None, **profile):
    rasterio = pytest.importorskip("rasterio")
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    transform = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
    profile = {"driver": "GTiff", "dtype": bands.dtype, "transform": transform, **profile}
    with rasterio.open(path, "w", width=width, height=height, count=count, crs=crs, **profile) as f:
        f.write(bands.astype(profile["dtype"]))
        if colormap:
            f.write_colormap(1, colormap)
    return path


def countryside(seed, shape=(70, 90), speckle=0.1):
    """Patches with speckles in them, and a road that winds corner to corner through the middle."""
    rng = np.random.default_rng(seed)
    level = ndimage.gaussian_filter(rng.normal(size=shape), 3)
    codes = np.digitize(level, np.quantile(level, [0.45, 0.8])).astype(np.uint8) + GRASS
    speckled = rng.random(shape) < speckle
    codes[speckled] = rng.choice([GRASS, FOREST, WATER], speckled.sum())
    row = rng.choice([-1, 0, 1], shape[1], p=[0.4, 0.2, 0.4]).cumsum()
    row = (row - row[shape[1] // 2] + shape[0] // 2).clip(0, shape[0] - 1)
    codes[row, np.arange(shape[1])] = ROAD
    return codes


def tables_on(raster, agent=None, **area):
    """A truck that sees all, from the cell south-east of the centre, and three people to fetch."""
    home = [1, -1]
    return {
        "rules": {
            "time_limit": 1e5,
            "tick": 1,
            "reach": 5,
            "wait": 30,
            "sector": 1e6,
            "max_fires": 6,
        },
        "map": {"raster": raster, "classes": CLASSES, "bases": [home], "hospitals": [home], **area},
        "agents": {"truck": {"count": 1, "sight": 1e7, "seats": 1, "speed": SPEED} | (agent or {})},
        "victims": {"lost": {"count": 3}},
    }


def scenario_on(raster, agent=None, **area):
    return Scenario.from_dict(tables_on(raster, agent, **area))


def busy_scenario(folder, seed, **area):
    """Two ground types and a helicopter, with a search, spreading fires and a failure."""
    tables = tables_on(
        save_ascii(folder / f"{seed}.asc", countryside(seed)), roads=["road"], **area
    )
    tables["rules"] |= {
        "sector": 700,
        "reach": [2, 20, 45][seed % 3],
        "tick": [1, 0.05, 4][seed % 4 % 3],
    }
    tables["agents"] = {
        "truck": {"count": 2, "sight": 600, "seats": 2, "water": 10, "speed": SPEED},
        "car": {"count": 2, "sight": 50, "seats": 1, "speed": {"road": 20, "grass": 2}},
        "helicopter": {"count": 1, "sight": 600, "seats": 2, "water": 5, "speed": 25},
    }
    tables["victims"] = {"lost": {"count": 5}, "stranded": {"count": 2, "on": ["road"]}}
    spread = {"spread_distance": 200, "spread_health": 0.2, "spread_interval": 900}
    fire = {"count": 2, "health": 0.9, "water": 12, "radius": 40, "growth": 0.0005}
    tables["fires"] = {"wild": fire | spread}
    tables["events"] = [{"time": 200, "fail": "truck"}]
    return Scenario.from_dict(tables)


def codes_of(scenario):
    """The codes that a scenario's map ended up with, north first; -1 for no data."""
    return np.array([*map(int, scenario.map.legend), -1])[scenario.map.grid.cover[::-1]]
