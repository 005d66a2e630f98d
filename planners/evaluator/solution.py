"""A route for each carrier, what comes of them for each task, and the edits that a search makes.

An edit only marks what it touches. `evaluation` then works out those routes and tasks again, so a
change costs about the same for any size of fleet. A task that is not shared may have one stop only.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.evaluator.instance import Instance
from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Ints, Record, Rows, column, row, rows
from sar_gym.model.tasks import Loaded, is_shared


class Stop(Loaded):
    """A site on a route, with the payload on arrival. A search chooses the first three fields."""

    site: int
    refill: bool  # go by a base first, if that is of use
    unload: bool  # and by a hospital
    time: float  # s from now
    source: int  # an earlier stop whose leftover it brings in place of water, or NONE
    first_depot: int  # on the way here, or NONE
    first_time: float
    last_depot: int  # the same as the first, unless it goes by both a base and a hospital
    last_time: float


class Route(Loaded):
    """The fields from `place` to `source`, and the payload, are the `Position` after its stops."""

    stale: bool  # it has been edited since its deliveries were filed
    length: int  # stops
    origin: int  # the place from which it goes to its first stop
    place: int
    x: float
    y: float
    time: float
    source: int
    hospital: int  # to which it then takes those on board, or NONE
    end: float  # s until it is done; infinite if it cannot be followed


class Delivery(Record):
    """A stop at a shared task, as the task sees it."""

    time: float
    carrier: int
    stop: int


class Outcome(Record):
    """What the routes do for one task. All after `left` is for shared tasks."""

    left: float  # of its demand; 0 once it is done
    least: float  # that was left at any time
    expected: float  # that will be left at the horizon
    offspring: int  # that it will have started by then
    time: float  # of the last delivery that counts
    row: int  # of `Solution.deliveries`
    deliveries: int
    wasted: int  # the number of one that does nothing, or NONE
    finisher: int  # the carrier that ends the task, or NONE
    finishing_stop: int
    leftover: float  # the water that it keeps
    stale: bool  # the deliveries have changed since this was worked out


class Edits(Record):
    routes: int
    sites: int


class Solution(NamedTuple):
    routes: Rows[Route]  # (carriers,)
    stops: Rows[Stop]  # (carriers, most stops)
    outcomes: Rows[Outcome]  # (sites,)
    deliveries: Rows[Delivery]  # (shared tasks, most deliveries) in order of time
    edits: Edits  # how many of each of the next two are in use
    edited_routes: Ints
    edited_sites: Ints


def new_solution(instance: Instance, most_stops: int, most_deliveries: int) -> Solution:
    """Room for routes of so many stops. `evaluation.begin` puts in the tasks under way."""
    carriers, sites = len(instance.carriers), len(instance.sites)
    count = np.cumsum(is_shared(column(instance.sites, "sort")))  # type: ignore[arg-type]
    return Solution(
        rows(Route, carriers),
        rows(Stop, (carriers, most_stops)),
        rows(Outcome, sites, row=count - 1),
        rows(Delivery, (count.max(initial=0), most_deliveries)),
        row(Edits),
        np.empty(carriers, np.int64),
        np.empty(sites, np.int64),
    )


@inlined
def has_room(solution: Solution, carrier: int) -> bool:
    return solution.routes[carrier].length < solution.stops.shape[1]


@helper
def insert(
    instance: Instance,
    solution: Solution,
    carrier: int,
    index: int,
    site: int,
    via: tuple[bool, bool],
) -> None:
    """`via` is the stop's `refill` and `unload`. There must be room."""
    route, stops = solution.routes[carrier], solution.stops
    mark_route(solution, carrier)
    for later in range(route.length, index, -1):
        stops[carrier, later] = stops[carrier, later - 1]
    route.length += 1
    stop = stops[carrier, index]
    stop.site, (stop.refill, stop.unload) = site, via
    if not is_shared(instance.sites[site].sort):
        mark_site(solution, site)
        solution.outcomes[site].left = 0.0


@helper
def remove(instance: Instance, solution: Solution, carrier: int, index: int) -> None:
    route, stops = solution.routes[carrier], solution.stops
    site = stops[carrier, index].site
    mark_route(solution, carrier)
    mark_site(solution, site)
    route.length -= 1
    for later in range(index, route.length):
        stops[carrier, later] = stops[carrier, later + 1]
    if not is_shared(instance.sites[site].sort):
        solution.outcomes[site].left = instance.sites[site].demand


@inlined
def mark_route(solution: Solution, carrier: int) -> None:
    """For a search that has itself reordered stops, within or between the routes that it marks."""
    solution.edits.routes = _add(solution.edited_routes, solution.edits.routes, carrier)
    solution.routes[carrier].stale = True


@inlined
def mark_site(solution: Solution, site: int) -> None:
    solution.edits.sites = _add(solution.edited_sites, solution.edits.sites, site)


@inlined
def mark_stale(solution: Solution, site: int) -> None:
    """A shared task must be played forward again."""
    mark_site(solution, site)
    solution.outcomes[site].stale = True


@inlined
def _add(members: Ints, count: int, member: int) -> int:
    for index in range(count):
        if members[index] == member:
            return count
    members[count] = member
    return count + 1


@helper
def copy_route(source: Solution, target: Solution, carrier: int) -> None:
    target.routes[carrier] = source.routes[carrier]
    for index in range(source.routes[carrier].length):
        target.stops[carrier, index] = source.stops[carrier, index]


@helper
def close_edits(edited: Solution, twin: Solution, keep: bool) -> None:
    """Make two solutions that were the same before the edits the same again."""
    source, target = (edited, twin) if keep else (twin, edited)
    for index in range(edited.edits.routes):
        copy_route(source, target, edited.edited_routes[index])
    for index in range(edited.edits.sites):
        outcome = source.outcomes[edited.edited_sites[index]]
        target.outcomes[edited.edited_sites[index]] = outcome
        for number in range(outcome.deliveries):
            target.deliveries[outcome.row, number] = source.deliveries[outcome.row, number]
    edited.edits.routes = edited.edits.sites = 0
