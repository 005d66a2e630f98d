import gymnasium as gym
import numpy as np
import pytest

from benchmarks import play
from planners import make_planner
from planners.registry import PLANNERS
from sar_gym import load_scenario
from sar_gym.world.world import World


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("gredy", {}, "Did you mean 'greedy'"),
        ("greedy", {"depth": 3}, "no option 'depth'"),
        ("rhp10", {"depth": 3}, "already sets depth"),
    ],
)
def test_a_mistake_is_named(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        make_planner(name, World(load_scenario("small")), **options)


def test_sb3_evaluates_a_planner_over_several_envs_and_episodes():
    pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy

    envs = make_vec_env(lambda: gym.make("SaREnv-v0", scenario="small"), n_envs=2, seed=5)
    returns, _ = evaluate_policy(make_planner("rhp10", envs), envs, 4, return_episode_rewards=True)
    env = gym.make("SaREnv-v0", scenario="small")
    planner, expected = make_planner("rhp10", env), []
    for seed in (5, None, 6, None):
        observation, info = env.reset(seed=seed)
        while info["agent"] >= 0:
            observation, *_, info = env.step(planner.predict(observation)[0])
        expected.append(-info["time"])
    assert sorted(returns) == pytest.approx(sorted(expected))


@pytest.mark.parametrize("name", PLANNERS)
def test_predict_follows_a_vector_env_through_its_autoresets(name):
    envs = gym.make_vec("SaREnv-v0", 2, scenario="small", time_limit=6)
    env = gym.make("SaREnv-v0", scenario="small", time_limit=6)
    batched, single = make_planner(name, envs), make_planner(name, env)
    observations, _ = envs.reset(seed=0)
    for seed in (0, None):
        observation, info = env.reset(seed=seed)
        single.reset()
        while info["agent"] >= 0:
            actions = batched.predict(observations)[0]
            assert actions[0] == single.act(observation)
            observations = envs.step(actions)[0]
            observation, *_, info = env.step(actions[0])
        observations = envs.step(batched.predict(observations)[0])[0]  # the step that resets


def test_predict_refuses_a_flat_observation():
    env = gym.wrappers.FlattenObservation(gym.make("SaREnv-v0"))
    with pytest.raises(ValueError, match="dict observation"):
        make_planner("greedy", env).predict(env.reset(seed=0)[0])


def test_a_planner_does_not_wait_for_ever_on_an_agent_that_is_blocked():
    world = World(load_scenario("small"))
    planner, _ = make_planner("rhp10", world), world.reset(0)
    for action in range(1, world.briefing.actions.total):
        world.block(1, action)  # the helicopter, on which every plan counts
    observation = world.observe()
    while not (world.terminated or world.truncated):
        observation = world.step(planner.act(observation))
    assert world.info["victims_saved"] == 3


def test_scouts_skip_the_sectors_where_nobody_can_be():
    env = gym.make("SaREnv-v0", scenario="blind")
    play(env, make_planner("rhp0", env), 0)
    sectors = env.unwrapped.briefing.actions.sectors
    xs = np.array([entry.x for entry in env.unwrapped.log if entry.action in sectors])
    assert xs.min() > -1.0  # the victims' region starts at -0.8
