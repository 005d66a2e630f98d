"""MaskablePPO, set up for this world, and run in legs that each end in a checkpoint."""

from __future__ import annotations

import math

import gymnasium as gym
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import TransformReward
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

from benchmarks.training.buffer import TimeAwareBuffer
from benchmarks.training.policy import TaskPolicy
from benchmarks.training.recipe import Recipe
from sar_gym.model.briefing import Briefing
from sar_gym.sb3 import SaRVecEnv
from sar_gym.scenario.model import Scenario
from sar_gym.shaping import VectorShaping

ROLLOUT = 128  # steps of each env between updates
_MEMORY = 3  # time units in which credit for a decision fades to 1/e
_MOST_LEGS = 12
_FEWEST_ROLLOUTS = 16  # in a leg. Each leg starts new episodes, and must get to see them end


def time_unit(briefing: Briefing) -> float:
    """The seconds that count as a reward of -1: 3.8 on `paper`."""
    return briefing.units.seconds / 10


def make_model(scenario: Scenario, recipe: Recipe) -> MaskablePPO:
    mode = AutoresetMode.SAME_STEP
    envs = gym.make_vec("SaREnv-v0", recipe.envs, scenario=scenario, autoreset_mode=mode, threads=1)
    unit = time_unit(envs.unwrapped.briefing)  # type: ignore[attr-defined]
    envs = VectorShaping(envs) if recipe.shaping else envs
    memory = _MEMORY * unit / scenario.rules.time_limit
    return MaskablePPO(
        TaskPolicy,
        SaRVecEnv(TransformReward(envs, lambda rewards: rewards / unit)),
        n_steps=ROLLOUT,
        batch_size=4 * recipe.envs,
        n_epochs=3,
        gamma=1.0,
        normalize_advantage=False,  # the buffer does it
        ent_coef=recipe.entropy,
        vf_coef=0.25,
        rollout_buffer_class=TimeAwareBuffer,
        rollout_buffer_kwargs={"memory": memory, "routine": 0.15},
        policy_kwargs={"width": recipe.width, "optimizer_kwargs": {"eps": 1e-5, "fused": True}},
        seed=recipe.stage_seed(0),
        device="cpu",
    )


def legs(recipe: Recipe) -> list[int]:
    """The steps that will have been taken at the end of each leg."""
    rollouts = math.ceil(recipe.steps / (ROLLOUT * recipe.envs))
    count = min(max(rollouts // _FEWEST_ROLLOUTS, 1), _MOST_LEGS, rollouts)
    return [rollouts * leg // count * ROLLOUT * recipe.envs for leg in range(1, count + 1)]


def run_leg(
    model: MaskablePPO, recipe: Recipe, until: int, seed: int, callback: BaseCallback
) -> None:
    """It depends only on the weights, the optimiser and `seed`, so a run resumes exactly."""
    share_left = 1 - model.num_timesteps / legs(recipe)[-1]
    model.learning_rate = recipe.learning_rate * share_left
    model._setup_lr_schedule()
    model.set_env(model.env, force_reset=True)  # type: ignore[arg-type]
    model.set_random_seed(seed)
    model.learn(until - model.num_timesteps, callback, reset_num_timesteps=False)
