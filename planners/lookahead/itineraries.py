"""The carriers' lists of tasks, built up from the front, with the stops at depots put in.

Times count from the moment of the situation.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from planners.forecast import need_after, time_to_spread
from planners.schedule import Plan, Visit
from planners.situation import NONE, Situation
from sar_gym.compiled.records import Flags, Floats, column
from sar_gym.model.briefing import Briefing
from sar_gym.model.static import Group

Stops = list[tuple[int, float]]  # sites, and the times at which they are served

_MOST_REORDERED = 4  # victims at a time: every order of them is tried
_WORTH_IT = 0.5  # of the water a second that a refill first would bring
_DRY = 1e-6  # of a tank or a fire: what the observation's rounding leaves
_MOST_VISITS = 24  # in one list. A fire may outgrow all who can serve it, and the list must end


class Outlook(NamedTuple):
    """A fire after all the water promised to it."""

    need: float  # 0 if it is out
    time: float  # of the last pour that counts
    spreads_at: float  # its next try after that
    pours: int


class Itineraries:
    """It starts with the tasks under way. The arrays describe each carrier at its list's end."""

    def __init__(self, briefing: Briefing, situation: Situation) -> None:
        self.situation, self._groups = situation, briefing.static.groups
        carriers, sites = situation.carriers, len(situation.sites)
        self.type = column(carriers, "kind")
        self.tank = column(briefing.static.types, "water")[self.type]
        self.seats = column(briefing.static.types, "seats")[self.type]
        self.time, self.water, self.load = (
            column(carriers, name).copy() for name in ("eta", "water", "load")
        )
        self.travel = situation.direct.copy()  # (carriers, sites) from where each list ends
        self.places = np.column_stack([column(situation.sites, axis) for axis in "xy"])
        self.bases = slice(0, situation.first_hospital)
        self.hospitals = slice(situation.first_hospital, situation.first_victim)
        self.fires = range(situation.first_fire, sites)
        self.waiting = np.zeros(sites, bool)  # victims that nobody is to fetch
        self.waiting[situation.first_victim : situation.first_fire] = True
        # (types, sites) from each site to the nearest hospital
        self.ride = situation.between[:, :, self.hospitals].min(axis=2, initial=math.inf)
        self.lists: list[Stops] = [[] for _ in carriers]
        self._pours: dict[int, list[tuple[float, float]]] = {fire: [] for fire in self.fires}
        for carrier in np.argsort(self.time, kind="stable").tolist():
            if carriers[carrier].site != NONE:
                self._serve(carrier, int(carriers[carrier].site))
        self._first_legs, self._free_at = self.travel.copy(), self.time.copy()

    def travel_table(self, carrier: int) -> Floats:
        """(sites + 1, sites) times. The last row, which NONE picks, is from the list's start."""
        return np.vstack([self.situation.between[self.type[carrier]], self._first_legs[carrier]])

    def pour_times(self, fire: int) -> Floats:
        """(carriers,) when each could pour on a fire, refilling first if it must or it pays."""
        direct, refilled = self._ways(self.bases, fire)
        times = self.time + np.where(self._needs_refill(fire, direct, refilled), refilled, direct)
        return np.where([len(visits) < _MOST_VISITS for visits in self.lists], times, math.inf)

    def pickup_times(self, victim: int) -> Floats:
        """(carriers,) when each could pick a victim up, by way of a hospital if it is full."""
        direct, emptied = self._ways(self.hospitals, victim)
        return self.time + np.where(self.load < self.seats, direct, emptied)

    def rescue_times(self, victim: int) -> Floats:
        """(carriers,) when each could have a victim in a hospital."""
        return self.pickup_times(victim) + self.ride[self.type, victim]

    def has_means(self, carrier: int, task: int) -> bool:
        """Whether it could serve such a task with no stop at a depot."""
        if task in self.fires:
            return bool(self.water[carrier] > _DRY * self.tank[carrier])
        return bool(self.load[carrier] < self.seats[carrier])

    def add(self, carrier: int, task: int) -> None:
        """Put a victim or a fire at the end of a list, after the depot that it calls for."""
        if task in self.fires:
            if self._needs_refill(task, *self._ways(self.bases, task))[carrier]:
                self._go_by(carrier, self.bases, task)
        elif self.load[carrier] == self.seats[carrier]:
            self._go_by(carrier, self.hospitals, task)
        self._go(carrier, task)

    def try_visit(self, carrier: int, site: int) -> bool:
        """Put a site at the end of a list, if the rules would allow it then."""
        if site == NONE or self.travel[carrier, site] == math.inf:
            return False
        if site < self.bases.stop:
            allowed = self.water[carrier] < self.tank[carrier]
        elif site < self.hospitals.stop:
            allowed = self.load[carrier] > 0
        else:
            allowed = self.has_means(carrier, site) and (site in self.fires or self.waiting[site])
        if allowed:
            self._go(carrier, site)
        return bool(allowed)

    def open_tasks(self) -> tuple[list[int], list[int]]:
        """The victims and the fires that the lists leave undone, and that someone could serve."""
        served = self.travel.min(axis=0) < math.inf
        fires = [fire for fire in self.fires if served[fire] and self.outlook(fire).need]
        return np.flatnonzero(self.waiting & served).tolist(), fires

    def outlook(self, fire: int, until: float = math.inf) -> Outlook:
        """Counts only the pours up to `until`."""
        site, group = self.situation.sites[fire], self.params(fire)
        need, time, pours = site.need, 0.0, 0
        for arrival, water in self._pours[fire]:
            if arrival > until:
                break
            need, time = need_after(group, need, arrival - time) - water, arrival
            pours += 1
            if need <= _DRY * group.size:
                return Outlook(0.0, time, math.inf, pours)
        spreads_at = time + time_to_spread(group, need, site.cooldown - time)
        return Outlook(need, time, spreads_at, pours)

    def finish(self) -> Plan:
        """Take everyone on board to a hospital, and let the idle refill while fires burn."""
        for carrier, visits in enumerate(self.lists):
            needed = np.isfinite(self.travel[carrier, self.fires]).any()
            if self.load[carrier]:
                self._go_by(carrier, self.hospitals)
            elif needed and not visits and self.water[carrier] < self.tank[carrier]:
                self._go_by(carrier, self.bases)
            self._reorder_victims(carrier)
        return to_plan(self.situation, self.lists)

    def params(self, fire: int) -> Group:
        return self._groups[self.situation.sites[fire].group]

    def _reorder_victims(self, carrier: int) -> None:
        """Pick up each run of victims in its quickest order, whatever order they were added in."""
        sites = [site for site, _ in self.lists[carrier]]
        victims = range(self.hospitals.stop, self.fires.start)
        if sum(site in victims for site in sites) < 2:
            return
        times, stops = self.travel_table(carrier), [(NONE, self._free_at[carrier])]
        run: list[int] = []
        for site in sites:
            if site in victims and len(run) < _MOST_REORDERED:
                run.append(site)
            else:
                here, time = stops[-1]
                stops += [(to, float(time + leg)) for to, leg in quickest(times, here, run, site)]
                run = []
        if not run:  # else no hospital is open to it
            self.lists[carrier], self.time[carrier] = stops[1:], stops[-1][1]

    def _ways(self, depots: slice, task: int) -> tuple[Floats, Floats]:
        """(carriers,) the travel time to a task: straight, and by the best of the depots."""
        by_depot = self.travel[:, depots] + self.situation.between[self.type, depots, task]
        return self.travel[:, task], by_depot.min(axis=1, initial=math.inf)

    def _needs_refill(self, fire: int, direct: Floats, refilled: Floats) -> Flags:
        """What is left in a tank is poured if it ends the fire, or is worth the way."""
        with np.errstate(invalid="ignore"):  # no tank, and no way there
            worth_it = self.water * refilled >= _WORTH_IT * self.tank * direct
        enough = self.water >= self.outlook(fire).need
        usable = (self.water > _DRY * self.tank) & (worth_it | enough | np.isinf(refilled))
        return ~usable & (self.water < self.tank)

    def _go_by(self, carrier: int, depots: slice, task: int = NONE) -> None:
        """Go to the depot that is nearest, or most on the way to a task."""
        times = self.travel[carrier, depots]
        if task != NONE:
            times = times + self.situation.between[self.type[carrier], depots, task]
        if np.isfinite(times).any():
            self._go(carrier, depots.start + int(times.argmin()))

    def _go(self, carrier: int, site: int) -> None:
        self.time[carrier] += self.travel[carrier, site]
        self.lists[carrier].append((site, float(self.time[carrier])))
        self._serve(carrier, site)

    def _serve(self, carrier: int, site: int) -> None:
        self.travel[carrier] = self.situation.between[self.type[carrier], site]
        if site < self.bases.stop:
            self.water[carrier] = self.tank[carrier]
        elif site < self.hospitals.stop:
            self.load[carrier] = 0
        elif site in self.fires:
            self._pour(carrier, site)
        elif self.waiting[site]:
            self.waiting[site] = False
            self.load[carrier] += 1

    def _pour(self, carrier: int, fire: int) -> None:
        time, water = float(self.time[carrier]), float(self.water[carrier])
        before = self.outlook(fire, until=time)
        bisect.insort(self._pours[fire], (time, water))
        if before.need:
            need = need_after(self.params(fire), before.need, time - before.time)
            self.water[carrier] = max(water - need, 0.0)


def quickest(times: Any, start: int, tasks: Iterable[int], end: int) -> Stops:
    """The best order of a few tasks between two sites, by the table `times`, timed from `start`."""

    def timed(order: tuple[int, ...]) -> Stops:
        legs = (times[here][there] for here, there in itertools.pairwise((start, *order, end)))
        return list(zip((*order, end), itertools.accumulate(legs), strict=True))

    return min(map(timed, itertools.permutations(tasks)), key=lambda stops: stops[-1][1])


def to_plan(situation: Situation, lists: list[Stops]) -> Plan:
    """From each carrier's sites, with the times at which it serves them."""

    def visit(index: int, time: float) -> Visit:
        site = situation.sites[index]
        return Visit(int(site.action), situation.time + time, float(site.x), float(site.y))

    return {
        int(carrier.agent): [visit(*stop) for stop in stops]
        for carrier, stops in zip(situation.carriers, lists, strict=True)
    }
