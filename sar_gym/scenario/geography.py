"""Where each agent type can go, and so where tasks can be placed and sectors seen from.

Grids are (rows, columns) with row 0 at the bottom. A box is (left, bottom, right, top) in metres.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from sar_gym.records import Floats
from sar_gym.scenario.model import AgentType, FireGroup, Point, Region, Scenario, VictimGroup

Cells = NDArray[np.bool_]

MARGIN = 1e-3  # of a cell: how far routes and standpoints keep from a border
ROUNDING = 1e-9  # relative: 3.2 / 0.4 must give 8 sectors, not 9


class Geography:
    """The static geometry of one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        area = scenario.map
        self.terrains = tuple(dict.fromkeys(area.legend.values()))
        number = {letter: self.terrains.index(name) for letter, name in area.legend.items()}
        self.terrain = np.array([[number[letter] for letter in row] for row in area.rows[::-1]])
        (left, bottom), (right, top) = area.bounds
        self.xs = np.linspace(left, right, self.terrain.shape[1] + 1)  # cell borders
        self.ys = np.linspace(bottom, top, self.terrain.shape[0] + 1)
        self.cell = np.array(area.size) / self.terrain.shape[::-1]  # width, height
        self.speed = {name: self._speed(kind) for name, kind in scenario.agents.items()}
        self.sectors = self._sectors()  # (sectors, 4), row by row from the lower left

    def cell_of(self, point: Point) -> tuple[int, int]:
        rows, columns = self.terrain.shape
        column = int((point[0] - self.xs[0]) / self.cell[0])
        row = int((point[1] - self.ys[0]) / self.cell[1])
        return min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)

    def reachable(self, name: str) -> Cells:
        return self.speed[name] > 0

    def reaches_any(self, name: str, points: Iterable[Point]) -> bool:
        return any(self.speed[name][self.cell_of(point)] > 0 for point in points)

    def fleet(self, joiners: bool = False) -> list[str]:
        """The types of the starting fleet and, if asked, those that join later."""
        later = {event.join for event in self.scenario.events if joiners}
        return [name for name, kind in self.scenario.agents.items() if kind.count or name in later]

    def can_serve(self, name: str, group: VictimGroup | FireGroup) -> bool:
        """Whether the type has the equipment for the group, wherever its tasks lie."""
        kind = self.scenario.agents[name]
        if not set(group.needs) <= set(kind.skills):
            return False
        if isinstance(group, FireGroup):
            return kind.water > 0
        return kind.seats > 0 and self.reaches_any(name, self.scenario.map.hospitals)

    def servable(self, group: VictimGroup | FireGroup, fleet: Iterable[str]) -> Cells:
        """The cells where some type of `fleet` can serve the group."""
        cells = np.zeros(self.terrain.shape, bool)
        for name in fleet:
            if self.can_serve(name, group):
                cells |= self.reachable(name)
        return cells

    def habitat(self, group: VictimGroup | FireGroup, joiners: bool = False) -> Cells:
        """The cells of the group's terrains where the fleet can serve it."""
        cells = self.servable(group, self.fleet(joiners))
        if group.on:
            wanted = [k for k, name in enumerate(self.terrains) if name in group.on]
            cells &= np.isin(self.terrain, wanted)
        return cells

    def placements(self, group: VictimGroup | FireGroup) -> Floats:
        """The boxes in which the group is placed at random; empty if there is no such place."""
        return self.patches(self.placement_cells(group), group.region)

    def placement_cells(self, group: VictimGroup | FireGroup) -> Cells:
        """The cells under `placements`. Joiners count only if the starting fleet has none."""
        region = self._share(group.region or self.scenario.map.bounds) > 0
        cells = self.habitat(group) & region
        return cells if cells.any() else self.habitat(group, joiners=True) & region

    def starts(self, name: str) -> Floats:
        """The boxes in which agents of the type appear."""
        return self.patches(self.reachable(name), self.scenario.map.start)

    def patches(self, cells: Cells, region: Region | None) -> Floats:
        """The part of `region` that lies in `cells`, as (n, 4) boxes."""
        region = region or self.scenario.map.bounds
        boxes = self.boxes(rectangles((cells & (self._share(region) > 0)).astype(float)))
        return np.clip(boxes, np.tile(region[0], 2), np.tile(region[1], 2))

    def boxes(self, spans: NDArray[np.intp]) -> Floats:
        """Spans of cells, as `rectangles` gives them, in metres."""
        left, bottom, right, top = spans.T
        return np.column_stack([self.xs[left], self.ys[bottom], self.xs[right], self.ys[top]])

    def sectors_touching(self, cells: Cells) -> Cells:
        """(sectors,) whether each sector overlaps one of `cells`."""
        low = (self.sectors[:, :2] - (self.xs[0], self.ys[0])) / self.cell
        high = (self.sectors[:, 2:] - (self.xs[0], self.ys[0])) / self.cell
        first = np.floor(low + ROUNDING).astype(int)
        last = np.ceil(high - ROUNDING).astype(int)
        return np.array(
            [cells[y0:y1, x0:x1].any() for (x0, y0), (x1, y1) in zip(first, last, strict=True)]
        )

    def sectors_to_search(self) -> Cells:
        """(sectors,) False where no type with seats can go, so that nobody can be there."""
        cells = np.zeros(self.terrain.shape, bool)
        for name, kind in self.scenario.agents.items():
            if kind.seats:
                cells |= self.reachable(name)
        return self.sectors_touching(cells)

    def standpoints(self, name: str) -> tuple[Floats, Cells]:
        """Per sector: the type's nearest point to the centre, and whether it sees all from it."""
        centres = (self.sectors[:, :2] + self.sectors[:, 2:]) / 2
        points, least = centres.copy(), np.full(len(centres), np.inf)
        margin = MARGIN * self.cell
        for box in self.patches(self.reachable(name), None):
            nearest = np.clip(centres, box[:2] + margin, box[2:] - margin)
            distance = np.hypot(*(nearest - centres).T)
            closer = distance < least
            points[closer], least[closer] = nearest[closer], distance[closer]
        corner = np.abs(points - centres) + self.sectors[:, 2:] - centres
        return points, np.isfinite(least) & (
            np.hypot(*corner.T) <= self.scenario.agents[name].sight
        )

    def _speed(self, kind: AgentType) -> Floats:
        """The type's speed in each cell; 0 where it is closed or cut off from the start zone."""
        speed = np.array([kind.speed_on(name) for name in self.terrains], float)[self.terrain]
        parts, count = ndimage.label(speed > 0)
        share = np.bincount(parts.ravel(), self._share(self.scenario.map.start).ravel(), count + 1)
        share[0] = 0
        # A type starts in one connected part, so that its reach is the same on every seed.
        return np.where(parts == share.argmax(), speed, 0.0)

    def _share(self, region: Region) -> Floats:
        """How much of the region lies in each cell. A line or point lies in the cells under it."""
        shares = []
        for axis, borders in enumerate((self.xs, self.ys)):
            low, high = region[0][axis], region[1][axis]
            overlap = np.diff(np.clip(borders, low, high))
            overlap[overlap < ROUNDING * self.cell[axis]] = 0
            if not overlap.any():
                overlap[self.cell_of(region[0])[1 - axis]] = 1
            shares.append(overlap)
        return np.outer(shares[1], shares[0])

    def _sectors(self) -> Floats:
        side = self.scenario.rules.sector
        columns, rows = sector_grid(self.scenario)
        xs = np.append(self.xs[0] + side * np.arange(columns), self.xs[-1])
        ys = np.append(self.ys[0] + side * np.arange(rows), self.ys[-1])
        column, row = (index.ravel() for index in np.meshgrid(np.arange(columns), np.arange(rows)))
        return np.column_stack([xs[column], ys[row], xs[column + 1], ys[row + 1]])


def sector_grid(scenario: Scenario) -> tuple[int, int]:
    """Columns and rows of sectors. Those at the right and top edge are cut to the map."""
    width, height = (side / scenario.rules.sector * (1 - ROUNDING) for side in scenario.map.size)
    return math.ceil(width), math.ceil(height)


def rectangles(values: Floats) -> NDArray[np.intp]:
    """Cover the non-zero cells with rectangles of one value each.

    Returns (n, 4): first column, first row, and the column and row just past the end.
    """
    todo = values.copy()
    rows, columns = todo.shape
    spans = []
    for row, column in np.argwhere(values).tolist():
        value = todo[row, column]
        if not value:
            continue
        right, top = column + 1, row + 1
        while right < columns and todo[row, right] == value:
            right += 1
        while top < rows and (todo[top, column:right] == value).all():
            top += 1
        todo[row:top, column:right] = 0
        spans.append((column, row, right, top))
    return np.array(spans, np.intp).reshape(-1, 4)
