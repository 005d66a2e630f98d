"""The Gymnasium face of the bridge."""

from __future__ import annotations

from typing import Any, SupportsFloat

import gymnasium as gym

from robotarium_bridge.backends import backend_named
from robotarium_bridge.driver import Driver
from sar_gym.arguments import plain
from sar_gym.env import SaREnv
from sar_gym.model.columns import Observation
from sar_gym.scenario.model import Point


class RobotariumBridge(
    gym.Wrapper[Observation, int, Observation, int], gym.utils.RecordConstructorArgs
):
    """Drives the scenario's `robot` agents as Robotarium robots. The spaces stay the same.

    Args:
        env: A `SaREnv-v0`. One whose scenario does not fit the testbed raises `ScenarioError`.
        backend: "builtin", or "rps" for the Robotarium's own simulator.
        pose_noise: The standard deviation, in metres, of the places that the controllers see.
        delay: By how many ticks they see them late. The world always has the true poses.
    """

    def __init__(
        self,
        env: gym.Env[Observation, int],
        backend: str = "builtin",
        *,
        pose_noise: float = 0.0,
        delay: int = 0,
    ) -> None:
        gym.utils.RecordConstructorArgs.__init__(
            self, backend=plain(backend), pose_noise=plain(pose_noise), delay=plain(delay)
        )
        core = getattr(env, "unwrapped", env)
        if not isinstance(core, SaREnv):
            raise TypeError(f"RobotariumBridge wraps one SaREnv-v0, not {env!r}")
        if core.driver is not None:
            raise ValueError("this env's robots already have a driver: wrap it only once")
        gym.Wrapper.__init__(self, env)
        self._core = core
        self._driver = Driver(core.world, backend_named(backend), pose_noise, delay)
        self._started = self._ended = False
        core.driver = self._drive

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        result = self.env.reset(seed=seed, options=options)
        self._start()
        return result

    def step(self, action: int) -> tuple[Observation, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated or truncated:
            self._ended = True
        elif self._ended:  # an Autoreset below has begun the next episode
            self._start()
        return observation, reward, terminated, truncated, info

    def report(self) -> dict[str, float]:
        """This episode's safety record; docs/robotarium.md explains each count."""
        self._require_start()
        return self._driver.report()

    def _start(self) -> None:
        self._driver.start(self.np_random)
        self._started, self._ended = True, False
        self._core.overlays |= self._driver.overlays()

    def _drive(self) -> dict[int, Point]:
        self._require_start()
        places = self._driver.drive()
        self._core.overlays |= self._driver.overlays()
        return places

    def _require_start(self) -> None:
        if not self._started:
            raise RuntimeError("the robots are not on the floor yet: call the bridge's reset()")
