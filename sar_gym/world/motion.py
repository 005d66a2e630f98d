"""Agents follow their routes: single integrators under a saturated proportional controller."""

from __future__ import annotations

from sar_gym.jit import helper, inlined
from sar_gym.world.roads import Roads
from sar_gym.world.state import Agent
from sar_gym.world.terrain import length, nearest_open, stretch
from sar_gym.world.travel import ARRIVED, choose_route, next_corner


@helper
def _set_out(roads: Roads, agent: Agent) -> None:
    """Plan the route from where the agent stands to its goal."""
    x, y = nearest_open(roads, agent.kind, agent.x, agent.y)
    node, last = choose_route(roads, agent.kind, x, y, agent.goal_x, agent.goal_y)
    agent.corner_x, agent.corner_y, agent.node, agent.last_node = x, y, node, last
    agent.blind -= length(x - agent.x, y - agent.y)
    agent.astray = False
    _turn(roads, agent)
    agent.left = length(agent.leg_dx, agent.leg_dy)
    x, y, node = agent.corner_x, agent.corner_y, agent.node
    while node != ARRIVED:
        to_x, to_y, node = next_corner(
            roads, agent.kind, x, y, agent.goal_x, agent.goal_y, node, last
        )
        agent.left += length(to_x - x, to_y - y)
        x, y = to_x, to_y


@inlined
def move(roads: Roads, agent: Agent) -> None:
    if agent.astray:
        _set_out(roads, agent)
    metres = min(agent.speed * roads.grid.tick, agent.left * roads.grid.gain)
    if agent.done + metres * agent.per_metre < agent.until:
        _advance(agent, metres)
    else:
        _move_over_borders(roads, agent)


@inlined
def _advance(agent: Agent, metres: float) -> None:
    agent.done += metres * agent.per_metre
    agent.left -= metres
    agent.blind -= metres
    agent.x = agent.leg_x + agent.done * agent.leg_dx
    agent.y = agent.leg_y + agent.done * agent.leg_dy


@helper
def _move_over_borders(roads: Roads, agent: Agent) -> None:
    """A tick in which the direction or the speed changes. Each part is driven at its own speed."""
    seconds, allowance = roads.grid.tick, agent.left * roads.grid.gain
    while True:
        ahead = (agent.until - agent.done) * length(agent.leg_dx, agent.leg_dy)
        metres = min(agent.speed * seconds, allowance, ahead)
        _advance(agent, metres)
        if metres < ahead:
            return
        seconds, allowance = seconds - metres / agent.speed, allowance - metres
        agent.done = agent.until
        if agent.until < 1:
            _read_speed(roads, agent)
        elif agent.node != ARRIVED:
            _turn(roads, agent)
        else:
            agent.x, agent.y, agent.left = agent.goal_x, agent.goal_y, 0.0
            return


@helper
def _turn(roads: Roads, agent: Agent) -> None:
    x, y = agent.corner_x, agent.corner_y
    agent.corner_x, agent.corner_y, agent.node = next_corner(
        roads, agent.kind, x, y, agent.goal_x, agent.goal_y, agent.node, agent.last_node
    )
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
