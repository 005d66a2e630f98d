"""What the scheduled pours do to a fire."""

from __future__ import annotations

from planners.forecast import need_after, time_to_spread
from planners.rhp.problem import Problem
from planners.situation import NONE
from sar_gym.compiled.jit import helper
from sar_gym.model.static import Group


@helper
def add_pour(problem: Problem, site: int, slot: int, time: float, water: float) -> None:
    """Tasks are not scheduled in the order in which they end, so a pour may go between others."""
    job, pour = problem.jobs[site], problem.pours[slot]
    before, after = NONE, job.first_pour
    while after != NONE and problem.pours[after].time <= time:
        before, after = after, problem.pours[after].next
    pour.time, pour.water, pour.next = time, water, after
    if before == NONE:
        job.first_pour = slot
    else:
        problem.pours[before].next = slot


@helper
def remove_pour(problem: Problem, site: int, slot: int) -> None:
    """Unlink the pour from the one before it. The caller restores the job itself."""
    index = problem.jobs[site].first_pour
    while index != NONE:
        if problem.pours[index].next == slot:
            problem.pours[index].next = problem.pours[slot].next
        index = problem.pours[index].next


@helper
def play_fire(problem: Problem, site: int) -> tuple[int, float]:
    """Update the fire's job. Returns the pour that puts it out, or NONE, and what that spares."""
    job, fire, method = problem.jobs[site], problem.situation.sites[site], problem.method
    group = problem.static.groups[fire.group]
    need, time, next_try = fire.need, 0.0, fire.cooldown
    least, index = need, job.first_pour
    job.offspring = 0.0
    while index != NONE:
        pour = problem.pours[index]
        next_try = _count_spread(problem, site, group, need, time, next_try, pour.time)
        if method.growth:
            need = need_after(group, need, pour.time - time)
        if pour.water >= need:
            job.open, job.demand = False, 0.0
            return index, pour.water - need
        need, time, index = need - pour.water, pour.time, pour.next
        least = min(least, need)
    job.open, job.demand = True, least
    if method.growth and not method.cautious:
        arrival = problem.outlook[0] / 2  # of water that is not scheduled yet, on average
        _count_spread(problem, site, group, need, time, next_try, arrival)
        job.demand = need_after(group, need, max(arrival - time, 0.0))
    return NONE, 0.0


@helper
def _count_spread(
    problem: Problem, site: int, group: Group, need: float, start: float, ready: float, end: float
) -> float:
    """Add the fire that starts if this one is left alone from `start` to `end`.

    `ready` is when it may next try, and the same is returned for the time after `end`.
    """
    moment = start + time_to_spread(group, need, ready - start)
    if moment >= end or not problem.method.spread:
        return ready
    born, burning = group.size * group.spread_health, max(problem.outlook[0] - moment, 0.0)
    problem.jobs[site].offspring += need_after(group, born, burning)
    return moment + group.spread_ticks * problem.static.params.tick
