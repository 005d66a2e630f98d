"""Which rows of `tasks` the network looks at. The limits keep a decision cheap on any map."""

from __future__ import annotations

import math

from planners.learned.outlook import Scale, distance, unmet
from sar_gym.compiled.jit import helper
from sar_gym.compiled.records import Floats, Floats32, Ints
from sar_gym.model.columns import AGENT, MISSION, TASK
from sar_gym.model.static import WAIT

# The column that marks each sort of target, and the most rows of that sort.
SORTS = (TASK.base, TASK.hospital, TASK.victim, TASK.fire, TASK.sector)
MOST = (3, 3, 12, 8, 4)
MOST_ROWS = 1 + sum(MOST)

_LAST = 1e4  # more than any time: it sends a row to the back of the queue


@helper
def shortlist(scale: Scale, tasks: Floats32, mission: Floats32, rank: Floats, chosen: Ints) -> int:
    """Put wait and the nearest of each sort in `chosen`, and say how many. `rank` is scratch."""
    chosen[0], count = WAIT, 1
    for sort in range(len(SORTS)):
        first, end = len(tasks), 0
        for action in range(len(tasks)):
            rank[action] = math.inf
            if tasks[action, SORTS[sort]]:
                rank[action] = _rank(scale, tasks[action], mission)
                first, end = min(first, action), action + 1
        for _ in range(MOST[sort]):
            best, least = WAIT, math.inf
            for action in range(first, end):
                if rank[action] < least:
                    best, least = action, rank[action]
            if best == WAIT:
                break
            chosen[count], rank[best] = best, math.inf
            count += 1
    return count


@helper
def may_wait(tasks: Floats32, agents: Floats32) -> bool:
    """The last agent with something to do may not, so that the fleet never stands still."""
    for agent in range(len(agents)):
        if agents[agent, AGENT.busy]:
            return True
    return tasks[:, TASK.allowed].sum() == 1


@helper
def _rank(scale: Scale, task: Floats32, mission: Floats32) -> float:
    """Lower is sooner on the list: what is allowed, then what is still wanted, then the nearest."""
    depot = task[TASK.base] or task[TASK.hospital]
    covered = 0.0 if depot or unmet(scale, task) else _LAST
    if task[TASK.allowed]:
        return covered + task[TASK.travel]
    if task[TASK.sector]:
        return math.inf
    dx, dy = task[TASK.x] - mission[MISSION.x], task[TASK.y] - mission[MISSION.y]
    return 2 * _LAST + covered + distance(scale, dx, dy)
