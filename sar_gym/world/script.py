"""The facts of a scenario that planners must not know: where things start, and what will happen."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sar_gym.records import Floats, Record, Rows, rows
from sar_gym.scenario.geography import Geography
from sar_gym.scenario.model import FireGroup, VictimGroup
from sar_gym.world.setting import FIRST_VICTIM_GROUP, ticks_in

NOBODY = -1


class Patch(Record):
    """A box to appear in. A fixed place is a box of no size."""

    left: float  # m
    bottom: float
    width: float
    height: float
    share: float  # of its origin's area, in this patch and those before it


class Origin(Record):
    """What an agent, victim or fire is, and the patches in which it appears."""

    sort: int  # the type of an agent, else the group
    first_patch: int
    end_patch: int
    fixed: bool
    late: bool  # joins by an event


class Change(Record):
    tick: int
    fails: int  # a type, or NOBODY
    joins: int  # an agent, or NOBODY


class Script(NamedTuple):
    patches: Rows[Patch]
    agents: Rows[Origin]  # the starting fleet, then the joiners
    victims: Rows[Origin]
    fires: Rows[Origin]  # those that burn at the start
    changes: Rows[Change]  # by time


def build_script(geography: Geography) -> Script:
    scenario = geography.scenario
    patches = _Patches()
    names = list(scenario.agents)
    starts = [patches.add(geography.starts(name)) for name in names]
    agents = [
        (kind, *starts[kind], False, False)
        for kind, name in enumerate(names)
        for _ in range(scenario.agents[name].count)
    ]
    changes = []
    for event in sorted(scenario.events, key=lambda event: event.time):
        tick = ticks_in(event.time, scenario.rules.tick)
        if event.fail is not None:
            changes.append((tick, names.index(event.fail), NOBODY))
        if event.join is not None:
            kind = names.index(event.join)
            changes.append((tick, NOBODY, len(agents)))
            agents.append((kind, *starts[kind], False, True))

    def origins(groups: Iterable[VictimGroup | FireGroup], first: int) -> Rows[Origin]:
        found = []
        for sort, group in enumerate(groups, first):
            if group.at:
                spans = [patches.add(np.array([[*point, *point]])) for point in group.at]
            else:
                spans = [patches.add(geography.placements(group))] * group.count
            found += [(sort, *span, bool(group.at), False) for span in spans]
        return np.array(found, Origin.layout)

    victims = origins(scenario.victims.values(), FIRST_VICTIM_GROUP)
    fires = origins(scenario.fires.values(), FIRST_VICTIM_GROUP + len(scenario.victims))
    return Script(
        patches.table(),
        np.array(agents, Origin.layout),
        victims,
        fires,
        np.array(changes, Change.layout),
    )


class _Patches:
    def __init__(self) -> None:
        self._parts: list[Rows[Patch]] = []
        self._count = 0

    def add(self, boxes: Floats) -> tuple[int, int]:
        (left, bottom), sides = boxes[:, :2].T, boxes[:, 2:] - boxes[:, :2]
        area = np.where(sides > 0, sides, 1.0).prod(axis=1)  # a line is weighed by its length
        sizes = {"width": sides[:, 0], "height": sides[:, 1], "share": area.cumsum() / area.sum()}
        self._parts.append(rows(Patch, len(boxes), left=left, bottom=bottom, **sizes))
        self._count += len(boxes)
        return self._count - len(boxes), self._count

    def table(self) -> Rows[Patch]:
        return np.concatenate([np.asarray(part) for part in self._parts], dtype=Patch.layout)
