"""The compiled vector env as Stable-Baselines3 wants it."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

try:
    from stable_baselines3.common.monitor import Monitor
    from stable_baselines3.common.vec_env import VecEnv
except ImportError as error:
    raise ImportError("this needs Stable-Baselines3: pip install 'sar-gym[train]'") from error

__all__ = ["SaRVecEnv"]


class SaRVecEnv(VecEnv):
    """`SaRVecEnv(256, scenario="river")`, or `SaRVecEnv(envs)` over a same-step vector env.

    It has masks for MaskablePPO, and reports each episode as `Monitor` would. An info is filled
    only where an episode has ended: a dict for every world would cost more than the step.
    """

    def __init__(self, envs: int | VectorEnv = 1, **options: Any) -> None:
        if not isinstance(envs, VectorEnv):
            mode = AutoresetMode.SAME_STEP
            envs = gym.make_vec("SaREnv-v0", num_envs=envs, autoreset_mode=mode, **options)
        elif options:
            raise ValueError(f"pass {', '.join(options)} to gym.make_vec: the env is made already")
        if envs.metadata.get("autoreset_mode") != AutoresetMode.SAME_STEP:
            raise ValueError("SB3 needs a vector env with autoreset_mode=AutoresetMode.SAME_STEP")
        self.envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, int)

    def reset(self) -> Any:
        seeds: Any = None if self._seeds[0] is None else [int(seed or 0) for seed in self._seeds]
        observations, infos = self.envs.reset(seed=seeds)
        self.reset_infos = [_info_of(infos, index) for index in range(self.num_envs)]
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = self._lengths[:] = 0
        return self._keep_masks(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, batched = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        dones = terminated | truncated
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for index in np.flatnonzero(dones).tolist():
            infos[index] = _info_of(batched["final_info"], index) | {
                "terminal_observation": batched["final_obs"][index],
                "TimeLimit.truncated": bool(truncated[index] and not terminated[index]),
                "is_success": bool(terminated[index]),
                "episode": {"r": float(self._returns[index]), "l": int(self._lengths[index])},
            }
            self.reset_infos[index] = _info_of(batched, index)
            self._returns[index] = self._lengths[index] = 0
        return self._keep_masks(observations), rewards.astype(np.float32), dones, infos

    def action_masks(self) -> np.ndarray:
        """(envs, actions)"""
        return self._masks

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        """The worlds share their attributes, such as `briefing`."""
        owner = self if attr_name == "action_masks" else self.envs.unwrapped
        return [getattr(owner, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("the worlds are not separate envs; use make_vec_env for that")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        if method_name != "action_masks":
            raise NotImplementedError(f"only action_masks can be called here, not {method_name}")
        return list(self._masks[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: Any = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _keep_masks(self, observations: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        self._masks = observations["action_mask"].astype(bool)
        return observations


def _info_of(infos: dict[str, Any], index: int) -> dict[str, Any]:
    """One world's share of Gymnasium's batched infos, in which "_key" says who has "key"."""
    return {
        key: values[index].item()
        for key, values in infos.items()
        if f"_{key}" in infos and infos[f"_{key}"][index] and not key.startswith("final_")
    }
