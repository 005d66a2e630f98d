"""Our VecEnv, and Stable-Baselines3's stock tools as their own docs use them."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution
from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import SubprocVecEnv, VecNormalize

from benchmarks import play
from planners import make_planner
from sar_gym.sb3 import SaRVecEnv

TINY = {"n_steps": 64, "batch_size": 64, "n_epochs": 1, "seed": 0}


def test_it_steps_as_sb3s_own_vec_env_does():
    options = {"scenario": "small", "time_limit": 28}
    ours, stock = SaRVecEnv(4, **options), make_vec_env("SaREnv-v0", 4, seed=5, env_kwargs=options)
    planner = make_planner("greedy", ours)
    ours.seed(5)
    observations = ours.reset()
    np.testing.assert_equal(observations, dict(stock.reset()))
    assert ours.reset_infos == stock.reset_infos
    timeouts = set()
    for _ in range(150):
        np.testing.assert_array_equal(get_action_masks(ours), get_action_masks(stock))
        actions = planner.predict(observations)[0]
        (observations, *outcome, infos), (*expected, expected_infos) = (
            ours.step(actions),
            stock.step(actions),
        )
        np.testing.assert_equal([observations, *outcome], [dict(expected[0]), *expected[1:]])
        for index in np.flatnonzero(outcome[1]):
            info, other = infos[index], expected_infos[index]
            episode = other.pop("episode")
            assert info["episode"] == pytest.approx({"r": episode["r"], "l": episode["l"]})
            np.testing.assert_equal({key: info[key] for key in other}, other)
            assert ours.reset_infos[index] == stock.reset_infos[index]
            timeouts.add(info["TimeLimit.truncated"])
    assert timeouts == {False, True}


def test_it_refuses_next_step_autoreset():
    with pytest.raises(ValueError, match="SAME_STEP"):
        SaRVecEnv(gym.make_vec("SaREnv-v0", 2))


def test_maskable_ppo_learns_on_it_through_vec_normalize():
    env = VecNormalize(SaRVecEnv(2, scenario="small", time_limit=10), norm_obs_keys=["mission"])
    model = MaskablePPO("MultiInputPolicy", env, **TINY).learn(128)
    assert model.ep_info_buffer[0]["r"] == pytest.approx(-10, abs=0.1)


@pytest.mark.parametrize("make", [SaRVecEnv, lambda count: make_vec_env("SaREnv-v0", count)])
def test_evaluate_policy_gives_a_planners_makespans(make):
    envs, env = make(2), gym.make("SaREnv-v0")
    envs.seed(7)
    planner = make_planner("greedy", envs)
    returns, _ = evaluate_policy(planner, envs, 2, return_episode_rewards=True)
    assert sorted(returns) == pytest.approx(sorted(-play(env, planner, s).makespan for s in (7, 8)))


@pytest.mark.filterwarnings("ignore:Your observation .* has an unconventional shape")
def test_sb3s_env_checker():
    check_env(gym.make("SaREnv-v0").unwrapped)


@pytest.mark.parametrize("flat", [False, True])
def test_plain_ppo_needs_no_masks_and_its_episodes_end(flat):
    env = gym.make("SaREnv-v0", time_limit=2)
    policy, env = ("MlpPolicy", FlattenObservation(env)) if flat else ("MultiInputPolicy", env)
    model = PPO(policy, env, **TINY).learn(256)
    assert len(model.ep_info_buffer) > 0
    assert evaluate_policy(model, model.env, 1)[0] == pytest.approx(-2, abs=0.1)


def test_maskable_ppo_takes_no_masked_action():
    env = gym.make("SaREnv-v0", time_limit=2)
    invalid = []

    def note(scope, _):
        invalid.append(scope["infos"][0]["invalid_action"])
        return True

    model = MaskablePPO("MultiInputPolicy", env, **TINY).learn(128, note)
    assert invalid == [False] * 128
    assert evaluate_masked(model, model.env, 1)[0] == pytest.approx(-2, abs=0.1)


def test_masks_come_through_spawned_workers():
    envs = make_vec_env(
        "sar_gym:SaREnv-v0",
        1,
        0,
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "spawn"},
    )
    try:
        observations = envs.reset()
        np.testing.assert_array_equal(get_action_masks(envs), observations["action_mask"])
        assert MaskablePPO("MultiInputPolicy", envs, **TINY).learn(64).num_timesteps == 64
    finally:
        envs.close()


def test_sharp_logits_over_a_large_masked_space_raise_no_simplex_error():
    """What long training leads to. sb3-contrib before 2.8 fails here."""
    envs = SaRVecEnv(256, scenario="large")
    envs.seed(0)
    envs.reset()
    torch.manual_seed(0)
    masks = envs.action_masks()
    for lead in range(10, 22):  # float32 loses the other actions' tiny shares in their sum
        logits = 0.1 * torch.randn(masks.shape)
        logits[:, 0] += lead
        distribution = MaskableCategoricalDistribution(masks.shape[1]).proba_distribution(logits)
        distribution.apply_masking(masks)
        assert masks[np.arange(256), distribution.sample()].all()
        assert distribution.entropy().isfinite().all()
