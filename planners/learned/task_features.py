"""What the network is told of one task, in the units of `outlook`."""

from __future__ import annotations

from typing import NamedTuple

from planners.learned.outlook import (
    FAR,
    TINY,
    Carrier,
    Demand,
    Scale,
    distance,
    need_at,
    spreads_in,
    to_depots,
    unmet,
)
from sar_gym.compiled.jit import helper
from sar_gym.compiled.records import Floats32, Record, Rows
from sar_gym.model.columns import MISSION, TASK


class TaskFeatures(Record):
    wait: float
    base: float
    hospital: float
    victim: float
    fire: float
    sector: float
    allowed: float
    servers: float
    travel: float
    behind_first: float  # travel, less that to the first on the list of its sort
    finish: float  # travel, and on to a hospital or a base
    overrun: float  # finish, less the time by which all who are on board will be in a hospital
    to_base: float  # distances from the task
    to_hospital: float
    detour: float  # the time that it adds to the agent's way to a hospital
    next_victim: float  # distances to the nearest other that nobody covers
    next_fire: float
    victims_around: float  # how many of those there are, the near ones counting most
    water_around: float
    claims: float
    lead: float  # how much sooner the agent would be there than the first on its way
    last_eta: float
    unmet: float
    rival: float  # when the soonest other carrier could be there with water or a seat
    rival_lead: float  # that, less travel
    rivals_ahead: float  # the water or the seats that others could bring sooner
    need: float  # from here on, for a fire only
    growth: float  # of its need
    shortfall: float  # its need on arrival, less what is on its way
    left: float  # that, less the agent's water
    puts_out: float
    spreads_in: float
    slack: float  # that, less travel
    short_at_spread: float  # water that it would lack by then if every other carrier came


class Decoded(NamedTuple):
    """One observation, and what has been read from it."""

    scale: Scale
    tasks: Floats32
    mission: Floats32
    carriers: Rows[Carrier]
    demands: Rows[Demand]
    all_delivered_at: float


@helper
def describe_task(decoded: Decoded, action: int, first_of_sort: int, out: TaskFeatures) -> None:
    scale, task, mission = decoded.scale, decoded.tasks[action], decoded.mission
    out.wait, out.base, out.hospital = task[TASK.wait], task[TASK.base], task[TASK.hospital]
    out.victim, out.fire, out.sector = task[TASK.victim], task[TASK.fire], task[TASK.sector]
    out.allowed = task[TASK.allowed]
    if out.wait:
        return
    out.to_base, out.to_hospital = to_depots(scale, decoded.tasks, task[TASK.x], task[TASK.y])
    out.claims, out.last_eta = task[TASK.claims], scale.time * task[TASK.last_eta]
    if task[TASK.servable]:
        out.travel = scale.time * task[TASK.travel]
        out.behind_first = out.travel - scale.time * decoded.tasks[first_of_sort, TASK.travel]
        out.finish = out.travel + scale.time * task[TASK.onward]
        out.overrun = out.finish - decoded.all_delivered_at
        direct = to_depots(scale, decoded.tasks, mission[MISSION.x], mission[MISSION.y])[1]
        out.detour = out.travel + (out.to_hospital - direct) / max(mission[MISSION.speed], TINY)
        if out.claims:
            out.lead = scale.time * task[TASK.first_eta] - out.travel
    _describe_surroundings(decoded, action, out)
    if out.fire:
        _describe_fire(scale, task, scale.water * mission[MISSION.water], out)
    if out.fire or out.victim:
        out.servers, out.unmet = task[TASK.servers], unmet(scale, task)
        _describe_rivals(decoded, task, out)


@helper
def _describe_surroundings(decoded: Decoded, action: int, out: TaskFeatures) -> None:
    task = decoded.tasks[action]
    out.next_victim = out.next_fire = FAR / 4
    for index in range(len(decoded.demands)):
        demand = decoded.demands[index]
        if demand.action != action and demand.unmet:
            way = distance(decoded.scale, demand.x - task[TASK.x], demand.y - task[TASK.y])
            nearness = max(1 - way, 0.0) ** 2
            if demand.fire:
                out.next_fire = min(out.next_fire, way)
                out.water_around += nearness * demand.unmet
            else:
                out.next_victim = min(out.next_victim, way)
                out.victims_around += nearness


@helper
def _describe_fire(scale: Scale, fire: Floats32, water: float, out: TaskFeatures) -> None:
    incoming = scale.water * fire[TASK.incoming]
    out.need = scale.water * fire[TASK.need]
    out.growth = out.need / max(fire[TASK.health], TINY) * fire[TASK.growth] / scale.time
    out.shortfall = need_at(scale, fire, out.travel) - incoming
    out.left = need_at(scale, fire, max(out.travel, out.last_eta)) - incoming - water
    out.puts_out = out.left <= 0
    out.spreads_in = spreads_in(scale, fire)
    out.slack = out.spreads_in - out.travel
    out.short_at_spread = need_at(scale, fire, out.spreads_in) - incoming


@helper
def _describe_rivals(decoded: Decoded, task: Floats32, out: TaskFeatures) -> None:
    out.rival = FAR
    for index in range(len(decoded.carriers)):
        other = decoded.carriers[index]
        if other.asked or not (other.tank if out.fire else other.seats):
            continue
        brings = other.water if out.fire else other.seats - other.load
        if brings > TINY:
            way = distance(decoded.scale, other.x - task[TASK.x], other.y - task[TASK.y])
            arrival = other.free_at + way / other.speed
        elif out.fire:
            brings, arrival = other.tank, other.refilled_at + out.to_base / other.speed
        else:
            brings, arrival = other.seats, other.delivered_at + out.to_hospital / other.speed
        out.rival = min(out.rival, arrival)
        if arrival < out.travel:
            out.rivals_ahead += brings
        if arrival < out.spreads_in:
            out.short_at_spread -= brings
    out.rival_lead = out.rival - out.travel
