"""A sequential market: tasks are sold one at a time, each to the carrier that would end it first.

A bid is the time at which the bidder would be done, with all that it has won so far. That spreads
the work so as to shorten the makespan, and not the total distance.
"""

from __future__ import annotations

import math

import numpy as np

from planners.lookahead.itineraries import Itineraries
from planners.lookahead.replanner import Replanner
from planners.schedule import Plan
from planners.situation import Situation
from sar_gym.compiled.records import Floats

_SOON = 3.0  # times the quickest bid: about when that bidder could be back with a second load


class Auction(Replanner):
    def plan(self, situation: Situation) -> Plan:
        return hold_auction(Itineraries(self.briefing, situation)).finish()


def hold_auction(fleet: Itineraries) -> Itineraries:
    """Fires go first, because they grow and victims can wait."""
    _sell_fires(fleet)
    _sell_victims(fleet)
    return fleet


def _sell_fires(fleet: Itineraries) -> None:
    """Load by load. One load holds each fire that would soon spread; then the smallest go first."""
    for fire in sorted(fleet.fires, key=lambda fire: fleet.outlook(fire).spreads_at):
        outlook, bids = fleet.outlook(fire), fleet.pour_times(fire)
        if not outlook.pours and outlook.spreads_at < _SOON * bids.min():
            _sell(fleet, fire, bids)
    for fire in sorted(fleet.fires, key=lambda fire: fleet.outlook(fire).need):
        while fleet.outlook(fire).need and _sell(fleet, fire, fleet.pour_times(fire)):
            pass


def _sell_victims(fleet: Itineraries) -> None:
    """The hardest first, so that the easy ones are left to even out the lists."""
    victims = np.flatnonzero(fleet.waiting).tolist()
    for victim in sorted(victims, key=lambda victim: -fleet.rescue_times(victim).min()):
        _sell(fleet, victim, fleet.rescue_times(victim))


def _sell(fleet: Itineraries, task: int, bids: Floats) -> bool:
    """False if nobody bids."""
    winner = int(bids.argmin())
    if bids[winner] == math.inf:
        return False
    fleet.add(winner, task)
    return True
