import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import Autoreset, FlattenObservation, vector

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


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_gymnasiums_checker_passes_and_the_spec_remakes_it():
    env = Shaping(gym.make("SaREnv-v0", scenario="small"), gamma=0.9)
    env.reset(seed=0)
    env.action_space.seed(0)
    check_env(env, skip_render_check=True)
    assert gym.make(env.spec).gamma == 0.9


def test_the_potential_need_not_be_copyable():
    class Critic:
        def __init__(self):
            self.lock = threading.Lock()

        def __call__(self, observation):
            return 3.0

    env = Shaping(gym.make("SaREnv-v0"), Critic(), gamma=0.5)
    env.reset(seed=0)
    assert env.step(0)[1] == -1.5


def test_autoreset_may_lie_inside_or_outside():
    bare = [gym.make("SaREnv-v0", scenario="small", time_limit=28) for _ in range(2)]
    inside, outside = Shaping(Autoreset(bare[0]), gamma=0.9), Autoreset(Shaping(bare[1], gamma=0.9))
    planner, endings = make_planner("greedy", inside), np.zeros(2)
    observation, _ = inside.reset(seed=0)
    outside.reset(seed=0)
    for _ in range(300):
        action = planner.predict(observation)[0]
        observation, reward, *ending, _ = inside.step(action)
        assert reward == outside.step(action)[1]
        endings += ending
    assert endings.all()


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_form_gives_the_rewards_of_the_single_one(mode, compiled):
    options = {"scenario": "small", "time_limit": 28}
    how = {"autoreset_mode": mode}
    how = how if compiled else {"vectorization_mode": "sync", "vector_kwargs": how}
    fast = VectorShaping(gym.make_vec("SaREnv-v0", 4, **how, **options), gamma=0.9)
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
        if mode == AutoresetMode.DISABLED and (ended := terminated | truncated).any():
            observations, _ = fast.reset(options={"reset_mask": ended})
            slow.reset(options={"reset_mask": ended})
    assert endings.all()


def test_the_default_potential_refuses_a_flat_observation():
    with pytest.raises(ValueError, match="shape first"):
        Shaping(FlattenObservation(gym.make("SaREnv-v0")))
    with pytest.raises(ValueError, match="shape first"):
        VectorShaping(vector.FlattenObservation(gym.make_vec("SaREnv-v0", 2)))


def test_a_bad_gamma_is_refused():
    with pytest.raises(ValueError, match="gamma"):
        Shaping(gym.make("SaREnv-v0"), gamma=1.5)
