"""What one search is about: a `Situation`, arranged for the inner loops. Metres and seconds.

A job is a site that a route must deal with: a victim or a fire.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from planners.situation import NONE, Situation
from sar_gym.compiled.records import Flags, Floats, Record, Rows, column, row, rows
from sar_gym.model.briefing import Briefing
from sar_gym.model.static import Group

_MOST_OFFSPRING = 4  # that the forecast allows one fire; there is little room for more around it


class Terms(Record):
    tick: float
    reach: float
    gain: float
    time_limit: float
    first_hospital: int  # sites
    first_victim: int
    first_fire: int
    sites: int
    most_offspring: int


class Start(Record):
    """A carrier, as its route begins."""

    type: int
    tank: float
    seats: int
    speed: float  # its top speed
    can_refill: bool
    water: float
    load: int
    heading: int  # the site that it is bound to go to first, or NONE
    time: float  # at which it can leave its place


class Place(Record):
    """A site or, after the sites, where a carrier starts."""

    x: float
    y: float
    group: int
    need: float  # water for a fire, 1 for a victim; 0 if no carrier can serve it
    cooldown: float
    gone: float  # when a carrier that is already on its way will have taken the victim


class Problem(NamedTuple):
    terms: Terms
    starts: Rows[Start]  # (carriers,)
    places: Rows[Place]  # (sites + carriers,)
    groups: Rows[Group]
    able: Flags  # (carriers, sites)
    travel: Floats  # (types, places, sites)


def pose_problem(briefing: Briefing, situation: Situation) -> Problem:
    able = np.isfinite(situation.direct)  # a robot whose way is blocked can be barred from any site
    can_deliver = able[:, situation.first_hospital : situation.first_victim].any(axis=1)
    able[~can_deliver, situation.first_victim : situation.first_fire] = False
    starts = _starts(briefing, situation)
    column(starts, "load")[~can_deliver] = 0
    column(starts, "can_refill")[:] = able[:, : situation.first_hospital].any(axis=1)
    sites = len(situation.sites)
    from_starts = np.broadcast_to(situation.direct, (len(situation.between), *able.shape))
    terms = row(
        Terms,
        tick=briefing.rules.tick,
        reach=briefing.rules.reach,
        gain=briefing.static.nav.grid.gain,
        time_limit=briefing.rules.time_limit,
        first_hospital=situation.first_hospital,
        first_victim=situation.first_victim,
        first_fire=situation.first_fire,
        sites=sites,
        most_offspring=min(
            briefing.rules.max_fires - (sites - situation.first_fire), _MOST_OFFSPRING
        ),
    )
    places = _places(situation, able, briefing.rules.tick)
    travel = np.concatenate([situation.between, from_starts], axis=1)
    return Problem(terms, starts, places, briefing.static.groups, able, travel)


def _starts(briefing: Briefing, situation: Situation) -> Rows[Start]:
    carriers, static = situation.carriers, briefing.static
    types, heading = column(carriers, "type"), column(carriers, "site")
    return rows(
        Start,
        len(carriers),
        type=types,
        tank=column(static.types, "water")[types],
        seats=column(static.types, "seats")[types],
        speed=column(static.nav.networks, "top_speed")[types],
        water=column(carriers, "water"),
        load=column(carriers, "load"),
        heading=heading,
        time=np.where(heading == NONE, column(carriers, "eta"), 0.0),
    )


def _places(situation: Situation, able: Flags, tick: float) -> Rows[Place]:
    sites, carriers = situation.sites, situation.carriers
    x, y = (np.concatenate([column(sites, axis), column(carriers, axis)]) for axis in "xy")
    places = rows(Place, len(x), x=x, y=y, gone=np.inf)
    need = column(sites, "need").copy()
    need[situation.first_victim : situation.first_fire] = 1
    column(places, "group")[: len(sites)] = column(sites, "group")
    column(places, "need")[: len(sites)] = need * able.any(axis=0)
    column(places, "cooldown")[: len(sites)] = column(sites, "cooldown")
    heading = column(carriers, "site")
    bound = np.flatnonzero((heading >= situation.first_victim) & (heading < situation.first_fire))
    bound = bound[able[bound, heading[bound]]]
    arrivals = situation.direct[bound, heading[bound]] + 2 * tick
    np.minimum.at(column(places, "gone"), heading[bound], arrivals)
    return places
