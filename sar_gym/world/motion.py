"""Agents follow their routes: single integrators under a saturated proportional controller."""

from __future__ import annotations

from sar_gym.jit import helper, inlined
from sar_gym.records import Floats
from sar_gym.routing.arrival import point_goal
from sar_gym.routing.raster import ask_router
from sar_gym.routing.roads import NO_LAYER, Roads
from sar_gym.routing.terrain import length, nearest_open, stretch
from sar_gym.routing.waypoints import ARRIVED, choose_route, next_corner
from sar_gym.world.state import Agent


@helper
def _set_out(roads: Roads, agent: Agent, ahead: Floats) -> None:
    """Plan the route from where the agent stands to its goal."""
    x, y = nearest_open(roads, agent.kind, agent.x, agent.y)
    agent.corner_x, agent.corner_y = agent.start_x, agent.start_y = x, y
    agent.blind -= length(x - agent.x, y - agent.y)
    agent.astray = False
    agent.left = _plan(roads, agent, ahead)
    _turn(roads, agent, ahead)


@inlined
def _plan(roads: Roads, agent: Agent, ahead: Floats) -> float:
    """Returns the length of the route."""
    if roads.networks[agent.kind].layer != NO_LAYER:
        agent.node = 0
        return _look_ahead(roads, agent, ahead)
    x, y, metres = agent.start_x, agent.start_y, 0.0
    node, last = choose_route(roads, agent.kind, x, y, agent.goal_x, agent.goal_y)
    agent.node, agent.last_node = node, last
    while node != ARRIVED:
        to_x, to_y, node = next_corner(
            roads, agent.kind, x, y, agent.goal_x, agent.goal_y, node, last
        )
        metres += length(to_x - x, to_y - y)
        x, y = to_x, to_y
    return metres


@inlined
def _look_ahead(roads: Roads, agent: Agent, ahead: Floats) -> float:
    """Fill `ahead` with the next corners of a route over a raster, and return the whole length.

    A route has any number of corners. One with more than fit is found again from its start.
    """
    goal = point_goal(agent.goal_x, agent.goal_y, 0.0)
    trip = (agent.kind, agent.start_x, agent.start_y, goal, agent.node, ahead)
    _, metres, corners = ask_router(roads.raster, trip)
    agent.last_node = corners - 1
    return metres


@inlined
def _next_corner(roads: Roads, agent: Agent, ahead: Floats) -> tuple[float, float, int]:
    if roads.networks[agent.kind].layer == NO_LAYER:
        x, y, goal_x, goal_y = agent.corner_x, agent.corner_y, agent.goal_x, agent.goal_y
        return next_corner(roads, agent.kind, x, y, goal_x, goal_y, agent.node, agent.last_node)
    index = agent.node % len(ahead)
    if agent.node and not index:
        _look_ahead(roads, agent, ahead)
    node = agent.node + 1 if agent.node < agent.last_node else ARRIVED
    return ahead[index, 0], ahead[index, 1], node


@inlined
def move(roads: Roads, agent: Agent, corners: Floats, index: int) -> None:
    """`index` is the agent's row of `State.corners`."""
    if agent.astray:
        _set_out(roads, agent, corners[index])
    metres = min(agent.speed * roads.grid.tick, agent.left * roads.grid.gain)
    if agent.done + metres * agent.per_metre < agent.until:
        _advance(agent, metres)
    else:
        _move_over_borders(roads, agent, corners[index])


@inlined
def _advance(agent: Agent, metres: float) -> None:
    agent.done += metres * agent.per_metre
    agent.left -= metres
    agent.blind -= metres
    agent.x = agent.leg_x + agent.done * agent.leg_dx
    agent.y = agent.leg_y + agent.done * agent.leg_dy


@helper
def _move_over_borders(roads: Roads, agent: Agent, ahead: Floats) -> None:
    """A tick in which the direction or the speed changes. Each part is driven at its own speed."""
    seconds, allowance = roads.grid.tick, agent.left * roads.grid.gain
    while True:
        straight = (agent.until - agent.done) * length(agent.leg_dx, agent.leg_dy)
        metres = min(agent.speed * seconds, allowance, straight)
        _advance(agent, metres)
        if metres < straight:
            return
        seconds, allowance = seconds - metres / agent.speed, allowance - metres
        agent.done = agent.until
        if agent.until < 1:
            _read_speed(roads, agent)
        elif agent.node != ARRIVED:
            _turn(roads, agent, ahead)
        else:
            agent.x, agent.y, agent.left = agent.goal_x, agent.goal_y, 0.0
            return


@helper
def _turn(roads: Roads, agent: Agent, ahead: Floats) -> None:
    x, y = agent.corner_x, agent.corner_y
    agent.corner_x, agent.corner_y, agent.node = _next_corner(roads, agent, ahead)
    agent.leg_x, agent.leg_y = x, y
    agent.leg_dx, agent.leg_dy = agent.corner_x - x, agent.corner_y - y
    metres = length(agent.leg_dx, agent.leg_dy)
    agent.per_metre, agent.done = (1 / metres, 0.0) if metres > 0 else (0.0, 1.0)
    _read_speed(roads, agent)


@inlined
def _read_speed(roads: Roads, agent: Agent) -> None:
    agent.speed, agent.until = stretch(
        roads, agent.kind, agent.leg_x, agent.leg_y, agent.leg_dx, agent.leg_dy, agent.done
    )
