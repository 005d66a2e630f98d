"""From one observation to the general network's inputs."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from planners.learned.features import require_columns
from planners.learned.general.choices import compare_choices, describe_choice
from planners.learned.general.outcomes import compare_rollouts
from planners.learned.general.outlook import NEVER, NONE, TINY, sites_of, time_of
from planners.learned.general.reading import read_outlook
from planners.learned.general.searches import compare_searches
from planners.learned.general.shortlist import shortlist
from planners.learned.general.tables import Tables, allocate
from planners.learned.general.workload import sum_work
from sar_gym.compiled.jit import bind, helper, inlined, kernel
from sar_gym.compiled.records import Floats32
from sar_gym.compiled.reference import pinned
from sar_gym.model.columns import AGENT, FIELD_AGENT, FIELD_MISSION, MISSION, TASK, Observation
from sar_gym.model.static import FIRE, HOME, JOB, SECTOR, SORTS, VICTIM, WAIT
from sar_gym.model.teams import FIRST_SKILL, ROLES, count_of
from sar_gym.scenario.data import MOST_SKILLS

# The columns of the observation that the features read.
_READS = {
    "tasks": "allowed base hospital victim fire sector servable x y travel onward need servers "
    "claims incoming first_eta last_eta health growth spreads cooldown job home people time_left "
    "carrier duration service range likelihood serving team "
    + " ".join(f"team_{skill}" for skill in range(MOST_SKILLS)),
    "agents": "working failed asked x y speed sight tank water seats load busy task eta "
    "goal_x goal_y type serving waiting endurance full_endurance home_x home_y "
    + " ".join(f"skill_{skill}" for skill in range(MOST_SKILLS)),
    "mission": "time missing carried unsearched pace load loss return_home one_team endurance",
}
READS = {key: names.split() for key, names in _READS.items()}
_PLAIN: Any = ("C_CONTIGUOUS", "ALIGNED", "WRITEABLE")
_BOUND = 3.0  # every feature is squashed into the range from minus to plus this
_FIRST_SQUASHED = len(SORTS)

_require_widths = functools.cache(functools.partial(require_columns, "the general network", READS))


class Reader:
    """Describes one observation after another in its `tables`, of which the first rows count.

    `orders` is the most orders of the tasks in which a choice is rolled out. The best one counts.
    """

    def __init__(self, orders: int = 8) -> None:
        self._orders = orders
        self._allocate(1, 1)

    def read(self, observation: Observation) -> int:
        """Returns the number of choices, which is at least 1."""
        # The compiled code checks neither types nor bounds.
        tasks, agents, mission = (np.require(observation[k], np.float32, _PLAIN) for k in READS)
        (actions, columns), (fleet, traits), (entries,) = tasks.shape, agents.shape, mission.shape
        _require_widths(tasks=columns, agents=traits, mission=entries)
        self.reserve(actions, fleet)
        return self.read_unchecked(tasks, agents, mission)

    def reserve(self, actions: int, agents: int) -> None:
        """Make room for observations with so many rows. That may replace `tables`."""
        if actions > self._rows[0] or agents > self._rows[1]:
            self._allocate(max(actions, self._rows[0]), max(agents, self._rows[1]))

    def __reduce__(self) -> tuple[type[Reader], tuple[int]]:
        return Reader, (self._orders,)

    def _allocate(self, actions: int, agents: int) -> None:
        self._rows, self.tables = (actions, agents), allocate(actions, agents, self._orders)
        self.pinned = pinned(self.tables, alike=True)
        # For the arrays of a `World` with all columns, after `reserve`.
        self.read_unchecked = functools.partial(_bound_kernel(), self.pinned)


@functools.cache
def _bound_kernel() -> Any:
    table = np.zeros((1, 1), np.float32)
    return bind(_describe, pinned(allocate(1, 1, 1), alike=True), table, table, table[0])


@kernel
def _describe(tables: Tables, tasks: Floats32, agents: Floats32, mission: Floats32) -> int:
    outlook, count = tables.outlook, 1
    read_outlook(tasks, agents, mission, outlook)
    tables.listed[0], agent = NONE, agents[0]
    for index in range(len(agents)):
        if agents[index, AGENT.asked]:
            agent = agents[index]
    if outlook.totals.asked != NONE:
        count = shortlist(tasks, agent, mission, outlook, tables.rank, tables.listed)
    tables.mission_values.fill(0)
    for row in range(count):
        index = tables.listed[row]
        tables.sorts[row] = outlook.sites[index].sort if index != NONE else WAIT
        tables.actions[row] = outlook.sites[index].action if index != NONE else WAIT
        for column in range(tables.choice_values.shape[1]):
            tables.choice_values[row, column] = 0
        tables.choice_values[row, tables.sorts[row]] = 1
    if outlook.totals.asked == NONE:
        return count
    sum_work(mission, outlook, tables.work, tables.loads)
    _set_scales(tables, count)
    for row in range(count):
        if tables.listed[row] != NONE:
            task = tasks[tables.actions[row]]
            describe_choice(tables, task, agent, tables.listed[row], tables.choices[row])
    compare_choices(tables, count)
    compare_rollouts(tables, count, tasks[WAIT, TASK.travel])
    compare_searches(tables, count)
    _describe_asked(tables, agent, count)
    _describe_mission(tables, mission)
    _squash(tables.mission_values, 0)
    for row in range(count):
        _squash(tables.choice_values[row], _FIRST_SQUASHED)
    return count


@inlined
def _squash(values: Floats32, first: int) -> None:
    """It keeps small values much as they are, and tames those of unseen scenarios."""
    bound, rest = np.float32(_BOUND), values[first:]
    for index in range(len(rest)):
        rest[index] = bound * rest[index] / (bound + abs(rest[index]))


@helper
def _set_scales(tables: Tables, count: int) -> None:
    outlook, scales = tables.outlook, tables.scales
    asked, total, tasks = outlook.members[outlook.totals.asked], 0.0, 0
    for row in range(count):
        if VICTIM <= tables.sorts[row] <= JOB:
            site = outlook.sites[tables.listed[row]]
            total, tasks = total + site.travel + (site.service + site.onward) / 4, tasks + 1
    scales.trip = (total + asked.slowness / 4) / (tasks + 0.5)
    scales.committed = mean = work = 0.0
    for index in range(outlook.totals.members):
        member = outlook.members[index]
        mean += member.done_at / outlook.totals.members
        if index != outlook.totals.asked:
            scales.committed = max(scales.committed, member.done_at)
    for sort in range(VICTIM, HOME):
        work += tables.work[sort].time
    scales.horizon = max(scales.committed, mean + work) + scales.trip / 10


@helper
def _describe_asked(tables: Tables, agent: Floats32, count: int) -> None:
    outlook, out, work, trip = tables.outlook, tables.mission, tables.work, tables.scales.trip
    asked, full = outlook.members[outlook.totals.asked], time_of(agent[FIELD_AGENT.full_endurance])
    if asked.tank:
        out.has_tank, out.water = 1, asked.water / asked.tank
    if asked.seats:
        out.has_seats, out.load = 1, 1 - asked.room / asked.seats
        out.room = asked.room * work[VICTIM].count / (work[VICTIM].unmet + TINY) / 4
    out.has_endurance, out.drained = full < NEVER, 1 - time_of(agent[FIELD_AGENT.endurance]) / full
    if asked.base != NONE and (asked.tank or full < NEVER):
        out.to_base = outlook.sites[asked.base].travel / trip
    if asked.hospital != NONE:
        out.to_hospital = outlook.sites[asked.hospital].travel / trip
    for index in sites_of(outlook, HOME):
        out.to_home = outlook.sites[index].travel / trip
    out.has_timed_passenger = asked.left < NEVER
    out.own_victims = work[VICTIM].own_share * work[VICTIM].able
    out.own_fires = work[FIRE].own_share * work[FIRE].able
    out.own_sectors = work[SECTOR].own_share * work[SECTOR].able
    for role in range(FIRST_SKILL, ROLES):
        if count_of(role, asked.roles):
            out.own_load_share = max(out.own_load_share, tables.loads[role] / tables.scales.horizon)
    out.best_lead, out.least_overrun = -NEVER, NEVER
    for row in range(count):
        if VICTIM <= tables.sorts[row] <= JOB:
            out.best_lead = max(out.best_lead, tables.choices[row].rival_lead)
            out.least_overrun = min(out.least_overrun, tables.choices[row].overrun)


@helper
def _describe_mission(tables: Tables, mission: Floats32) -> None:
    outlook, out, work, horizon = tables.outlook, tables.mission, tables.work, tables.scales.horizon
    fleet = outlook.totals.members
    idle = held = searching = scouts = speed = 0.0
    for index in range(fleet):
        member = outlook.members[index]
        idle, held = idle + (not member.busy), held + member.held
        searching += member.site != NONE and outlook.sites[member.site].sort == SECTOR
        scouts, speed = scouts + (member.tank + member.seats == 0), speed + 1 / member.slowness
    out.idle, out.held, out.searching = (idle - 1) / fleet, held / fleet, searching / fleet
    out.scouts, out.fleet = scouts / fleet, math.log(fleet) / 2
    out.speed = math.log(fleet / speed / outlook.members[outlook.totals.asked].slowness)
    out.missing, out.unsearched = mission[MISSION.missing], mission[MISSION.unsearched]
    out.return_home = mission[FIELD_MISSION.return_home]
    out.one_team = mission[FIELD_MISSION.one_team]
    out.victims = work[VICTIM].count / max(work[VICTIM].able, 1)
    out.fires = work[FIRE].count / max(work[FIRE].able, 1)
    out.sectors = work[SECTOR].count / max(work[SECTOR].able, 1) / 4
    out.jobs = work[JOB].count / fleet
    out.victim_share, out.fire_share = work[VICTIM].time / horizon, work[FIRE].time / horizon
    out.sector_share, out.job_share = work[SECTOR].time / horizon, work[JOB].time / horizon
    out.committed_share = tables.scales.committed / horizon
    out.loss_urgency = horizon / (horizon + work[VICTIM].first_left)
    out.spread_urgency = horizon / (horizon + work[FIRE].first_left)
    out.trip_share, out.horizon = tables.scales.trip / horizon, horizon
