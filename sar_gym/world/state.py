"""Everything that changes during an episode. Metres and seconds; times of day are in ticks."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sar_gym.jit import inlined
from sar_gym.records import Bits, Flags, Floats, Ints, Record, Rows
from sar_gym.world.script import Script
from sar_gym.world.setting import Laws, Setting
from sar_gym.world.snapshot import AgentStatus, VictimStatus

ABSENT, WORKING, FAILED = map(int, AgentStatus)
HIDDEN, FOUND, CARRIED, SAVED = map(int, VictimStatus)
NEVER = 2**62  # a tick
_CORNERS = 128  # of its route that an agent on a raster keeps at a time


class Mission(Record):
    stream: Bits  # of this episode
    ticks: int
    asked: int  # an agent, or NOBODY
    next_wake: int  # nobody needs asking before this tick
    next_change: int  # the script's first change that has not happened
    found: int  # victims, ever
    carried: int
    saved: int
    unsearched: int  # sectors
    burning: int
    started: int  # fires, with those at the start
    spreads_blocked: int  # by max_fires
    target_gone: bool  # someone may need releasing
    logged: int  # rows of the journal in use


class Agent(Record):
    status: int
    kind: int
    x: float
    y: float
    water: float
    load: int
    task: int  # an action; WAIT while free
    wake: int  # while free, the tick at which it is asked
    goal_x: float
    goal_y: float
    arrival: float  # s, when the oracle expects it there
    blind: float  # m that it can move before it could see anything new
    stranded: bool  # every hospital is masked for it from outside
    driven: bool  # its place for this tick came from outside
    astray: bool  # it needs a new route before it moves
    # The straight leg that it is on, from (leg_x, leg_y) by (leg_dx, leg_dy).
    leg_x: float
    leg_y: float
    leg_dx: float
    leg_dy: float
    per_metre: float  # the share of the leg in one metre
    done: float  # share of the leg
    speed: float  # m/s, up to the share `until`
    until: float
    corner_x: float  # the end of the leg
    corner_y: float
    node: int  # the route's next node after the corner, and its last
    last_node: int
    left: float  # m of the whole route
    start_x: float  # where the route began
    start_y: float


class Target(Record):
    """What an action points at."""

    open: bool  # there is work here: a depot, a waiting victim, a fire, an unsearched sector
    group: int
    x: float
    y: float
    cell: int
    shown_x: float  # in the observation's units
    shown_y: float
    servers: float  # as in the observation
    victim: int  # in a victim's slot


class Victim(Record):
    status: int
    group: int
    x: float  # where it lies or last lay
    y: float
    action: int  # its slot, once found
    carrier: int
    seen: bool  # in this tick
    neighbour: int  # the next victim that started in the same sector, or NOBODY


class Fire(Record):
    health: float  # 0 for an empty slot
    growth: float  # in one tick
    stream: Bits
    tries: int  # to spread
    next_try: int  # the first tick at which it may try, or NEVER


class Note(Record):
    """One row of the journal; see `log.Entry`."""

    tick: int
    what: int
    agent: int
    action: int
    x: float
    y: float
    amount: float


class State(NamedTuple):
    mission: Mission
    agents: Rows[Agent]
    targets: Rows[Target]  # (actions,)
    victims: Rows[Victim]
    fires: Rows[Fire]  # (max_fires,)
    hideouts: Ints  # (sectors,) the first victim that started in each, or NOBODY
    onward: Floats  # (types, first_sector) s from a victim to a hospital, from a fire to a base
    blocked: Flags  # (agents, actions) masked from outside; no rows in a batch
    corners: Floats  # (agents, corners, 2) the next ones on each route; none on a drawn map
    journal: Rows[Note]  # what does not fit is not noted


class States(NamedTuple):
    """The fields of `State` for many worlds, each with the world as its first axis."""

    mission: NDArray[Any]
    agents: NDArray[Any]
    targets: NDArray[Any]
    victims: NDArray[Any]
    fires: NDArray[Any]
    hideouts: Ints
    onward: Floats
    blocked: Flags
    corners: Floats
    journal: NDArray[Any]


def allocate(setting: Setting, script: Script, worlds: int, notes: int, blocks: bool) -> States:
    """`notes` is the length of the journal, and `blocks` whether targets can be masked."""
    laws = setting.laws
    corners = _CORNERS if setting.roads.raster.tables else 0
    return States(
        mission=np.zeros(worlds, Mission.layout),
        agents=np.zeros((worlds, len(script.agents)), Agent.layout),
        targets=np.zeros((worlds, laws.actions), Target.layout),
        victims=np.zeros((worlds, len(script.victims)), Victim.layout),
        fires=np.zeros((worlds, laws.first_sector - laws.first_fire), Fire.layout),
        hideouts=np.zeros((worlds, len(setting.sectors)), np.int64),
        onward=np.zeros((worlds, len(setting.kinds), laws.first_sector)),
        blocked=np.zeros((worlds, len(script.agents) * blocks, laws.actions), bool),
        corners=np.zeros((worlds, len(script.agents), corners, 2)),
        journal=np.zeros((worlds, notes), Note.layout),
    )


def state_of(states: States, world: int) -> State:
    """One world's state, as views."""
    return State(*(array[world] for array in states))


@inlined
def now(laws: Laws, mission: Mission) -> float:
    """Seconds since the start. The last tick ends at the time limit."""
    return min(mission.ticks * laws.tick, laws.time_limit)


@inlined
def finished(state: State) -> bool:
    return state.mission.saved == len(state.victims) and state.mission.burning == 0


@inlined
def ended(laws: Laws, state: State) -> bool:
    return finished(state) or state.mission.ticks >= laws.last_tick
