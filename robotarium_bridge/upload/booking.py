"""The robots and the time that an upload takes on the testbed, which its form asks for."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from robotarium_bridge.driver import started
from robotarium_bridge.fit import check_fit, misfit
from robotarium_bridge.upload.server import LONGEST_RUN
from robotarium_bridge.upload.staging import staging_time
from robotarium_bridge.upload.testbed import START_UP
from sar_gym.scenario.model import Scenario


class Booking(NamedTuple):
    robots: int
    staging: float  # s that the drive to the start usually takes
    longest: float  # s in all, with a slow start and a mission that runs to its time limit


@lru_cache(maxsize=1)
def booking(scenario: Scenario, seed: int) -> Booking:
    """Raises ScenarioError if the scenario does not fit the floor, or the time that is allowed."""
    check_fit(scenario)  # before a world is built, which takes long for a large map
    starts = started(scenario, seed).backend.poses
    usual, slowest = staging_time(scenario, starts)
    before, limit = math.ceil(slowest + START_UP), scenario.rules.time_limit
    if before + limit > LONGEST_RUN:
        raise misfit(
            scenario,
            f"rules.time_limit is {limit:g} s, the drive to the start and the first plan can take "
            f"{before} s, and the testbed allows {LONGEST_RUN:g} s in all. "
            f"Lower the limit to {LONGEST_RUN - before:g} s or less",
        )
    return Booking(len(starts), usual, before + limit)
