"""The one decoder of the observation, whose values are scaled float32.

A carrier is a working agent with a tank or seats. A scout is one with neither.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from planners.observation.situation import NONE, Carrier, Site, Situation, fill_travel_times
from sar_gym.compiled.records import Flags, Floats, Ints, Rows, column, rows
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import AGENT, MISSION, TASK, Observation
from sar_gym.model.static import FIRE, HOSPITAL, SECTOR, VICTIM, WAIT

Guessed = Mapping[int, tuple[int, float, float]]  # for a victim's action: a group, x and y


class Decoded:
    """One observation in metres, seconds and whole numbers. Each part is read on first use."""

    def __init__(self, briefing: Briefing, observation: Observation) -> None:
        self.briefing, self.observation = briefing, observation
        self._agents, self._tasks = observation["agents"].T, observation["tasks"].T
        self._mission, self._sorts = observation["mission"], column(briefing.static.tasks, "sort")
        self.time = float(self._mission[MISSION.time]) * briefing.rules.time_limit
        self.asked_is_scout = not (self._mission[MISSION.tank] or self._mission[MISSION.seats])

    @cached_property
    def asked(self) -> int:
        """The agent that the action is for, or NONE."""
        return _the_one(self._agents[AGENT.asked])

    @property
    def missing(self) -> int:
        return round(float(self._mission[MISSION.missing]) * len(self.briefing.actions.victims))

    @cached_property
    def carriers(self) -> Flags:
        """(agents,)"""
        return (
            self._agents[AGENT.working] * (self._agents[AGENT.tank] + self._agents[AGENT.seats]) > 0
        )

    @cached_property
    def scouts(self) -> Flags:
        """(agents,)"""
        return (self._agents[AGENT.working] > 0) & ~self.carriers

    @cached_property
    def types(self) -> Ints:
        """(agents,) the number of each agent's type."""
        return _rounded(self._agents[AGENT.type] * len(self.briefing.agent_types))

    @cached_property
    def tasks(self) -> Ints:
        """(agents,) the action that each agent is on, WAIT for none."""
        return _rounded(self._agents[AGENT.task] * len(self._sorts))

    @property
    def searching(self) -> Flags:
        """(agents,)"""
        return self._sorts[self.tasks] == SECTOR

    @property
    def travel(self) -> Floats:
        """(actions,) the asked agent's travel times."""
        return self._tasks[TASK.travel] * self.briefing.units.seconds

    @property
    def unsearched(self) -> Flags:
        """(sectors,)"""
        return self._tasks[TASK.sector, self._sorts == SECTOR] > 0

    def goals(self, agents: Flags) -> tuple[Floats, Floats, Floats]:
        """The x and y at which these agents will be free, and after how long."""
        chosen = self._agents[:, agents]
        x, y = self.briefing.in_metres(chosen[AGENT.goal_x], chosen[AGENT.goal_y])
        return x, y, chosen[AGENT.eta] * self.briefing.units.seconds

    def unclaimed_sectors(self) -> Flags:
        """(actions,) the sectors that nobody is heading for and that fall to the asked agent.

        An agent that is no scout gets only what no working scout's sight can cover.
        """
        choices = (self.observation["action_mask"] == 1) & (self._tasks[TASK.sector] > 0)
        choices &= self._tasks[TASK.claims] == 0
        if not self.asked_is_scout and choices.any():
            covers = column(self.briefing.static.viewpoints, "covers")
            choices[self._sorts == SECTOR] &= ~covers[np.unique(self.types[self.scouts])].any(
                axis=0
            )
        return choices

    def has_news(self, then: Decoded) -> bool:
        """Whether a victim or a fire has turned up since, or the fleet has changed."""
        old, new = then._tasks, self._tasks
        moved = (old[TASK.x] != new[TASK.x]) | (old[TASK.y] != new[TASK.y])
        there = new[TASK.victim] + new[TASK.fire] > 0
        appeared = there & (moved | (old[TASK.victim] + old[TASK.fire] == 0))
        fleets = then._agents[AGENT.working], self._agents[AGENT.working]
        return bool(appeared.any()) or not np.array_equal(*fleets)

    def situation(
        self, before: Situation | None = None, guessed: Guessed | None = None
    ) -> Situation:
        """`before` saves work. The `guessed` victims count as if they had been found."""
        sites = self._sites(guessed or {})
        actions = column(sites, "action")
        carriers = self._carriers(actions)
        asked = _the_one(column(carriers, "agent") == self.asked)
        firsts = np.searchsorted(column(sites, "sort"), (HOSPITAL, VICTIM, FIRE)).tolist()
        direct = np.empty((len(carriers), len(sites)))
        between = np.empty((len(self.briefing.agent_types), len(sites), len(sites)))
        situation = Situation(
            self.time, asked, self.missing, *firsts, carriers, sites, direct, between
        )  # type: ignore[call-arg]
        fill_travel_times(self.briefing.static, situation, before)
        if asked != NONE:  # the bridge can mask a task for one robot
            barred = self._tasks[TASK.servable] == 0
            barred[list(guessed or ())] = False
            direct[asked, barred[actions]] = np.inf
        return situation

    def _sites(self, guessed: Guessed) -> Rows[Site]:
        static = self.briefing.static
        is_site = self._tasks[TASK.base : TASK.fire + 1].max(axis=0) > 0
        is_site[list(guessed)] = True
        actions = np.flatnonzero(is_site)
        tasks, sort = self._tasks[:, actions].astype(float), self._sorts[actions]
        group = _rounded(tasks[TASK.group] * len(static.groups))
        x, y = self.briefing.in_metres(tasks[TASK.x], tasks[TASK.y])
        for site, guess in zip(
            np.searchsorted(actions, list(guessed)), guessed.values(), strict=True
        ):
            group[site], x[site], y[site] = guess
        size, health = column(static.groups, "size")[group], tasks[TASK.health]
        return rows(
            Site,
            len(actions),
            x=x,
            y=y,
            size=size,
            demand=health + (sort == VICTIM),
            growth=column(static.groups, "growth")[group],
            group=group,
            slot=column(static.tasks, "slot")[actions],
            sort=sort,
            action=actions,
            need=size * health,
            cooldown=tasks[TASK.cooldown] * static.units.seconds,
        )

    def _carriers(self, site_actions: Ints) -> Rows[Carrier]:
        numbers, units = np.flatnonzero(self.carriers), self.briefing.units
        agents, types = self._agents[:, numbers].astype(float), self.types[numbers]
        task, searching = self.tasks[numbers], self.searching[numbers]
        tanks = column(self.briefing.static.types, "water")[types]
        full = agents[AGENT.water] == agents[AGENT.tank]  # float32 must not make one look short
        places = np.where(
            searching, agents[[AGENT.goal_x, AGENT.goal_y]], agents[[AGENT.x, AGENT.y]]
        )
        x, y = self.briefing.in_metres(*places)
        return rows(
            Carrier,
            len(numbers),
            agent=numbers,
            type=types,
            x=x,
            y=y,
            water=np.where(full, tanks, agents[AGENT.water] * units.water),
            load=_rounded(agents[AGENT.load] * units.seats),
            site=np.where(searching | (task == WAIT), NONE, np.searchsorted(site_actions, task)),
            eta=agents[AGENT.eta] * agents[AGENT.busy] * units.seconds,
        )


def read_situation(
    briefing: Briefing, observation: Observation, before: Situation | None = None
) -> Situation:
    return Decoded(briefing, observation).situation(before)


def _the_one(flags: Flags | Floats) -> int:
    return int(flags.argmax()) if flags.any() else NONE


def _rounded(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
