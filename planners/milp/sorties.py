"""All that each carrier might do, as a graph in layers. Times count from the situation's moment.

A sortie leaves a depot (or the carrier's place), picks up some victims, pours on at most one fire,
and ends at a depot, or at the fire if it is the last. Layer k holds a carrier's choices for its
k-th sortie, so a route is a path through the layers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage

from planners.forecast import growth_rate
from planners.lookahead.itineraries import Itineraries, Stops, quickest
from planners.situation import NONE

Party = tuple[int, ...]  # victims that are picked up on one sortie

_NEAR_FIRES = 2


class Halt(NamedTuple):
    """A carrier between two sorties."""

    site: int  # NONE before the first
    water: float
    load: int


class Sortie(NamedTuple):
    start: Halt
    end: Halt
    party: Party
    fire: int  # or NONE
    stops: Stops  # timed from its start
    earliest: float  # that it could start

    @property
    def duration(self) -> float:
        return self.stops[-1][1]

    @property
    def to_fire(self) -> float:
        return dict(self.stops)[self.fire]


Layers = list[list[Sortie]]


class TooLargeError(Exception):
    """There are more sorties than were allowed."""


class Catalogue:
    """With `exact` it holds every sortie. Else a party is a cluster of neighbours, shares a sortie
    only with a fire near it, and goes to the nearest hospital; and a refill is at the nearest base
    and is followed by a fire.
    """

    def __init__(self, fleet: Itineraries, horizon: float, exact: bool, most: float) -> None:
        self.fleet, self.horizon, self.exact, self._most = fleet, horizon, exact, most
        self.victims, self.fires = fleet.open_tasks()
        self._sorties: dict[tuple[int, Halt], list[Sortie]] = {}

    def layers(self, depths: list[int]) -> list[Layers]:
        """For each carrier, the sorties that could end within the horizon."""
        graphs: list[Layers] = []
        size = 0
        for carrier, depth in enumerate(depths):
            graphs.append([])
            for layer in itertools.islice(self._unfold(carrier), depth):
                graphs[-1].append(layer)
                size += len(layer)
                if size > self._most:
                    raise TooLargeError
        return graphs

    def most_sorties(self, carrier: int) -> int:
        """More are never of use: one for each victim and each load, and for what is on board."""
        fleet = self.fleet
        loads = 0
        for fire in self.fires if fleet.tank[carrier] else ():
            need = fleet.outlook(fire).need + growth_rate(fleet.params(fire)) * self.horizon
            loads += math.ceil(need / fleet.tank[carrier])
        partly_full = fleet.water[carrier] < fleet.tank[carrier]
        return len(self.victims) + loads + int(partly_full) + int(fleet.load[carrier] > 0)

    def _unfold(self, carrier: int) -> Iterator[list[Sortie]]:
        fleet = self.fleet
        first = Halt(NONE, float(fleet.water[carrier]), int(fleet.load[carrier]))
        reached = {first: float(fleet.time[carrier])}
        while layer := [
            sortie._replace(earliest=time)
            for halt, time in reached.items()
            for sortie in self._from(carrier, halt)
            if time + sortie.duration <= self.horizon
        ]:
            yield layer
            reached = {}
            for sortie in layer:
                if sortie.end.site not in fleet.fires:
                    time = sortie.earliest + sortie.duration
                    reached[sortie.end] = min(time, reached.get(sortie.end, math.inf))

    def _from(self, carrier: int, halt: Halt) -> list[Sortie]:
        # Away from their starts, carriers of one type have the same choices.
        key = carrier if halt.site == NONE else int(self.fleet.type[carrier]), halt
        if key not in self._sorties:
            self._sorties[key] = sorties = []
            for sortie in self._enumerate(carrier, halt):
                sorties.append(sortie)
                if len(sorties) > self._most:  # there may be millions
                    raise TooLargeError
        return self._sorties[key]

    def _enumerate(self, carrier: int, halt: Halt) -> Iterator[Sortie]:
        fleet = self.fleet
        tank, seats = float(fleet.tank[carrier]), int(fleet.seats[carrier])
        travel = fleet.travel_table(carrier)
        times = travel.tolist()
        can_serve = np.isfinite(travel[halt.site])
        fires = [fire for fire in self.fires if can_serve[fire] and halt.water > 0]
        parties = self._parties([v for v in self.victims if can_serve[v]], seats - halt.load)
        for party, fire in self._pairs(halt, parties, fires):
            tasks = party if fire == NONE else (*party, fire)
            water, load = halt.water if fire == NONE else 0.0, halt.load + len(party)
            options = []
            if load:
                options.append((fleet.hospitals, water, 0))
            if water < tank and can_serve[self.fires].any() and (self.exact or not party):
                options.append((fleet.bases, tank, load))
            if fire != NONE and not load:
                stops = [(fire, times[halt.site][fire])]
                yield Sortie(halt, Halt(fire, 0.0, 0), (), fire, stops, 0.0)
            for depots, water, load in options:
                ends = range(depots.start, depots.stop)
                ways = [quickest(times, halt.site, tasks, end) for end in ends]
                for stops in ways if self.exact else sorted(ways, key=lambda way: way[-1][1])[:1]:
                    yield Sortie(halt, Halt(stops[-1][0], water, load), party, fire, stops, 0.0)

    def _pairs(
        self, halt: Halt, parties: Iterable[Party], fires: list[int]
    ) -> Iterator[tuple[Party, int]]:
        places, refilled = self.fleet.places, 0 <= halt.site < self.fleet.bases.stop
        for party in parties:
            near = fires
            if party and not self.exact:
                away = np.linalg.norm(places[fires] - places[list(party)].mean(axis=0), axis=1)
                near = [fires[index] for index in away.argsort(kind="stable")[:_NEAR_FIRES]]
            for fire in near if refilled and not self.exact else [NONE, *near]:
                yield party, fire

    def _parties(self, victims: list[int], seats: int) -> Iterable[Party]:
        if self.exact:
            sizes = range(min(seats, len(victims)) + 1)
            return (party for size in sizes for party in itertools.combinations(victims, size))
        parties: list[Party] = [(victim,) for victim in victims]
        if len(victims) > 1:
            for one, other, _, _ in linkage(self.fleet.places[victims], "average").astype(int):
                parties.append(parties[one] + parties[other])
        return [(), *(party for party in parties if len(party) <= seats)]
