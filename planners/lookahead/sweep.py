"""The search for hidden victims. Scouts share no task with carriers, so it is a problem apart."""

from __future__ import annotations

import numpy as np

from planners.decode import agent_tasks, agent_types, is_scout, scouts_of
from planners.scouting import unclaimed_sectors
from sar_gym.compiled.records import Flags, Floats, Ints, column
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import AGENT, TASK, Observation
from sar_gym.model.static import WAIT

_CANNOT = 1e9  # s, for a sector that a scout's sight cannot cover


class Sweep:
    """Matches scouts to the sectors where someone could be, by the Hungarian method."""

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self._worthwhile = np.zeros(briefing.actions.total, bool)
        low, high = briefing.sectors[:, :2], briefing.sectors[:, 2:]
        for group in briefing.victims.values():
            corner, far_corner = group.region or briefing.map.bounds
            touches = ((low <= far_corner) & (high >= corner)).all(axis=1)
            self._worthwhile[briefing.actions.sectors.start :] |= touches

    def choose(self, observation: Observation) -> int:
        """A sector for the asked agent, or wait. A carrier gets only what no scout can cover."""
        travel = observation["tasks"][:, TASK.travel] * self.briefing.units.seconds
        if not is_scout(observation):
            actions = np.flatnonzero(
                unclaimed_sectors(self.briefing, observation) & self._worthwhile
            )
            return int(actions[travel[actions].argmin()]) if len(actions) else WAIT
        scouts = scouts_of(observation)
        choices = self._worthwhile & (observation["action_mask"] == 1)
        choices[agent_tasks(self.briefing, observation)[scouts]] = False
        actions = np.flatnonzero(choices)
        if not len(actions):
            return WAIT
        from scipy.optimize import linear_sum_assignment  # slow to import

        others = scouts & (observation["agents"][:, AGENT.asked] == 0)
        times = np.vstack([travel[actions], self._arrivals(observation, others, actions)])
        rows, columns = linear_sum_assignment(times)
        # With no sector of its own it loses nothing by making for the nearest.
        return int(actions[columns[0] if rows[0] == 0 else times[0].argmin()])

    def _arrivals(self, observation: Observation, scouts: Flags, actions: Ints) -> Floats:
        """(scouts, actions) s until each could be there after its task, as the crow flies."""
        units, agents = self.briefing.units, observation["agents"][scouts].T[:, :, None]
        types = agent_types(self.briefing, observation)[scouts]
        index = np.ix_(types, actions - self.briefing.actions.sectors.start)
        x, y, covers = (
            column(self.briefing.static.viewpoints, name)[index] for name in ("x", "y", "covers")
        )
        goal_x, goal_y = self.briefing.in_metres(agents[AGENT.goal_x], agents[AGENT.goal_y])
        metres = np.hypot(x - goal_x, y - goal_y)
        seconds = agents[AGENT.eta] * units.seconds + metres / (agents[AGENT.speed] * units.speed)
        return np.where(covers, seconds, _CANNOT)
