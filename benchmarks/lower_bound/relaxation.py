"""A seeded world, made easier in ways that no policy can turn to more advantage. Times are ticks.

Agents fly straight at their top speed, from the edge of one target's reach to the edge of the
next. A victim is found as soon as anyone could see it. Fires grow but never spread.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sar_gym.compiled.records import Floats, Ints, Record, Rows, column, rows
from sar_gym.model.static import BASE, FIRE, FIRST_VICTIM_GROUP, HOSPITAL, VICTIM
from sar_gym.model.tasks import is_depot
from sar_gym.routing.terrain import is_open
from sar_gym.scenario.model import Scenario
from sar_gym.world.hidden import NOBODY, HiddenData
from sar_gym.world.snapshot import Snapshot, VictimStatus
from sar_gym.world.tables import tables_of
from sar_gym.world.world import World

NO_WAY = 2**60  # ticks; a few of them still add up within 64 bits
_FEW_CARRIERS = 12  # up to here each is a class of its own: tighter, and slower
_ROUNDING = 1e-6  # of a tick


class VehicleClass(Record):
    """Agents of one type that join and fail together. Each may start where any of them does."""

    size: int
    type: int
    joins: int
    fails: int  # NO_WAY if it never does
    tank: float
    seats: int


class Stop(Record):
    sort: int  # BASE, HOSPITAL, VICTIM or FIRE
    x: float
    y: float
    group: int
    opens: int  # the first tick in which it can be served
    bit: int  # by which a route remembers this victim, or 0
    need: float  # water, at the start
    growth: float  # water a tick
    most_need: float


class Problem(NamedTuple):
    classes: Rows[VehicleClass]
    stops: Rows[Stop]
    last_tick: int
    legs: Ints  # (classes, stops + 1, stops) the last row is from the start


class Relaxation:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._static, hidden, _ = tables_of(scenario)
        world = World(scenario)
        world.reset(seed)
        truth = world.snapshot()
        self._classes, self._starts = self._classify_agents(hidden, truth)
        self._stops = self._list_stops(truth)
        sorts = column(self._stops, "sort")
        self._depots = np.flatnonzero(np.isin(sorts, (BASE, HOSPITAL)))
        self.victims, self.fires = np.flatnonzero(sorts == VICTIM), np.flatnonzero(sorts == FIRE)
        unseen = self.victims[truth.victim_status == VictimStatus.HIDDEN]
        column(self._stops, "opens")[unseen] = self._first_seen(unseen) + 1

    def problem(self, fires: Ints, victims: Ints, elementary: bool = False) -> Problem:
        """The mission with only these tasks."""
        stops = np.asarray(self._stops)[np.concatenate([self._depots, fires, victims])]
        if elementary:
            stops["bit"][len(stops) - len(victims) :] = 1 << np.arange(len(victims))
        classes = np.array(self._classes)
        classes["seats"] = np.minimum(classes["seats"], len(victims))
        legs = [self._legs(index, stops, stops) for index in range(len(classes))]
        last_tick = int(self._static.params.last_tick)
        shape = (len(classes), len(stops) + 1, len(stops))
        return Problem(classes, stops, last_tick, np.reshape(legs, shape))

    def earliest_rescues(self) -> Ints:
        """(victims,) the tick by which each could be saved if there were nothing else to do."""
        stops = np.asarray(self._stops)
        victims, hospitals = stops[self.victims], stops[stops["sort"] == HOSPITAL]
        soonest = np.full(len(victims), NO_WAY)
        for index, vehicle in enumerate(self._classes):
            there = vehicle.joins + self._legs(index, victims[:0], victims)[-1]
            aboard = np.maximum(there, victims["opens"])
            ride = self._legs(index, victims, hospitals)[:-1].min(axis=1, initial=NO_WAY)
            # One that fails on the way may leave its passenger anywhere.
            done = np.minimum(aboard + ride, vehicle.fails)
            soonest = np.minimum(soonest, np.where(aboard <= vehicle.fails, done, NO_WAY))
        return soonest

    def _classify_agents(
        self, hidden: HiddenData, truth: Snapshot
    ) -> tuple[Rows[VehicleClass], list[Floats]]:
        """The classes, and where each starts: (boxes, 4) left, bottom, width and height."""
        types, members = self._static.types, defaultdict(list)
        carries = [
            types[agent.group].water + types[agent.group].seats > 0 for agent in hidden.agents
        ]
        few = sum(carries) <= _FEW_CARRIERS
        for agent, (joins, fails) in enumerate(_shifts(hidden)):
            placement = hidden.agents[agent]
            boxes = [(*truth.agent_xy[agent], 0.0, 0.0)]
            if placement.late:  # where a robot joins depends on where the others are
                patches = np.asarray(hidden.boxes)[placement.first_box : placement.end_box]
                boxes = patches[["left", "bottom", "width", "height"]].tolist()
            alone = agent if few and carries[agent] else NOBODY
            members[placement.group, joins, fails, alone].append(boxes)
        classes = [
            (len(agents), number, joins, fails, types[number].water, types[number].seats)
            for (number, joins, fails, _), agents in members.items()
        ]
        return np.array(classes, VehicleClass.layout), list(map(np.vstack, members.values()))

    def _list_stops(self, truth: Snapshot) -> Rows[Stop]:
        params = self._static.params
        depots = np.asarray(self._static.tasks)[[is_depot(t.sort) for t in self._static.tasks]]
        x, y = truth.victim_xy.T
        groups = FIRST_VICTIM_GROUP + truth.victim_group
        victims = rows(Stop, len(x), sort=VICTIM, x=x, y=y, group=groups)
        burning = truth.fire_health > 0
        (x, y), numbers = truth.fire_xy[burning].T, truth.fire_group[burning]
        fire_groups = np.asarray(self._static.groups)[params.first_fire_group + numbers]
        fires = rows(
            Stop,
            len(x),
            sort=FIRE,
            x=x,
            y=y,
            group=params.first_fire_group + numbers,
            need=fire_groups["size"] * truth.fire_health[burning],
            growth=fire_groups["size"] * fire_groups["growth"] * params.tick,
            most_need=fire_groups["size"],
        )
        homes = rows(Stop, len(depots), **{key: depots[key] for key in ("sort", "x", "y", "group")})
        return np.array([*homes, *victims, *fires], Stop.layout)

    def _first_seen(self, victims: Ints) -> Ints:
        soonest = np.full(len(victims), NO_WAY)
        for vehicle, boxes in zip(self._classes, self._starts, strict=True):
            metres = _from_boxes(boxes, np.asarray(self._stops)[victims])
            sight = self._static.types[vehicle.type].sight
            seen = vehicle.joins + self._ticks(vehicle, metres - sight)
            soonest = np.minimum(soonest, np.where(seen <= vehicle.fails, seen, NO_WAY))
        return soonest

    def _legs(self, index: int, origins: Rows[Stop], goals: Rows[Stop]) -> Ints:
        """(origins + 1, goals) ticks from serving one to serving the other; last, from the start.

        They hold whatever is served in between, which is what lets a route leave stops out.
        """
        vehicle, reach = self._classes[index], self._static.params.reach
        dx, dy = (column(origins, axis)[:, None] - column(goals, axis) for axis in "xy")
        from_start = _from_boxes(self._starts[index], goals) - reach
        ticks = self._ticks(vehicle, np.vstack([np.hypot(dx, dy) - 2 * reach, from_start]))
        served = [
            self._static.serves[vehicle.type, goal.group]
            and is_open(self._static.nav, vehicle.type, goal.x, goal.y)
            for goal in goals
        ]
        return np.where(np.array(served, bool), ticks, NO_WAY)

    def _ticks(self, vehicle: VehicleClass, metres: Floats) -> Ints:
        """At least one: an agent serves one target a tick."""
        stride = self._static.nav.networks[vehicle.type].top_speed * self._static.params.tick
        ticks = np.ceil(metres / max(stride, 1e-100) - _ROUNDING)
        return np.clip(ticks, 1, NO_WAY).astype(np.int64)


def _shifts(hidden: HiddenData) -> list[tuple[int, int]]:
    """For each agent, the ticks at which it joins and fails. No policy has a say in them."""
    joins = [NO_WAY if placement.late else 0 for placement in hidden.agents]
    fails = [NO_WAY] * len(joins)
    for event in hidden.events:
        if event.joins != NOBODY:
            joins[event.joins] = event.tick
        for agent in np.flatnonzero(column(hidden.agents, "group") == event.fails):
            if joins[agent] != NO_WAY and fails[agent] == NO_WAY:
                fails[agent] = event.tick
                break
    return list(zip(joins, fails, strict=True))


def _from_boxes(boxes: Floats, stops: Rows[Stop]) -> Floats:
    """(stops,) metres from the nearest of the boxes."""
    points = np.column_stack([column(stops, "x"), column(stops, "y")])[:, None]
    low, high = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    return np.linalg.norm(points - np.clip(points, low, high), axis=2).min(axis=1)
