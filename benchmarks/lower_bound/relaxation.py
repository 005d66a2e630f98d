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
_FEW_CARRIERS = 12  # up to here each is a crew of its own: tighter, and slower
_ROUNDING = 1e-6  # of a tick


class Crew(Record):
    """Agents of one type that join and fail together. Each may start where any of them does."""

    size: int
    kind: int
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
    crews: Rows[Crew]
    stops: Rows[Stop]  # the depots, then the tasks
    first_task: int
    last_tick: int
    legs: Ints  # (crews, stops + 1, stops) the last row is from the start


class Relaxation:
    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._static, hidden, _ = tables_of(scenario)
        world = World(scenario)
        world.reset(seed)
        truth = world.snapshot()
        self._crews, self._starts = self._muster(hidden, truth)
        self._stops = self._list_stops(truth)
        sorts = column(self._stops, "sort")
        self._depots = np.flatnonzero(np.isin(sorts, (BASE, HOSPITAL)))
        self.victims, self.fires = np.flatnonzero(sorts == VICTIM), np.flatnonzero(sorts == FIRE)
        unseen = self.victims[truth.victim_status == VictimStatus.HIDDEN]
        column(self._stops, "opens")[unseen] = self._first_seen(unseen) + 1

    def problem(self, fires: Ints, victims: Ints, told_apart: bool = False) -> Problem:
        """The mission with only these tasks."""
        stops = np.asarray(self._stops)[np.concatenate([self._depots, fires, victims])]
        if told_apart:
            stops["bit"][len(stops) - len(victims) :] = 1 << np.arange(len(victims))
        crews = np.array(self._crews)
        crews["seats"] = np.minimum(crews["seats"], len(victims))
        legs = [self._legs(crew, stops, stops) for crew in range(len(crews))]
        last_tick = int(self._static.params.last_tick)
        shape = (len(crews), len(stops) + 1, len(stops))
        return Problem(crews, stops, len(self._depots), last_tick, np.reshape(legs, shape))

    def lone_rescues(self) -> Ints:
        """(victims,) the tick by which each could be saved if there were nothing else to do."""
        stops = np.asarray(self._stops)
        victims, hospitals = stops[self.victims], stops[stops["sort"] == HOSPITAL]
        soonest = np.full(len(victims), NO_WAY)
        for index, crew in enumerate(self._crews):
            there = crew.joins + self._legs(index, victims[:0], victims)[-1]
            aboard = np.maximum(there, victims["opens"])
            ride = self._legs(index, victims, hospitals)[:-1].min(axis=1, initial=NO_WAY)
            # One that fails on the way may leave its passenger anywhere.
            done = np.where(aboard <= crew.fails, np.minimum(aboard + ride, crew.fails), NO_WAY)
            soonest = np.minimum(soonest, done)
        return soonest

    def _muster(self, hidden: HiddenData, truth: Snapshot) -> tuple[Rows[Crew], list[Floats]]:
        """The crews, and for each the (boxes, 4) left, bottom, width and height where it starts."""
        kinds, members = self._static.types, defaultdict(list)
        carries = [
            kinds[agent.group].water + kinds[agent.group].seats > 0 for agent in hidden.agents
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
        crews = [
            (len(agents), kind, joins, fails, kinds[kind].water, kinds[kind].seats)
            for (kind, joins, fails, _), agents in members.items()
        ]
        return np.array(crews, Crew.layout), [np.vstack(boxes) for boxes in members.values()]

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
        for crew, boxes in zip(self._crews, self._starts, strict=True):
            metres = _from_boxes(boxes, np.asarray(self._stops)[victims])
            seen = crew.joins + self._ticks(crew, metres - self._static.types[crew.kind].sight)
            soonest = np.minimum(soonest, np.where(seen <= crew.fails, seen, NO_WAY))
        return soonest

    def _legs(self, index: int, origins: Rows[Stop], goals: Rows[Stop]) -> Ints:
        """(origins + 1, goals) ticks from serving one to serving the other; last, from the start.

        They hold whatever is served in between, which is what lets a route leave stops out.
        """
        crew, reach = self._crews[index], self._static.params.reach
        dx, dy = (column(origins, axis)[:, None] - column(goals, axis) for axis in "xy")
        from_start = _from_boxes(self._starts[index], goals) - reach
        ticks = self._ticks(crew, np.vstack([np.hypot(dx, dy) - 2 * reach, from_start]))
        served = [
            self._static.serves[crew.kind, goal.group]
            and is_open(self._static.nav, crew.kind, goal.x, goal.y)
            for goal in goals
        ]
        return np.where(np.array(served, bool), ticks, NO_WAY)

    def _ticks(self, crew: Crew, metres: Floats) -> Ints:
        """At least one: an agent serves one target a tick."""
        stride = self._static.nav.networks[crew.kind].top_speed * self._static.params.tick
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
