"""Routes over a drawn map, from the table of times between all of its waypoints."""

from __future__ import annotations

import math

from sar_gym.compiled.jit import helper, inlined
from sar_gym.routing.graph import NavigationGraph
from sar_gym.routing.terrain import TIE, cell_at, length, line_time

STRAIGHT = -1  # in place of a node: only the goal is left
ARRIVED = -2  # in place of a node: the corner is the goal


@helper
def choose_route(
    nav: NavigationGraph, agent_type: int, x: float, y: float, goal_x: float, goal_y: float
) -> tuple[int, int]:
    """The first and last node of the fastest way between two open points, or STRAIGHT."""
    network = nav.networks[agent_type]
    first, last = STRAIGHT, STRAIGHT
    if not network.nodes:
        return first, last
    best = _direct(nav, agent_type, x, y, goal_x, goal_y) / TIE
    if best <= length(goal_x - x, goal_y - y) / network.top_speed:
        return first, last
    here = nav.patches[nav.patch_at[agent_type, cell_at(nav.grid, x, y)]]
    there = nav.patches[nav.patch_at[agent_type, cell_at(nav.grid, goal_x, goal_y)]]
    for leave in range(here.first_node, here.end_node):
        node = nav.nodes[network.first_node + leave]
        out = length(node.x - x, node.y - y) / here.speed
        if out + length(goal_x - node.x, goal_y - node.y) / network.top_speed >= best:
            continue
        for enter in range(there.first_node, there.end_node):
            total = out + nav.times[network.first_pair + leave * network.nodes + enter]
            if total < best:
                node = nav.nodes[network.first_node + enter]
                total += length(goal_x - node.x, goal_y - node.y) / there.speed
                if total < best:
                    best, first, last = total, leave, enter
    return first, last


@helper
def next_corner(
    nav: NavigationGraph,
    agent_type: int,
    x: float,
    y: float,
    goal_x: float,
    goal_y: float,
    node: int,
    last: int,
) -> tuple[float, float, int]:
    """Any-angle shortening: skip the route's nodes for as long as a straight line is no slower.

    Returns the corner to head for, and the node after it.
    """
    if node == STRAIGHT:
        return goal_x, goal_y, ARRIVED
    network = nav.networks[agent_type]
    corner_x = nav.nodes[network.first_node + node].x
    corner_y = nav.nodes[network.first_node + node].y
    so_far = _direct(nav, agent_type, x, y, corner_x, corner_y)
    while node != STRAIGHT:
        if node == last:
            node, next_x, next_y = STRAIGHT, goal_x, goal_y
        else:
            node = int(nav.hops[network.first_pair + last * network.nodes + node])
            next_x = nav.nodes[network.first_node + node].x
            next_y = nav.nodes[network.first_node + node].y
        onward = _direct(nav, agent_type, corner_x, corner_y, next_x, next_y)
        direct = _direct(nav, agent_type, x, y, next_x, next_y)
        if direct == math.inf or direct > (so_far + onward) * TIE:
            return corner_x, corner_y, node
        corner_x, corner_y, so_far = next_x, next_y, direct
    return goal_x, goal_y, ARRIVED


@inlined
def _direct(
    nav: NavigationGraph, agent_type: int, x: float, y: float, to_x: float, to_y: float
) -> float:
    return line_time(nav, agent_type, x, y, to_x - x, to_y - y, 1.0)
