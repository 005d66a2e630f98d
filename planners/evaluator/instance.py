"""What is to be planned: a `Situation`, arranged for the inner loops. Metres and seconds.

A place is a site or, after the sites, where a carrier starts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from planners.observation.situation import NONE, Carrier, Site, Situation
from sar_gym.compiled.jit import inlined
from sar_gym.compiled.records import Flags, Floats, Ints, Record, Rows, row
from sar_gym.model.static import (
    FIRE,
    HOSPITAL,
    SORTS,
    VICTIM,
    Capabilities,
    Group,
    StaticData,
    actions_of,
)
from sar_gym.routing.graph import Network

_MOST_OFFSPRING = 4  # that the forecast allows one fire; there is little room for more around it
_SORTS_AND_END = np.arange(len(SORTS) + 1)


class Options(Record):
    tick: float
    reach: float
    gain: float  # the most of the remaining route that one tick covers
    time_limit: float
    most_offspring: int  # of one fire
    horizon: float  # the time for which `Outcome.expected` is worked out


class Instance(NamedTuple):
    options: Options
    types: Rows[Capabilities]
    networks: Rows[Network]  # (types,)
    groups: Rows[Group]
    carriers: Rows[Carrier]
    sites: Rows[Site]  # with no demand where no carrier can serve
    first_site: Ints  # (sorts + 1,)
    able: Flags  # (carriers, sites)
    travel: Floats  # (types, places, sites)
    taken_at: Floats  # (sites,) when carriers that are already on their way will have done the task


def build_instance(static: StaticData, situation: Situation, spread: bool = True) -> Instance:
    """Without `spread`, the forecast lets no fire start another."""
    carriers, sites, params = np.array(situation.carriers), np.array(situation.sites), static.params
    first_site = sites["sort"].searchsorted(_SORTS_AND_END)
    able = situation.direct < math.inf  # a robot whose way is blocked can be barred from any site
    stranded = ~able[:, sites["sort"] == HOSPITAL].any(axis=1)
    if stranded.any():
        able[stranded] &= sites["sort"] != VICTIM
        carriers["load"][stranded] = 0
    sites["demand"] *= able.any(axis=0)
    travel = np.empty((len(static.types), len(sites) + len(carriers), len(sites)))
    travel[:, : len(sites)], travel[:, len(sites) :] = situation.between, situation.direct
    room = len(actions_of(static, FIRE)) - (first_site[FIRE + 1] - first_site[FIRE])
    options = row(
        Options,
        tick=params.tick,
        reach=params.reach,
        gain=static.nav.grid.gain,
        time_limit=params.time_limit,
        most_offspring=min(room, _MOST_OFFSPRING) if spread else 0,
    )
    fleet = static.types, static.nav.networks, static.groups, carriers
    return Instance(options, *fleet, sites, first_site, able, travel, np.full(len(sites), np.inf))


@inlined
def sites_of(instance: Instance, sort: int) -> range:
    return range(instance.first_site[sort], instance.first_site[sort + 1])


@inlined
def capabilities_of(instance: Instance, carrier: int) -> Capabilities:
    return instance.types[instance.carriers[carrier].type]


@inlined
def leg(instance: Instance, carrier: int, place: int, site: int) -> float:
    """Seconds from the very middle of a place; 0 if the site is NONE."""
    return 0.0 if site == NONE else instance.travel[instance.carriers[carrier].type, place, site]


@inlined
def depot_between(instance: Instance, carrier: int, place: int, site: int, sort: int) -> int:
    """The depot of a sort that is least out of the way, or NONE. The site may be NONE."""
    best, least = NONE, math.inf
    for depot in sites_of(instance, sort):
        seconds = leg(instance, carrier, place, depot) + leg(instance, carrier, depot, site)
        if seconds < least and instance.able[carrier, depot]:
            best, least = depot, seconds
    return best
