"""The dearest route of each crew, for given prices: one search over all crews, in order of time.

A victim earns its price once it is in a hospital, or its carrier has failed. A load earns a share
of a fire's price: its water over what the fire would need by then if nobody had poured. That need
only rises, and a fire takes at least its last value, so the shares of one that is out add up to 1
or more. A load split between fires earns no more than all of it would at the best of them.
"""

from __future__ import annotations

import heapq

import numpy as np

from benchmarks.lower_bound.relaxation import Crew, Problem, Stop
from sar_gym.compiled.jit import allocating_kernel, inlined
from sar_gym.compiled.records import Floats, Ints, Record, Rows
from sar_gym.model.static import BASE, FIRE, HOSPITAL, VICTIM

NO_LABEL = -1
_SURE = 1 - 1e-7  # earnings that miss the prices' sum of 1 only by rounding prove nothing


class Label(Record):
    """The end of a route."""

    crew: int
    stop: int  # one past the last for the start
    wet: bool  # it has not poured since its last refill
    load: int
    taken: int  # the bits of the victims that it has picked up
    earned: float
    share: float  # of this stop's task
    before: int  # the label that it extends


@allocating_kernel
def dearest_routes(
    problem: Problem, prices: Floats, proven: int, labels: Rows[Label], ends: Ints
) -> tuple[int, int]:
    """The first tick from `proven` on at which the crews might have earned 1, and the labels used.

    `prices` (stops,) add up to 1. `ends` (crews, stops) receives the label of the dearest finished
    route by then that ends at each stop. If `labels` runs out, the tick reached is still a bound.
    """
    crews, stops = problem.crews, problem.stops
    seats = bits = 0
    for crew in crews:
        seats = max(seats, crew.seats)
    for stop in stops:
        bits |= stop.bit
    shape = (len(crews), len(stops) + 1, 2, seats + 1, bits + 1)
    settled = np.full(shape, -1.0)  # the most that any earlier route has earned in each state
    best = np.zeros(len(crews))
    queue = [(crews[0].joins, 0.0, 0)]
    for index in range(len(crews)):
        _start(labels[index], index, len(stops))
        if index:
            heapq.heappush(queue, (crews[index].joins, 0.0, index))
    used, earned = len(crews), 0.0
    while queue:
        tick, _, index = heapq.heappop(queue)
        if tick > proven:
            if earned >= _SURE:
                return proven, used
            proven = tick
        if used + len(stops) + 1 > len(labels):
            return proven, used
        label = labels[index]
        crew = crews[label.crew]
        if label.earned <= settled[_state(label)]:
            continue
        settled[_state(label)] = label.earned
        if label.load == 0 and label.earned > best[label.crew]:
            earned += crew.size * (label.earned - best[label.crew])
            best[label.crew] = label.earned
        if label.load == 0 and label.stop < len(stops):
            end = ends[label.crew, label.stop]
            if end == NO_LABEL or label.earned > labels[end].earned:
                ends[label.crew, label.stop] = index
        if label.load and crew.fails <= problem.last_tick:
            _follow(labels, index, used, label.stop).load = 0
            heapq.heappush(queue, (crew.fails, -label.earned, used))
            used += 1
        for to in range(len(stops)):
            arrival = max(tick + problem.legs[label.crew, label.stop, to], stops[to].opens)
            in_time = arrival <= min(crew.fails, problem.last_tick)
            if in_time and _is_of_use(crew, label, stops[to], prices[to]):
                longer = _follow(labels, index, used, to)
                _serve(crew, longer, stops[to], arrival)
                longer.earned += longer.share * prices[to]
                if longer.earned > settled[_state(longer)]:
                    heapq.heappush(queue, (arrival, -longer.earned, used))
                    used += 1
    return (proven if earned >= _SURE else problem.last_tick), used


@inlined
def _state(label: Label) -> tuple[int, int, int, int, int]:
    return label.crew, label.stop, 1 if label.wet else 0, label.load, label.taken


@inlined
def _start(label: Label, crew: int, stop: int) -> None:
    label.crew, label.stop, label.wet, label.load, label.taken = crew, stop, True, 0, 0
    label.earned, label.share, label.before = 0.0, 0.0, NO_LABEL


@inlined
def _follow(labels: Rows[Label], before: int, index: int, stop: int) -> Label:
    labels[index] = labels[before]
    label = labels[index]
    label.stop, label.share, label.before = stop, 0.0, before
    return label


@inlined
def _is_of_use(crew: Crew, label: Label, stop: Stop, price: float) -> bool:
    if stop.sort == BASE:
        return not label.wet
    if stop.sort == HOSPITAL:
        return label.load > 0
    if stop.sort == VICTIM:
        return price > 0 and label.load < crew.seats and not label.taken & stop.bit
    return price > 0 and label.wet


@inlined
def _serve(crew: Crew, label: Label, stop: Stop, tick: int) -> None:
    if stop.sort == FIRE:  # water is poured before the tick's growth
        need = min(stop.need + stop.growth * (tick - 1), stop.most_need)
        label.wet, label.share = False, crew.tank / need
    elif stop.sort == VICTIM:
        label.load, label.taken, label.share = label.load + 1, label.taken | stop.bit, 1.0
    elif stop.sort == HOSPITAL:
        label.load = 0
    else:
        label.wet = True
