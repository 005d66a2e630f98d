"""Agents follow their routes: single integrators under a saturated proportional controller."""

from __future__ import annotations

from sar_gym.compiled.jit import helper, inlined
from sar_gym.compiled.records import Floats
from sar_gym.routing.arrival import point_goal
from sar_gym.routing.graph import NO_LAYER, NavigationGraph
from sar_gym.routing.patches.waypoints import ARRIVED, choose_route, next_corner
from sar_gym.routing.rasters.router import ask_router
from sar_gym.routing.terrain import length, nearest_open, stretch
from sar_gym.world.state import Agent, State

_MOST_CRUISE_TICKS = 10_000.0  # so that rounding stays far below the one tick that is held back


@helper
def _set_out(nav: NavigationGraph, agent: Agent, ahead: Floats) -> None:
    """Plan the route from where the agent stands to its goal."""
    x, y = nearest_open(nav, agent.type, agent.x, agent.y)
    agent.corner_x, agent.corner_y = agent.start_x, agent.start_y = x, y
    agent.clearance -= length(x - agent.x, y - agent.y)
    agent.needs_route = False
    agent.left = _plan(nav, agent, ahead)
    _turn(nav, agent, ahead)


@inlined
def _plan(nav: NavigationGraph, agent: Agent, ahead: Floats) -> float:
    """Returns the length of the route."""
    if nav.networks[agent.type].layer != NO_LAYER:
        agent.node = 0
        return _look_ahead(nav, agent, ahead)
    x, y, metres = agent.start_x, agent.start_y, 0.0
    node, last = choose_route(nav, agent.type, x, y, agent.goal_x, agent.goal_y)
    agent.node, agent.last_node = node, last
    while node != ARRIVED:
        to_x, to_y, node = next_corner(
            nav, agent.type, x, y, agent.goal_x, agent.goal_y, node, last
        )
        metres += length(to_x - x, to_y - y)
        x, y = to_x, to_y
    return metres


@inlined
def _look_ahead(nav: NavigationGraph, agent: Agent, ahead: Floats) -> float:
    """Fill `ahead` with the next corners of a route over a raster, and return the whole length.

    A route has any number of corners. One with more than fit is found again from its start.
    """
    goal = point_goal(agent.goal_x, agent.goal_y, 0.0)
    trip = (agent.type, agent.start_x, agent.start_y, goal, agent.node, ahead)
    _, metres, corners = ask_router(nav.raster, trip)
    agent.last_node = corners - 1
    return metres


@inlined
def _next_corner(nav: NavigationGraph, agent: Agent, ahead: Floats) -> tuple[float, float, int]:
    if nav.networks[agent.type].layer == NO_LAYER:
        x, y, goal_x, goal_y = agent.corner_x, agent.corner_y, agent.goal_x, agent.goal_y
        return next_corner(nav, agent.type, x, y, goal_x, goal_y, agent.node, agent.last_node)
    index = agent.node % len(ahead)
    if agent.node and not index:
        _look_ahead(nav, agent, ahead)
    node = agent.node + 1 if agent.node < agent.last_node else ARRIVED
    return ahead[index, 0], ahead[index, 1], node


@inlined
def cruise(agent: Agent, tick: float) -> None:
    """The usual tick, at full speed and far from any turn or goal. `move` counted these ahead."""
    agent.cruise_ticks -= 1
    _advance(agent, agent.speed * tick)


@helper
def move(nav: NavigationGraph, state: State, index: int, reach: float) -> None:
    agent, ahead = state.agents[index], state.corners[index]
    if agent.needs_route:
        _set_out(nav, agent, ahead)
    stride = agent.speed * nav.grid.tick
    metres = min(stride, agent.left * nav.grid.gain)
    if agent.done + metres * agent.per_metre >= agent.until:
        _move_over_borders(nav, agent, ahead)
        return
    _advance(agent, metres)
    straight = (agent.until - agent.done) / agent.per_metre
    out_of_reach = length(agent.goal_x - agent.x, agent.goal_y - agent.y) - reach
    clear = min(straight, out_of_reach, agent.left - stride / nav.grid.gain)
    agent.cruise_ticks = int(min(max(clear / stride - 1, 0.0), _MOST_CRUISE_TICKS))


@inlined
def _advance(agent: Agent, metres: float) -> None:
    agent.done += metres * agent.per_metre
    agent.left -= metres
    agent.clearance -= metres
    agent.x = agent.leg_x + agent.done * agent.leg_dx
    agent.y = agent.leg_y + agent.done * agent.leg_dy


@helper
def _move_over_borders(nav: NavigationGraph, agent: Agent, ahead: Floats) -> None:
    """A tick in which the direction or the speed changes. Each part is driven at its own speed."""
    seconds, allowance = nav.grid.tick, agent.left * nav.grid.gain
    while True:
        straight = (agent.until - agent.done) * length(agent.leg_dx, agent.leg_dy)
        metres = min(agent.speed * seconds, allowance, straight)
        _advance(agent, metres)
        if metres < straight:
            return
        seconds, allowance = seconds - metres / agent.speed, allowance - metres
        agent.done = agent.until
        if agent.until < 1:
            _read_speed(nav, agent)
        elif agent.node != ARRIVED:
            _turn(nav, agent, ahead)
        else:
            agent.x, agent.y, agent.left = agent.goal_x, agent.goal_y, 0.0
            return


@helper
def _turn(nav: NavigationGraph, agent: Agent, ahead: Floats) -> None:
    x, y = agent.corner_x, agent.corner_y
    agent.corner_x, agent.corner_y, agent.node = _next_corner(nav, agent, ahead)
    agent.leg_x, agent.leg_y = x, y
    agent.leg_dx, agent.leg_dy = agent.corner_x - x, agent.corner_y - y
    metres = length(agent.leg_dx, agent.leg_dy)
    agent.per_metre, agent.done = (1 / metres, 0.0) if metres > 0 else (0.0, 1.0)
    _read_speed(nav, agent)


@inlined
def _read_speed(nav: NavigationGraph, agent: Agent) -> None:
    agent.speed, agent.until = stretch(
        nav, agent.type, agent.leg_x, agent.leg_y, agent.leg_dx, agent.leg_dy, agent.done
    )
