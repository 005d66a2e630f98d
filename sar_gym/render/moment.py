"""All that one frame shows, as plain data that can be kept or sent to another process."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sar_gym.world.snapshot import AgentStatus, Snapshot

if TYPE_CHECKING:
    from sar_gym.env import SaREnv

Line = NDArray[np.float64]  # (points, 2) m

ROBOT_RADIUS = 0.055  # m, a GRITSBot X
VISITS_SHOWN = 3  # of each agent's queue; more only tangle the picture


class Scheduler(Protocol):
    """A planner. Its `schedule` is None, or has `queues` of visits with `x` and `y`."""

    @property
    def schedule(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Moment:
    """The dictionaries are by agent number."""

    state: Snapshot
    headings: dict[int, float] = field(default_factory=dict)  # rad, anticlockwise from east
    routes: dict[int, Line] = field(default_factory=dict)  # from the agent to its target
    plans: dict[int, Line] = field(default_factory=dict)  # the targets planned after that one
    robots: dict[int, tuple[float, float]] = field(default_factory=dict)  # m, where they stand
    robot_radius: float = ROBOT_RADIUS


class Camera:
    """Takes Moments of an env. It only reads, so it cannot change an episode."""

    def __init__(self, env: SaREnv, planner: Scheduler | None = None) -> None:
        self._env, self._planner = env, planner
        self._headings: dict[int, float] = {}  # kept, so that an agent at rest does not spin

    def rewind(self) -> None:
        """A new episode begins."""
        self._headings.clear()

    def take(self) -> Moment:
        state, overlays = self._env.snapshot(), self._env.overlays
        routes = self._routes(state, overlays.get("waypoints") or {})
        for agent, route in routes.items():
            dx, dy = (route[1] - route[0]).tolist()
            if dx or dy:
                self._headings[agent] = math.atan2(dy, dx)
        robots = {}
        for agent, (x, y, heading) in (overlays.get("robots") or {}).items():
            robots[agent], self._headings[agent] = (x, y), heading
        schedule = getattr(self._planner, "schedule", None) or overlays.get("schedule")
        plans = {
            agent: np.array([(visit.x, visit.y) for visit in queue[:VISITS_SHOWN]])
            for agent, queue in enumerate(schedule.queues if schedule else ())
            if queue and state.agent_status[agent] == AgentStatus.WORKING
        }
        radius = overlays.get("robot_radius", ROBOT_RADIUS)
        return Moment(state, dict(self._headings), routes, plans, robots, radius)

    def _routes(self, state: Snapshot, waypoints: dict[int, Any]) -> dict[int, Line]:
        routes = {}
        for agent in np.flatnonzero(state.agent_task).tolist():
            here, goal = state.agent_xy[agent], state.agent_goal[agent]
            if len(waypoints.get(agent, ())):
                routes[agent] = np.vstack([here, waypoints[agent]])
            else:
                route = self._env.briefing.route(state.agent_type[agent], tuple(here), tuple(goal))
                routes[agent] = route if len(route) > 1 else np.array([here, goal])
        return routes
