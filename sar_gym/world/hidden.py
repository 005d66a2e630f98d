"""The facts of a scenario that planners must not know: where things start, and what will happen."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.records import Floats, Record, Rows, rows
from sar_gym.model.static import FIRST_VICTIM_GROUP, ticks_in
from sar_gym.scenario.geography import Geography, point_boxes
from sar_gym.scenario.model import FireGroup, Point, VictimGroup

NOBODY = -1


class Box(Record):
    """A box to appear in. A fixed place is a box of no size."""

    left: float  # m
    bottom: float
    width: float
    height: float
    share: float  # of its placement's area, in this box and those before it


class Placement(Record):
    """What an agent, victim or fire is, and the boxes in which it appears."""

    group: int  # for an agent, its type
    first_box: int
    end_box: int
    fixed: bool
    late: bool  # joins by an event


class FleetEvent(Record):
    tick: int
    fails: int  # a type, or NOBODY
    joins: int  # an agent, or NOBODY


class HiddenData(NamedTuple):
    boxes: Rows[Box]
    agents: Rows[Placement]  # the starting fleet, then the joiners
    victims: Rows[Placement]
    fires: Rows[Placement]  # those that burn at the start
    events: Rows[FleetEvent]  # by time


def build_hidden(geography: Geography) -> HiddenData:
    scenario = geography.scenario
    boxes = _Boxes()
    names = list(scenario.agents)
    starts = [boxes.add(geography.starts(name)) for name in names]
    agents = [
        (agent_type, *span, bool(given.at), False)
        for agent_type, given in enumerate(scenario.agents.values())
        for span in boxes.add_points(given.at) or [starts[agent_type]] * given.count
    ]
    events = []
    for event in sorted(scenario.events, key=lambda event: event.time):
        tick = ticks_in(event.time, scenario.rules.tick)
        if event.fail is not None:
            events.append((tick, names.index(event.fail), NOBODY))
        if event.join is not None:
            agent_type = names.index(event.join)
            events.append((tick, NOBODY, len(agents)))
            agents.append((agent_type, *starts[agent_type], False, True))

    def placements(groups: Iterable[VictimGroup | FireGroup], first: int) -> Rows[Placement]:
        found = []
        for number, group in enumerate(groups, first):
            if group.at:
                spans = boxes.add_points(group.at)
            else:
                spans = [boxes.add(geography.placements(group))] * group.count
            found += [(number, *span, bool(group.at), False) for span in spans]
        return np.array(found, Placement.layout)

    victims = placements(scenario.victims.values(), FIRST_VICTIM_GROUP)
    fires = placements(scenario.fires.values(), FIRST_VICTIM_GROUP + len(scenario.victims))
    return HiddenData(
        boxes.table(),
        np.array(agents, Placement.layout),
        victims,
        fires,
        np.array(events, FleetEvent.layout),
    )


class _Boxes:
    def __init__(self) -> None:
        self._parts: list[Rows[Box]] = []
        self._count = 0

    def add(self, boxes: Floats) -> tuple[int, int]:
        (left, bottom), sides = boxes[:, :2].T, boxes[:, 2:] - boxes[:, :2]
        area = np.where(sides > 0, sides, 1.0).prod(axis=1)  # a line is weighed by its length
        sizes = {"width": sides[:, 0], "height": sides[:, 1], "share": area.cumsum() / area.sum()}
        self._parts.append(rows(Box, len(boxes), left=left, bottom=bottom, **sizes))
        self._count += len(boxes)
        return self._count - len(boxes), self._count

    def add_points(self, points: Iterable[Point]) -> list[tuple[int, int]]:
        return [self.add(point_boxes([point])) for point in points]

    def table(self) -> Rows[Box]:
        return np.concatenate([np.asarray(part) for part in self._parts], dtype=Box.layout)
