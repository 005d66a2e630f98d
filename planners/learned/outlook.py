"""What work is left and who is free for it when, read from the observation alone.

The units make maps and fleets of any size look alike. Length 1 is half the side of a district, the
part of the map that falls to one base and one hospital. Time 1 is what the fastest type takes for
that. Water is in the fleet's largest tanks, and load in its largest cabins.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from sar_gym.compiled.jit import helper
from sar_gym.compiled.records import Floats32, Record, Rows
from sar_gym.model.columns import AGENT, MISSION, TASK
from sar_gym.model.static import FIRST_TASK

FAR = 20.0  # a time or a distance that stands for "never" or "none"
TINY = 1e-4  # above float32's rounding


class Scale(NamedTuple):
    """Factors from the observation's units to ours."""

    length: float
    time: float
    water: float


class Carrier(Record):
    """An agent with a tank or seats, as it will be once its task is done."""

    x: float
    y: float
    asked: float
    busy: float
    free_at: float
    speed: float
    tank: float
    water: float
    seats: float
    load: float
    to_base: float  # times, in a straight line
    to_hospital: float
    refilled_at: float  # 0 if it has no tank
    delivered_at: float  # 0 if it will carry nobody


class Demand(Record):
    """What a waiting victim or a burning fire asks for."""

    action: int
    fire: bool
    x: float
    y: float
    unmet: float  # the water or the seat that nobody is bringing yet


@helper
def read_scale(tasks: Floats32, agents: Floats32, mission: Floats32) -> Scale:
    depots, tank = 0.0, 0.0
    for action in range(FIRST_TASK, len(tasks)):
        depots += tasks[action, TASK.base] + tasks[action, TASK.hospital]
    for agent in range(len(agents)):
        tank = max(tank, agents[agent, AGENT.tank])
    length = math.sqrt(max(depots / 2, 1.0))
    return Scale(length, length / max(mission[MISSION.pace], 1e-9), 1 / tank if tank else 1.0)


@helper
def distance(scale: Scale, dx: float, dy: float) -> float:
    return scale.length * math.sqrt(dx * dx + dy * dy)


@helper
def to_depots(scale: Scale, tasks: Floats32, x: float, y: float) -> tuple[float, float]:
    """The distances to the nearest base and the nearest hospital; 0 where there is none."""
    base = hospital = math.inf
    for action in range(FIRST_TASK, len(tasks)):
        task = tasks[action]
        way = distance(scale, task[TASK.x] - x, task[TASK.y] - y)
        if task[TASK.base]:
            base = min(base, way)
        elif task[TASK.hospital]:
            hospital = min(hospital, way)
        else:
            break
    return base if base < math.inf else 0.0, hospital if hospital < math.inf else 0.0


@helper
def need_at(scale: Scale, fire: Floats32, time: float) -> float:
    """The water that a fire will need if nobody pours before then."""
    health = min(fire[TASK.health] + fire[TASK.growth] * time / scale.time, 1.0)
    return scale.water * fire[TASK.need] * health / max(fire[TASK.health], 1e-9)


@helper
def spreads_in(scale: Scale, fire: Floats32) -> float:
    if not fire[TASK.spreads]:
        return FAR
    growing = (1 - fire[TASK.health]) / max(fire[TASK.growth], 1e-9)
    return min(scale.time * max(growing, fire[TASK.cooldown]), FAR)


@helper
def unmet(scale: Scale, task: Floats32) -> float:
    """What a fire, a victim or a sector will still need once all on their way have come."""
    if not task[TASK.fire]:
        return 0.0 if task[TASK.claims] else float(task[TASK.need])
    need = need_at(scale, task, scale.time * task[TASK.last_eta])
    return max(need - scale.water * task[TASK.incoming], 0.0)


@helper
def read_demands(scale: Scale, tasks: Floats32, demands: Rows[Demand]) -> int:
    """Fill the first rows of `demands`, and say how many."""
    count = 0
    for action in range(len(tasks)):
        task = tasks[action]
        if task[TASK.victim] or task[TASK.fire]:
            demand = demands[count]
            demand.action, demand.fire = action, task[TASK.fire] > 0
            demand.x, demand.y, demand.unmet = task[TASK.x], task[TASK.y], unmet(scale, task)
            count += 1
    return count


@helper
def read_carriers(scale: Scale, tasks: Floats32, agents: Floats32, carriers: Rows[Carrier]) -> int:
    """Fill the first rows of `carriers`, and say how many."""
    count, actions = 0, own_actions(tasks, agents)
    for index in range(len(agents)):
        agent = agents[index]
        if agent[AGENT.working] and (agent[AGENT.tank] or agent[AGENT.seats]):
            task = tasks[action_of(agent, actions, tasks)]
            _look_ahead(scale, tasks, agent, task, carriers[count])
            count += 1
    return count


@helper
def own_actions(tasks: Floats32, agents: Floats32) -> float:
    """What `AGENT.task` is a share of, as `tasks` may be padded. The last claim has the largest."""
    last, share = 0, 0.0
    for action in range(len(tasks)):
        if tasks[action, TASK.claims]:
            last = action
    for agent in range(len(agents)):
        share = max(share, agents[agent, AGENT.task])
    return last / share if share else 0.0


@helper
def action_of(agent: Floats32, actions: float, tasks: Floats32) -> int:
    """Its task. Even in a sampled or rescaled observation, that is a row of `tasks`."""
    return min(max(int(agent[AGENT.task] * actions + 0.5), 0), len(tasks) - 1)


@helper
def _look_ahead(
    scale: Scale, tasks: Floats32, agent: Floats32, task: Floats32, carrier: Carrier
) -> None:
    water, load = agent[AGENT.water], agent[AGENT.load]
    if task[TASK.base]:
        water = agent[AGENT.tank]
    elif task[TASK.hospital]:
        load = 0.0
    elif task[TASK.victim]:
        load += task[TASK.need]
    elif task[TASK.fire]:
        water = max(water - task[TASK.need], 0.0)
    carrier.x, carrier.y = agent[AGENT.goal_x], agent[AGENT.goal_y]
    carrier.asked, carrier.busy = agent[AGENT.asked], agent[AGENT.busy]
    carrier.free_at = scale.time * agent[AGENT.eta] * agent[AGENT.busy]
    carrier.speed = max(agent[AGENT.speed], TINY)
    carrier.tank, carrier.water = scale.water * agent[AGENT.tank], scale.water * water
    carrier.seats, carrier.load = agent[AGENT.seats], load
    base, hospital = to_depots(scale, tasks, carrier.x, carrier.y)
    carrier.to_base, carrier.to_hospital = base / carrier.speed, hospital / carrier.speed
    carrier.refilled_at = carrier.free_at + carrier.to_base if carrier.tank else 0.0
    carrier.delivered_at = carrier.free_at + carrier.to_hospital if load else 0.0
