"""All that a scenario fixes, built once and shared by every world that plays it."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import NamedTuple

from sar_gym.model.briefing import Briefing
from sar_gym.model.build import build_static
from sar_gym.model.static import StaticData
from sar_gym.scenario.geography import geography_of
from sar_gym.scenario.model import Scenario, Table, VictimGroup
from sar_gym.world.hidden import HiddenData, build_hidden


class Tables(NamedTuple):
    static: StaticData
    hidden: HiddenData
    briefing: Briefing


@functools.lru_cache(maxsize=8)
def tables_of(scenario: Scenario) -> Tables:
    geography = geography_of(scenario)
    static, hidden = build_static(geography), build_hidden(geography)
    victims = {
        name: VictimGroup(count=group.total, needs=group.needs) if group.at else group
        for name, group in scenario.victims.items()
    }
    fires = {name: replace(g, count=g.total, at=()) for name, g in scenario.fires.items()}
    briefing = Briefing(
        rules=scenario.rules,
        map=scenario.map,
        agent_types=scenario.agents,
        victims=Table(victims),
        fires=Table(fires),
        agents=len(hidden.agents),
        static=static,
    )
    return Tables(static, hidden, briefing)
