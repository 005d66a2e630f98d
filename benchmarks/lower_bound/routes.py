"""The pricing problem: the best route of each vehicle class, by one search in order of time.

A victim earns its price once it is in a hospital, or its carrier has failed. A load earns a share
of a fire's price: its water over what the fire would need by then if nobody had poured. That need
only rises, and a fire takes at least its last value, so the shares of one that is out add up to 1
or more. A load split between fires earns no more than all of it would at the best of them.
"""

from __future__ import annotations

import heapq

import numpy as np

from benchmarks.lower_bound.relaxation import Problem, Stop, VehicleClass
from sar_gym.compiled.jit import allocating_kernel, inlined
from sar_gym.compiled.records import Floats, Ints, Record, Rows
from sar_gym.model.static import BASE, FIRE, HOSPITAL, VICTIM

NO_LABEL = -1
_SURE = 1 - 1e-7  # earnings that miss the prices' sum of 1 only by rounding prove nothing


class Label(Record):
    """The end of a route."""

    vehicle: int
    stop: int  # one past the last for the start
    has_water: bool  # it has not poured since its last refill
    load: int
    taken: int  # the bits of the victims that it has picked up
    earned: float
    share: float  # of this stop's task
    before: int  # the label that it extends


@allocating_kernel
def best_routes(
    problem: Problem, prices: Floats, proven: int, labels: Rows[Label], ends: Ints
) -> tuple[int, int]:
    """The first tick from `proven` on at which the fleet might have earned 1, and the labels used.

    `prices` (stops,) add up to 1. `ends` (classes, stops) receives the label of the best finished
    route by then that ends at each stop. If `labels` runs out, the tick reached is still a bound.
    """
    classes, stops = problem.classes, problem.stops
    seats = bits = 0
    for vehicle in classes:
        seats = max(seats, vehicle.seats)
    for stop in stops:
        bits |= stop.bit
    shape = (len(classes), len(stops) + 1, 2, seats + 1, bits + 1)
    settled = np.full(shape, -1.0)  # the most that any earlier route has earned in each state
    best = np.zeros(len(classes))
    queue = [(classes[0].joins, 0.0, 0)]
    for index in range(len(classes)):
        _start(labels[index], index, len(stops))
        if index:
            heapq.heappush(queue, (classes[index].joins, 0.0, index))
    used, earned = len(classes), 0.0
    while queue:
        tick, _, index = heapq.heappop(queue)
        if tick > proven:
            if earned >= _SURE:
                return proven, used
            proven = tick
        if used + len(stops) + 1 > len(labels):
            return proven, used
        label = labels[index]
        vehicle = classes[label.vehicle]
        if label.earned <= settled[_state(label)]:
            continue
        settled[_state(label)] = label.earned
        if label.load == 0 and label.earned > best[label.vehicle]:
            earned += vehicle.size * (label.earned - best[label.vehicle])
            best[label.vehicle] = label.earned
        if label.load == 0 and label.stop < len(stops):
            end = ends[label.vehicle, label.stop]
            if end == NO_LABEL or label.earned > labels[end].earned:
                ends[label.vehicle, label.stop] = index
        if label.load and vehicle.fails <= problem.last_tick:
            _follow(labels, index, used, label.stop).load = 0
            heapq.heappush(queue, (vehicle.fails, -label.earned, used))
            used += 1
        for to in range(len(stops)):
            arrival = max(tick + problem.legs[label.vehicle, label.stop, to], stops[to].opens)
            in_time = arrival <= min(vehicle.fails, problem.last_tick)
            if in_time and _is_of_use(vehicle, label, stops[to], prices[to]):
                longer = _follow(labels, index, used, to)
                _serve(vehicle, longer, stops[to], arrival)
                longer.earned += longer.share * prices[to]
                if longer.earned > settled[_state(longer)]:
                    heapq.heappush(queue, (arrival, -longer.earned, used))
                    used += 1
    return (proven if earned >= _SURE else problem.last_tick), used


@inlined
def _state(label: Label) -> tuple[int, int, int, int, int]:
    return label.vehicle, label.stop, 1 if label.has_water else 0, label.load, label.taken


@inlined
def _start(label: Label, vehicle: int, stop: int) -> None:
    label.vehicle, label.stop, label.has_water, label.load, label.taken = vehicle, stop, True, 0, 0
    label.earned, label.share, label.before = 0.0, 0.0, NO_LABEL


@inlined
def _follow(labels: Rows[Label], before: int, index: int, stop: int) -> Label:
    labels[index] = labels[before]
    label = labels[index]
    label.stop, label.share, label.before = stop, 0.0, before
    return label


@inlined
def _is_of_use(vehicle: VehicleClass, label: Label, stop: Stop, price: float) -> bool:
    if stop.sort == BASE:
        return not label.has_water
    if stop.sort == HOSPITAL:
        return label.load > 0
    if stop.sort == VICTIM:
        return price > 0 and label.load < vehicle.seats and not label.taken & stop.bit
    return price > 0 and label.has_water


@inlined
def _serve(vehicle: VehicleClass, label: Label, stop: Stop, tick: int) -> None:
    if stop.sort == FIRE:  # water is poured before the tick's growth
        need = min(stop.need + stop.growth * (tick - 1), stop.most_need)
        label.has_water, label.share = False, vehicle.tank / need
    elif stop.sort == VICTIM:
        label.load, label.taken, label.share = label.load + 1, label.taken | stop.bit, 1.0
    elif stop.sort == HOSPITAL:
        label.load = 0
    else:
        label.has_water = True
