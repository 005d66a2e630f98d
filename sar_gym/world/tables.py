"""All that a scenario fixes, built once and shared by every world that plays it."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import NamedTuple

from sar_gym.briefing import Briefing
from sar_gym.scenario.geography import geography_of
from sar_gym.scenario.model import Scenario, Table, VictimGroup
from sar_gym.world.script import Script, build_script
from sar_gym.world.setting import Setting, build_setting


class Tables(NamedTuple):
    setting: Setting
    script: Script
    briefing: Briefing


@functools.lru_cache(maxsize=8)
def tables_of(scenario: Scenario) -> Tables:
    geography = geography_of(scenario)
    setting, script = build_setting(geography), build_script(geography)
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
        agents=len(script.agents),
        setting=setting,
    )
    return Tables(setting, script, briefing)
