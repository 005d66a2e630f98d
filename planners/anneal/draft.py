"""A plan while it is being worked on: each carrier's route, and what comes of it for each job."""

from __future__ import annotations

from typing import NamedTuple

from planners.anneal.problem import Problem
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Record, Rows, rows

LONG_ROUTE = 64  # stops; work that would take more is left for a later search
MOST_POURS = 128  # on one fire, likewise


class Stop(Record):
    """A job on a route. The first three fields are the choice; `follow` works out the rest."""

    site: int
    refill: bool  # go by a base first, unless the tank is full
    unload: bool  # go by a hospital first, if anyone is on board
    time: float  # s from now
    water: float  # on arrival, not counting what an earlier fire left over
    load: int  # on arrival
    first_depot: int  # on the way here, or NONE
    first_time: float
    last_depot: int  # the same as the first, unless it goes by both a base and a hospital
    last_time: float


class Route(Record):
    length: int  # stops
    stale: bool  # they have changed since the fires were told of them
    origin: int  # the place from which it goes to its first stop
    place: int  # these four: the carrier just after its last stop
    time: float
    water: float
    load: int
    hospital: int  # to which it then takes that load, or NONE
    end: float  # s until its work is done; infinite if the route cannot be followed


class Pour(Record):
    time: float
    carrier: int
    stop: int
    water: float
    source: int  # a fire whose leftover water it brings instead, or NONE
    since: float  # when it was there
    onward: int  # the fire to which it takes what is left here, or NONE


class Outcome(Record):
    """What the routes do for one job."""

    left: float  # of its need; 0 once it is dealt with
    pours: int
    wasted: int  # the number of a pour that does nothing, or NONE
    time: float  # of the last pour that counts
    finisher: int  # the carrier that puts it out, or NONE
    spare: float  # the water that this one keeps
    stale: bool  # the pours have changed since the fire was forecast
    hopeless: bool  # no route can take more of it


class Draft(NamedTuple):
    routes: Rows[Route]  # (carriers,)
    stops: Rows[Stop]  # (carriers, room)
    outcomes: Rows[Outcome]  # (sites,)
    pours: Rows[Pour]  # (sites - first_fire, MOST_POURS) in order of time


def empty_draft(problem: Problem) -> Draft:
    terms, carriers = problem.terms, len(problem.starts)
    return Draft(
        routes=rows(Route, carriers),
        stops=rows(Stop, (carriers, LONG_ROUTE + terms.first_fire - terms.first_victim + 1)),
        outcomes=rows(Outcome, terms.sites),
        pours=rows(Pour, (terms.sites - terms.first_fire, MOST_POURS)),
    )


@helper
def copy_route(source: Draft, target: Draft, carrier: int) -> None:
    target.routes[carrier] = source.routes[carrier]
    for index in range(source.routes[carrier].length):
        target.stops[carrier, index] = source.stops[carrier, index]


@inlined
def copy_outcome(source: Draft, target: Draft, site: int, first_fire: int) -> None:
    target.outcomes[site] = source.outcomes[site]
    for index in range(source.outcomes[site].pours):
        target.pours[site - first_fire, index] = source.pours[site - first_fire, index]
