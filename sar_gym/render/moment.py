"""All that one frame shows, as plain data that can be kept or sent to another process."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sar_gym.scenario.model import Point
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
        self._corners: dict[int, list[Point]] = {}
        terrains, types = env.scenario.map.legend.values(), env.scenario.agents.values()
        self._winds = [len({kind.speed_on(name) for name in terrains}) > 1 for kind in types]

    def rewind(self) -> None:
        """Forget which way the agents faced."""
        self._headings.clear()

    def take(self) -> Moment:
        state, overlays = self._env.snapshot(), self._env.overlays
        routes = self._routes(state, overlays.get("waypoints") or {})
        for agent, route in routes.items():
            dx, dy = (route[1] - route[0]).tolist()
            if dx or dy:
                self._headings[agent] = round(math.atan2(dy, dx), 2)  # steady on a straight way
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
        straight = np.stack([state.agent_xy, state.agent_goal], axis=1)
        for agent in np.flatnonzero(state.agent_task).tolist():
            line, kind = straight[agent], int(state.agent_type[agent])
            if len(waypoints.get(agent, ())):
                line = np.vstack([line[0], waypoints[agent]])
            elif self._winds[kind]:
                line = self._winding_route(agent, kind, *map(tuple, line.tolist()))
            routes[agent] = line
        return routes

    def _winding_route(self, agent: int, kind: int, here: Point, goal: Point) -> Line:
        """Finding a route takes longer than drawing a frame, so it is kept while it is followed."""
        corners = self._corners.get(agent, [])
        ahead = _ahead(corners, here) if corners and corners[-1] == goal else []
        if not ahead:
            corners = [(x, y) for x, y in self._env.briefing.route(kind, here, goal).tolist()]
            self._corners[agent] = corners
            ahead = corners[1:] or [goal]
        return np.array([here, *ahead])


def _ahead(corners: list[Point], place: Point) -> list[Point]:
    """The corners still to come for an agent at `place`; none if it has left the route."""
    for leg, (start, end) in enumerate(itertools.pairwise(corners), start=1):
        if math.isclose(math.dist(start, place) + math.dist(place, end), math.dist(start, end)):
            return corners[leg:]
    return []
