import itertools
import math

import numpy as np
import pytest

from robotarium_bridge.navigation.astar import find_route
from robotarium_bridge.navigation.roadmap import NODES, POINTS, distances, only
from robotarium_bridge.navigation.route import Route
from tests.robotarium_bridge.floors import BRIDGE, OPEN, floor


def node(x, y):
    return int(distances((x, y)).argmin())


def search(rows, start, goal, others=()):
    steps = find_route(floor(rows)[1], node(*start), only(node(*goal)), others, np.ones(NODES))
    try:
        while True:
            next(steps)
    except StopIteration as done:
        return done.value


def place(route, time):
    """Where a robot is that keeps to the route's times exactly."""
    legs = range(1, len(route.nodes))
    times = [0.0, *(t for leg in legs for t in (route.sets_out[leg], route.reaches(leg)))]
    nodes = [route.nodes[0], *(route.nodes[leg + end] for leg in legs for end in (-1, 0))]
    return [np.interp(time, times, axis) for axis in np.array([POINTS[n] for n in nodes]).T]


def test_alone_it_drives_straight():
    route = search(OPEN, (-0.975, 0.025), (1.025, 0.025))
    assert route.reaches(len(route.nodes) - 1) == pytest.approx(2.0 / 0.2)


def test_it_goes_round_closed_terrain():
    geography = floor(BRIDGE)[0]
    route = search(BRIDGE, (-1.0, -0.8), (1.0, -0.8))
    assert all(geography.speed["agv"][geography.cell_of(POINTS[n])] for n in route.nodes)
    assert max(POINTS[n][1] for n in route.nodes) > 0


@pytest.mark.parametrize("rows", [OPEN, BRIDGE])
def test_crossing_routes_keep_their_distance_at_all_times(rows):
    trips = [((-1, 0.1), (1.2, 0.6)), ((1, 0.1), (-1.2, 0.6)), ((0.9, -0.5), (-1, -0.5))]
    routes = [Route.standing(node(*start)) for start, _ in trips]
    for robot, (start, goal) in enumerate(trips):
        routes[robot] = search(rows, start, goal, routes[:robot] + routes[robot + 1 :])
        assert routes[robot].end == node(*goal)
    for time in np.arange(0, 40, 0.1):
        for one, other in itertools.combinations(routes, 2):
            assert math.dist(place(one, time), place(other, time)) > 0.19


def test_there_is_no_route_past_a_robot_that_stands_on_the_bridge():
    assert search(BRIDGE, (-1, 0.1), (1, 0.1), [Route.standing(node(0, 0.1))]) is None
