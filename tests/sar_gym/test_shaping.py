import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from planners import make_planner
from sar_gym import MISSION
from sar_gym.shaping import Shaping, VectorShaping, work_left


@pytest.mark.parametrize("gamma", [1.0, 0.9])
@pytest.mark.parametrize("time_limit", [5, 300])
def test_the_return_changes_only_by_the_potentials_of_its_ends(gamma, time_limit):
    env = Shaping(gym.make("SaREnv-v0", time_limit=time_limit), gamma=gamma)
    planner = make_planner("greedy", env)
    observation, info = env.reset(seed=1)
    first = work_left(planner.briefing, observation)
    added, weight, terminated, truncated = 0.0, 1.0, False, False
    while not (terminated or truncated):
        before = info["time"]
        observation, reward, terminated, truncated, info = env.step(planner.act(observation))
        added += weight * (reward + info["time"] - before)
        weight *= gamma
    assert terminated == (time_limit == 300)
    last = 0 if terminated else work_left(planner.briefing, observation)
    assert first < -10
    assert added == pytest.approx(weight * last - first)


def test_a_potential_of_ones_own():
    env = Shaping(gym.make("SaREnv-v0"), lambda seen: 100 * seen["mission"][..., MISSION.saved] + 7)
    planner = make_planner("greedy", env)
    observation, info = env.reset(seed=1)
    while not info["victims_saved"]:
        before = info["time"]
        observation, reward, _, _, info = env.step(planner.act(observation))
    assert reward == pytest.approx(10 * info["victims_saved"] + before - info["time"], abs=1e-4)


@pytest.mark.parametrize("mode", [AutoresetMode.SAME_STEP, AutoresetMode.NEXT_STEP])
def test_the_vector_form_gives_the_rewards_of_the_single_one(mode):
    options = {"scenario": "small", "time_limit": 28}
    fast = VectorShaping(gym.make_vec("SaREnv-v0", 4, autoreset_mode=mode, **options), gamma=0.9)
    singles = [lambda: Shaping(gym.make("SaREnv-v0", **options), gamma=0.9)] * 4
    slow = gym.vector.SyncVectorEnv(singles, autoreset_mode=mode)
    planner = make_planner("greedy", fast)
    observations, _ = fast.reset(seed=0)
    slow.reset(seed=0)
    endings = np.zeros(2)
    for _ in range(150):
        actions = planner.predict(observations)[0]
        observations, rewards, terminated, truncated, _ = fast.step(actions)
        np.testing.assert_allclose(rewards, slow.step(actions)[1], atol=1e-9)
        endings += terminated.sum(), truncated.sum()
    assert endings.all()


def test_a_bad_gamma_is_refused():
    with pytest.raises(ValueError, match="gamma"):
        Shaping(gym.make("SaREnv-v0"), gamma=1.5)
