"""What the network is told, and the arrays in which that is worked out.

No feature holds a place, or a unit of the scenario. Times are in *trips*, the asked agent's mean
time for a task on its shortlist, unless their name ends in `share`. Those are over the *horizon*,
a rough guess at the time that the mission still takes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from planners.learned.general.outlook import AgentType, Member, Outlook, Site, Totals
from planners.learned.general.rollouts.dispatch import RULES
from planners.learned.general.rollouts.state import Outcome, Rollout, new_rollout
from planners.learned.general.shortlist import MOST_CHOICES
from planners.learned.general.workload import Work
from sar_gym.compiled.records import Float32, Floats, Floats32, Ints, Record, row, rows
from sar_gym.model.static import SORTS
from sar_gym.model.teams import ROLES


class ChoiceFeatures(Record):
    wait: Float32  # 1 in the one of these eight that says its sort
    base: Float32
    hospital: Float32
    victim: Float32
    fire: Float32
    sector: Float32
    job: Float32
    home: Float32
    travel: Float32
    travel_share: Float32
    behind_first: Float32  # the logarithm of travel over that to the nearest of its sort
    service: Float32
    onward: Float32  # from there to a hospital, a base or home
    detour: Float32  # what it adds to the agent's own way there
    finish_share: Float32  # travel, service and onward
    overrun: Float32  # that, less the time by which all others are done with what they have
    remote: Float32  # its distance from its depot, over the largest of its sort
    outlying: Float32  # its distance from the centre of its sort, over their spread
    next_alike: Float32  # from there to the nearest wanted site of its sort, or that it supplies
    second_alike: Float32
    next_other: Float32  # and to the nearest of any other sort
    crowd: Float32  # wanted sites of its sort, the near ones counting most
    edge: Float32  # 1 if they all lie to one side, and 0 if all around
    ahead: Float32  # 1 if they lie beyond it, and -1 if back toward the agent
    covered: Float32  # enough agents are on their way
    claims: Float32
    lead: Float32  # how much sooner the agent would be there than the last of those
    servers: Float32
    has_rival: Float32  # another agent could serve it
    rival_lead: Float32  # how much sooner the agent would be there than any such
    rival_lead_share: Float32
    rival_finish: Float32  # how much sooner it would finish than any such
    rival_is_free: Float32
    alike_lead: Float32  # as `rival_lead`, among agents of its type
    rivals_ahead: Float32  # how many could be there sooner
    rivals_near: Float32  # how many will be free around it, the near ones counting most
    regret: Float32  # `rival_lead`, less the largest among the choices of its sort
    fill: Float32  # the share of the seats or the tank that it takes, or that a depot restores
    spare: Float32  # and the share that is left after it
    fits: Float32  # the agent has the seats, or puts the fire out
    bulk: Float32  # its size or its likelihood, over the mean of its sort
    shortfall: Float32  # tanks of water that a fire will lack on arrival
    supply_ahead: Float32  # the share of that which others could bring sooner
    short_at_spread: Float32  # tanks that it would lack by then if every other agent came
    health: Float32
    growth: Float32  # tanks in a trip
    timed: Float32  # the party can be lost, or the fire can spread
    slack: Float32  # by how much the agent would be in time for that
    left_share: Float32
    in_time: Float32
    rival_slack: Float32
    only_hope: Float32  # the agent would be in time, and no other
    people: Float32  # the logarithm of their number, if they can be lost
    passenger_slack: Float32  # by how much its passengers would still be in time
    loses_passenger: Float32
    forsakes: Float32  # parties for whom it would no longer be in time, by how much they need it
    lets_spread: Float32  # fires likewise
    team: Float32  # the logarithm of its size
    gathering: Float32  # others have set out for it
    short: Float32  # the agents that it would still take
    completes: Float32
    roles: Float32  # that the agent would fill
    start: Float32  # when the team could be complete
    idle: Float32  # how long the agent would wait for that
    team_travel: Float32  # the mean time that those who are still missing would take to get there
    needs_held: Float32  # it takes agents that wait for other teams
    load_share: Float32  # the work that is left for the busiest of its roles
    waste_share: Float32  # and for the busiest of the agent's skills that it does not use
    range: Float32  # the share of the agent's endurance that it takes, or that a base restores
    sweeps: Float32  # other sectors that the agent would see from there, by their likelihood
    passes: Float32  # and those that it would see on its way
    promise: Float32  # a sector's likelihood for each unit of time, over the best
    # By the rollouts: how much worse the mission ends after it than after the best choice.
    best_delay: Float32  # in makespan, with each choice's best rule
    best_lost: Float32  # in people lost, likewise
    best_late: Float32  # in a soft maximum of the agents' ends, likewise
    is_best: Float32
    search_delay: Float32  # in the mean time until a hidden person is found
    search_late: Float32  # and in a soft maximum of the time until they are saved


class RuleFeatures(Record):
    """The same for one dispatching rule. A choice's row ends in one of these for each rule."""

    delay: Float32
    lost: Float32
    risk: Float32
    late: Float32
    work: Float32  # in the mean of the agents' ends
    spreads: Float32  # in fires that spread
    burning: Float32  # in the time for which fires burn
    own_end: Float32  # the share of the makespan that the asked agent has to spare
    is_next: Float32  # the rule itself would send the agent there


class MissionFeatures(Record):
    has_tank: Float32  # the asked agent
    has_seats: Float32
    water: Float32  # shares of its own capacity
    load: Float32
    drained: Float32
    has_endurance: Float32
    speed: Float32  # the logarithm of its speed over the fleet's mean
    room: Float32  # for parties of the mean size
    to_base: Float32
    to_hospital: Float32
    to_home: Float32
    has_timed_passenger: Float32
    own_victims: Float32  # its share of the work, over an even share
    own_fires: Float32
    own_sectors: Float32
    own_load_share: Float32  # the work that is left for the busiest of its skills
    best_lead: Float32  # the largest `rival_lead` among its choices
    least_overrun: Float32
    fleet: Float32  # the logarithm of its size
    idle: Float32  # shares of the fleet
    held: Float32
    searching: Float32
    scouts: Float32
    missing: Float32
    unsearched: Float32
    return_home: Float32
    one_team: Float32
    victims: Float32  # wanted sites for each agent that is equipped for them
    fires: Float32
    sectors: Float32
    jobs: Float32
    victim_share: Float32  # the time that the fleet would take for them
    fire_share: Float32
    sector_share: Float32
    job_share: Float32
    committed_share: Float32  # until all are done with what they have
    loss_urgency: Float32  # 1 if a party is about to be lost, and 0 if none ever is
    spread_urgency: Float32
    trip_share: Float32
    rolled_out: Float32  # 1 unless the agent can only search or wait, and so has no rollouts
    makespan_share: Float32  # of the best
    loses_some: Float32
    loss: Float32  # the logarithm of a person's cost over that makespan, if a life is at stake
    search_share: Float32  # until the best search would have the last one saved
    horizon: Float32  # in the observation's unit of time, for a critic


_BY_RULE = [f"{name}_{rule}" for rule in range(RULES) for name in RuleFeatures.__annotations__]
CHOICE_NAMES = (*ChoiceFeatures.__annotations__, *_BY_RULE)
MISSION_NAMES = tuple(MissionFeatures.__annotations__)


class Scales(Record):
    trip: float
    horizon: float
    committed: float  # the time by which all others are done with what they have


class Tables(NamedTuple):
    outlook: Outlook
    work: Any  # Rows[Work], one for each sort
    loads: Floats  # (roles,)
    scales: Scales
    rollout: Rollout
    outcomes: Any  # Rows[Outcome], (choices + 1, rules) of which the last is scratch
    rank: Floats  # (actions,) scratch
    listed: Ints  # (choices,) the site of each, or NONE for wait
    sorts: Ints  # (choices,)
    actions: Ints  # (choices,)
    choices: Any  # Rows[ChoiceFeatures]
    by_rule: Any  # Rows[RuleFeatures], (choices, rules)
    mission: MissionFeatures
    choice_values: Floats32  # the same memory as these three, as a matrix and a vector
    mission_values: Floats32


def allocate(actions: int, agents: int, orders: int) -> Tables:
    """For observations with at most so many rows, and rollouts in at most so many orders."""
    layout = [("own", ChoiceFeatures.layout), ("by_rule", RuleFeatures.layout, (RULES,))]
    choices, mission = np.zeros(MOST_CHOICES, layout), rows(MissionFeatures, 1)
    outlook = Outlook(
        totals=row(Totals),
        sites=rows(Site, actions),
        first=np.zeros(len(SORTS) + 1, np.int64),
        site_of=np.zeros(actions, np.int64),
        members=rows(Member, agents),
        types=rows(AgentType, agents),
        member_of=np.zeros(agents, np.int64),
    )
    listed, sorts, chosen = np.zeros((3, MOST_CHOICES), np.int64)
    return Tables(
        outlook=outlook,
        work=rows(Work, len(SORTS)),
        loads=np.zeros(ROLES),
        scales=row(Scales),
        rollout=new_rollout(actions, agents, orders),
        outcomes=rows(Outcome, (MOST_CHOICES + 1, RULES)),
        rank=np.zeros(actions),
        listed=listed,
        sorts=sorts,
        actions=chosen,
        choices=choices["own"],
        by_rule=choices["by_rule"],
        mission=mission[0],
        choice_values=np.frombuffer(choices, np.float32).reshape(MOST_CHOICES, -1),
        mission_values=np.frombuffer(np.asarray(mission), np.float32),
    )
