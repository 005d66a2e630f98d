"""What carries the robots: a built-in simulator, or the Robotarium's own `rps` package."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from robotarium_bridge.robot import (
    DIAMETER,
    FLOOR,
    NOSE,
    NOSE_GAP,
    TOP_SPEED,
    Command,
    Pose,
    advance,
    nose,
    wheel_speed,
)
from sar_gym.io.install import missing_extra

# What each version of `rps` calls the fields of Errors.
V0_ERRORS = ("collision", "boundary", "actuator")
V2_ERRORS = ("robots_too_close", "robots_outside_boundaries", "exceeded_actuator_limits")


class Errors(NamedTuple):
    """What the simulator holds against a run, counted once for each step that it lasts."""

    collisions: int
    boundary_errors: int
    actuator_errors: int


class Builtin:
    """Unicycles under the collision rules of both versions of the Robotarium's simulator."""

    def __init__(self, poses: Sequence[Pose]) -> None:
        self.poses = list(poses)
        self._collisions = self._outside = self._overdriven = 0

    def step(self, commands: Sequence[Command]) -> None:
        self._overdriven += max(map(wheel_speed, commands)) > TOP_SPEED
        self.poses = list(map(advance, self.poses, commands))
        for x, y, _ in self.poses:
            self._outside += abs(x) > FLOOR[0] / 2 or abs(y) > FLOOR[1] / 2
        for one, other in combinations(self.poses, 2):
            apart = math.hypot(one[0] - other[0], one[1] - other[1])
            if apart <= NOSE_GAP + 2 * NOSE:
                noses_apart = math.dist(nose(one), nose(other))
                self._collisions += apart <= DIAMETER or noses_apart <= NOSE_GAP

    def errors(self) -> Errors:
        return Errors(self._collisions, self._outside, self._overdriven)


class Rps:
    """The `rps` package: version 0.0.0 from PyPI (GRITSBot X) or version 2 (GTernal).

    `testbed` opens version 2 as an uploaded script must: the robots drive to their starting poses.
    `figure` shows its figure. That of version 0.0.0 does not work with today's matplotlib.
    """

    def __init__(self, poses: Sequence[Pose], testbed: bool = False, figure: bool = False) -> None:
        robotarium = import_rps()
        self._v2 = hasattr(robotarium, "debug")
        self._figure = figure and self._v2
        self._simulator = robotarium(
            number_of_robots=len(poses),
            show_figure=self._figure,
            sim_in_real_time=False,
            initial_conditions=np.array(poses, float).T,
            **({"skip_initialization": not testbed} if self._v2 else {}),
        )
        self._ids = np.arange(len(poses))
        # Version 0.0.0 keeps its counts in a default argument, shared by all its simulators.
        if not self._v2 and hasattr(self._simulator, "_validate"):
            self._simulator._validate = partial(self._simulator._validate, {})
        self.poses = self._read_poses()

    def step(self, commands: Sequence[Command]) -> None:
        self._simulator.set_velocities(self._ids, np.array(commands, float).T)
        self._simulator.step()
        self.poses = self._read_poses()

    def errors(self) -> Errors:
        """The simulator's own counts."""
        counts = getattr(self._simulator, "_errors", {})
        return Errors(*(counts.get(key, 0) for key in (V2_ERRORS if self._v2 else V0_ERRORS)))

    @property
    def axes(self) -> Any:
        """The matplotlib axes that are projected on the floor, or None if it shows no figure."""
        return self._simulator._axes_handle if self._figure else None

    def finish(self) -> None:
        """The call that must end a script on the testbed. It prints the simulator's verdict."""
        if self._v2:
            self._simulator.debug()
        else:
            self._simulator.call_at_scripts_end()

    def _read_poses(self) -> list[Pose]:
        return [(x, y, heading) for x, y, heading in self._simulator.get_poses().T.tolist()]


Backend = Builtin | Rps
BACKENDS: dict[str, type[Backend]] = {"builtin": Builtin, "rps": Rps}


def import_rps() -> Any:
    try:
        from rps.robotarium import Robotarium
    except ModuleNotFoundError as error:
        raise missing_extra(
            "the rps back end needs the Robotarium's simulator", "robotarium"
        ) from error
    return Robotarium


def backend_named(name: str) -> type[Backend]:
    if name not in BACKENDS:
        raise ValueError(f"there is no back end {name!r}. There are: {', '.join(BACKENDS)}")
    if name == "rps":
        import_rps()
    return BACKENDS[name]


class PoseTracker:
    """Poses as an imperfect tracking system reports them: `delay` ticks late, and noisy.

    `noise` is the standard deviation of x and of y in metres. The heading errs as if that
    noise lay across the robot's diameter.
    """

    def __init__(self, noise: float, delay: int, rng: np.random.Generator) -> None:
        self._spread = np.array([noise, noise, noise / DIAMETER])
        self._noisy = noise > 0
        self._frames: deque[list[Pose]] = deque(maxlen=delay + 1)
        self._rng = rng

    def see(self, poses: list[Pose]) -> list[Pose]:
        if self._noisy:
            seen = poses + self._spread * self._rng.standard_normal((len(poses), 3))
            poses = [(x, y, heading) for x, y, heading in seen.tolist()]
        self._frames.append(poses)
        return self._frames[0]
