"""All that one frame shows, as plain data that can be kept or sent to another process."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sar_gym.compiled.records import column
from sar_gym.world.snapshot import AgentStatus, Snapshot
from sar_gym.world.world import World

Line = NDArray[np.float64]  # (points, 2) m

ROBOT_RADIUS = 0.055  # m, a GRITSBot X
VISITS_SHOWN = 3  # of each agent's queue; more only tangle the picture
_CORNERS_AHEAD = 4


class Drawable(Protocol):
    """What the renderer needs of an env."""

    world: World
    render_mode: str | None
    overlays: dict[str, Any]
    on_tick: list[Callable[[], None]]
    driver: Any


class HasSchedule(Protocol):
    """A planner. Its `schedule` is None, or has `queues` of visits with `x` and `y`."""

    @property
    def schedule(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Scene:
    """The dictionaries are by agent number."""

    state: Snapshot
    headings: dict[int, float] = field(default_factory=dict)  # rad, anticlockwise from east
    routes: dict[int, Line] = field(default_factory=dict)  # from the agent to its target
    plans: dict[int, Line] = field(default_factory=dict)  # the targets planned after that one
    robots: dict[int, tuple[float, float]] = field(default_factory=dict)  # m, where they stand
    robot_radius: float = ROBOT_RADIUS


class SceneBuilder:
    """Makes scenes of an env. It only reads, so it cannot change an episode."""

    def __init__(self, env: Drawable, planner: HasSchedule | None = None) -> None:
        self._env, self._planner = env, planner
        self._headings: dict[int, float] = {}  # kept, so that an agent at rest does not spin
        self._routes_found: dict[int, tuple[tuple[Any, ...], Line]] = {}
        self._winds = column(env.world.briefing.static.nav.networks, "winds").tolist()
        self._on_raster = env.world.scenario.map.grid is not None

    def rewind(self) -> None:
        """Forget which way the agents faced."""
        self._headings.clear()

    def build(self) -> Scene:
        state, overlays = self._env.world.snapshot(), self._env.overlays
        routes = self._routes(state, overlays.get("waypoints") or {})
        for agent, route in routes.items():
            # A few corners on, as the very next may be a hair's breadth away on a raster.
            next_corner = min(_CORNERS_AHEAD, len(route) - 1) if self._on_raster else 1
            dx, dy = (route[next_corner] - route[0]).tolist()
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
        return Scene(state, dict(self._headings), routes, plans, robots, radius)

    def _routes(self, state: Snapshot, waypoints: dict[int, Any]) -> dict[int, Line]:
        routes = {}
        straight = np.stack([state.agent_xy, state.agent_goal], axis=1)
        for agent in np.flatnonzero(state.agent_task).tolist():
            line, agent_type = straight[agent], int(state.agent_type[agent])
            if len(waypoints.get(agent, ())):
                line = np.vstack([line[0], waypoints[agent]])
            elif self._winds[agent_type]:
                line = self._winding_route(agent, agent_type, line[0])
            routes[agent] = line
        return routes

    def _winding_route(self, agent: int, agent_type: int, here: Line) -> Line:
        """Finding a route takes longer than drawing a frame, so it is kept while it is followed."""
        record = self._env.world.state.agents[agent]
        start = (record.x, record.y) if record.needs_route else (record.start_x, record.start_y)
        trip = (agent_type, start, (record.goal_x, record.goal_y))
        if agent not in self._routes_found or self._routes_found[agent][0] != trip:
            self._routes_found[agent] = trip, self._env.world.briefing.route(*trip)
        corners = self._routes_found[agent][1]
        return np.vstack([here, corners[leg_under(corners, here) + 1 :]])


def leg_under(corners: Line, place: ArrayLike) -> int:
    """The number of the route's leg that passes nearest to a place."""
    offsets, legs = np.asarray(place) - corners[:-1], np.diff(corners, axis=0)
    along = (offsets * legs).sum(axis=1) / np.maximum((legs * legs).sum(axis=1), 1e-300)
    return int(np.hypot(*(along.clip(0, 1)[:, None] * legs - offsets).T).argmin())
