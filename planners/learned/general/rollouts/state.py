"""What a rollout changes as it goes, and what comes of it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from planners.learned.general.outlook import Member, Site
from sar_gym.compiled.jit import inlined
from sar_gym.compiled.records import Floats, Ints, Record, row, rows


class Outcome(Record):
    makespan: float
    lost: float  # people
    risk: float  # the same, with a share of those who are only just in time
    late: float  # a soft maximum of the agents' ends
    work: float  # their mean
    spreads: float  # fires that do
    burning: float  # the sum of the times at which fires go out
    own_end: float  # of the asked agent
    own_next: int  # the first site that the rule sent it to, or NONE


class Counts(Record):
    orders: int  # of the tasks, at most, in which each choice is rolled out
    tasks: int  # the entries of `Rollout.tasks` that are in use
    open: int  # and of `Rollout.open`


class Rollout(NamedTuple):
    counts: Counts
    start: Any  # Rows[Member], before the choice
    members: Any  # Rows[Member]
    sites: Any  # Rows[Site], copies of the outlook's
    tasks: Ints  # (sites,) those that are to be served, the most pressing first
    open: Ints  # (sites,) those of them that are left
    due: Floats  # (sites,) how pressing each is, as a time: the lower the more
    latest: Floats  # (sites,) the same, with the noise of the present order
    candidates: Ints  # (agents,) scratch: the members who could join a team


def new_rollout(actions: int, agents: int, orders: int) -> Rollout:
    return Rollout(
        counts=row(Counts, orders=orders),
        start=rows(Member, agents),
        members=rows(Member, agents),
        sites=rows(Site, actions),
        tasks=np.zeros(actions, np.int64),
        open=np.zeros(actions, np.int64),
        due=np.zeros(actions),
        latest=np.zeros(actions),
        candidates=np.zeros(agents, np.int64),
    )


@inlined
def add_task(rollout: Rollout, index: int, most: int) -> None:
    """By its `latest`. Of more than `most`, the least pressing is left out."""
    tasks, place = rollout.tasks, rollout.counts.tasks
    while place and rollout.latest[tasks[place - 1]] > rollout.latest[index]:
        tasks[place], place = tasks[place - 1], place - 1
    tasks[place], rollout.counts.tasks = index, min(rollout.counts.tasks + 1, most)
