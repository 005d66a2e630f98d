"""Who goes where next: queues at shared targets, failed robots, and ways that are blocked."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from robotarium_bridge.navigation.astar import SWEEP
from robotarium_bridge.navigation.roadmap import (
    NODES,
    PITCH,
    SEPARATION,
    TIGHT_COST,
    Nodes,
    Roadmap,
    distances,
    only,
    swept,
)
from robotarium_bridge.navigation.route import Route
from robotarium_bridge.navigation.router import ASIDE, STALE, Goal, Planning, Robot, Router
from robotarium_bridge.robot import STEP, TOP_SPEED, Pose
from sar_gym.scenario.model import Point

WORK_PER_TICK = 200  # expanded states; counted, not timed, so that a seed replays exactly
RETRY = 0.3  # s between attempts to find a way
PATIENCE = 20.0  # s without any way to its goal, after which a robot gives up for now
MAX_STALLS = 3  # on the way to one goal; then too
QUEUE_HEAD = 0.3  # m from the goal, where the next robot waits
QUEUE_STEP = 0.15  # m further for each robot ahead
ROOMY = 0.22  # m from every wall: a robot that waits here plugs no passage
EVERYWHERE: Nodes = np.ones(NODES, bool)


class Blocked(NamedTuple):
    robot: int
    for_good: bool  # by terrain or failed robots; else by a jam that may clear


class Traffic:
    """Turns the robots' goals into routes, a little work each tick."""

    def __init__(self, roadmaps: Sequence[Roadmap], poses: Sequence[Pose], reach: float) -> None:
        self.robots = [Robot(roadmap, Route.standing(0)) for roadmap in roadmaps]
        self.working = [True] * len(roadmaps)
        self.time = 0.0
        self._reach = reach
        self._router = Router(list(self.robots), np.ones(NODES))
        self._points: list[Point | None] = [None] * len(roadmaps)
        self._blocked: list[Blocked] = []
        self._regroup(poses)

    def set_goal(self, index: int, point: Point | None) -> None:
        robot = self.robots[index]
        self._points[index] = point
        robot.goal, robot.retry_at, robot.stuck_since = None, 0.0, math.inf
        if robot.purpose != ASIDE:
            robot.purpose = STALE
        self._rank()

    def fail(self, index: int, poses: Sequence[Pose]) -> None:
        """The robot stays where it is for good."""
        self.set_goal(index, None)
        self.working[index] = False
        self._router.robots.remove(self.robots[index])
        away = distances(poses[index][:2])
        self._router.toll[away < SEPARATION + PITCH] *= TIGHT_COST
        self._router.toll[away < SEPARATION] = np.inf
        for robot in self.robots:
            robot.goal = None
        self._regroup(poses)

    def update(self, poses: Sequence[Pose]) -> list[Blocked]:
        """One tick. Returns the robots that have been taken off their goals."""
        self.time += STEP
        for robot, (x, y, _) in zip(self.robots, poses, strict=True):
            robot.route.follow(x, y)
        work = 0
        while work < WORK_PER_TICK:
            work += next(self._work)
            # Between two searches of one manoeuvre too, or the robots would stand until its end.
            if not self._router.searching:
                self._claim()
        blocked, self._blocked = self._blocked, []
        return blocked

    def stalled(self, index: int, poses: Sequence[Pose]) -> None:
        """The robot makes no headway where its route says that it may drive."""
        robot = self.robots[index]
        if robot.cleared and robot.route.finished:  # the goal is too near a wall or a failed robot
            self._give_up(index, for_good=True)
            return
        if robot.goal:
            robot.goal.stalls += 1
            if robot.goal.stalls >= MAX_STALLS:
                self._give_up(index, for_good=False)
        self._regroup(poses)

    def __getstate__(self) -> dict[str, Any]:
        # A search under way cannot be copied, so the original starts it again as the copy will.
        self._restart()
        return {name: value for name, value in vars(self).items() if name != "_work"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._work = self._dispatch()

    def _regroup(self, poses: Sequence[Pose]) -> None:
        """Drop every route, and give each robot a free node near where it stands.

        The middle of the crowd chooses first, so that robots too close together move outward.
        """
        places = {index: pose[:2] for index, pose in enumerate(poses) if self.working[index]}
        middle = np.mean([pose[:2] for pose in poses], axis=0)
        taken: list[int] = []
        for index in sorted(places, key=lambda index: math.dist(places[index], middle)):
            robot = self.robots[index]
            free = ~swept(taken) & np.isfinite(self._router.toll)
            taken.append(_nearest(robot.roadmap, places[index], free))
            robot.route, robot.purpose, robot.retry_at = Route.standing(taken[-1]), ASIDE, 0.0
        self._restart()

    def _give_up(self, index: int, for_good: bool) -> None:
        self._blocked.append(Blocked(index, for_good))
        self.set_goal(index, None)

    def _restart(self) -> None:
        self._router.searching = False
        self._work = self._dispatch()

    def _claim(self) -> None:
        routes = [robot.route for robot in self._router.robots]
        for route in routes:
            route.claim(routes)

    def _dispatch(self) -> Iterator[int]:
        while True:
            for index, robot in enumerate(self.robots):
                point = self._points[index]
                if point is not None and robot.goal is None:
                    self._adopt_goal(index, point)
                    yield SWEEP
            due = [robot for robot in self._router.robots if self._needs_route(robot)]
            if not due:
                yield WORK_PER_TICK
                continue
            robot = min(due, key=lambda robot: robot.goal.due if robot.goal else -math.inf)
            goal = robot.goal
            routed = yield from self._route(robot)
            self._review(robot, goal, routed)
            self._rank()
            yield 1

    def _adopt_goal(self, index: int, point: Point) -> None:
        robot, toll = self.robots[index], self._router.toll
        near = robot.roadmap.in_sight(point, self._reach + PITCH)
        node = next((node for node in near if math.isfinite(toll[node])), None)
        if node is not None:
            seconds = robot.roadmap.seconds_to(only(node), toll)
            due = self.time + seconds[robot.route.nodes[robot.route.at]]
            if math.isfinite(due):
                robot.goal = Goal(point, node, seconds, due)
                self._rank()
                return
        self._give_up(index, for_good=True)

    def _rank(self) -> None:
        """Robots that need the same place queue for it, in the order in which they were due."""
        goals = [robot.goal for robot in self.robots if robot.goal]
        goals.sort(key=lambda goal: goal.due)
        for place, goal in enumerate(goals):
            goal.rank = sum(earlier.delays(goal) for earlier in goals[:place])

    def _needs_route(self, robot: Robot) -> bool:
        if robot.retry_at > self.time:
            return False
        return robot.purpose != robot.goal.rank if robot.goal else robot.purpose == STALE

    def _route(self, robot: Robot) -> Planning:
        goal = robot.goal
        if goal is None:
            return (yield from self._router.plan(robot, EVERYWHERE, ASIDE))
        if goal.rank:
            places = _queue_places(robot.roadmap, goal)
            return (yield from self._router.plan(robot, places, goal.rank))
        return (yield from self._router.force(robot, goal))

    def _review(self, robot: Robot, goal: Goal | None, routed: bool) -> None:
        if robot.goal is not goal:
            return
        if routed or goal is None or goal.rank:
            robot.stuck_since = math.inf
        elif self.time - robot.stuck_since > PATIENCE:
            self._give_up(self.robots.index(robot), for_good=False)
        else:
            robot.stuck_since = min(robot.stuck_since, self.time)
        if not routed:
            robot.retry_at = self.time + RETRY


def _queue_places(roadmap: Roadmap, goal: Goal) -> Nodes:
    """Where to wait: near the goal, but leaving those ahead a way in and out."""
    metres = goal.seconds * TOP_SPEED
    places = (roadmap.clearance >= ROOMY) & (distances(goal.point) >= QUEUE_HEAD)
    places &= np.isfinite(metres)
    if not places.any():
        return EVERYWHERE
    return places & (metres <= metres[places].min() + QUEUE_STEP * goal.rank)


def _nearest(roadmap: Roadmap, place: Point, free: Nodes) -> int:
    """The nearest free node that a robot can drive straight to; failing that, the nearest."""
    for radius in (1.5 * PITCH, 2 * SEPARATION):
        for node in roadmap.in_sight(place, radius):
            if free[node]:
                return node
    return int(np.argmin(distances(place) + np.where(roadmap.open & free, 0.0, 100.0)))
