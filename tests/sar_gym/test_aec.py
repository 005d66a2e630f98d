import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, seed_test

from planners import make_planner
from sar_gym import aec


@pytest.mark.filterwarnings("ignore:Observation space for each agent probably")  # a Dict, for masks
@pytest.mark.parametrize("scenario", ["paper", "small", "river"])
def test_pettingzoos_own_checks(scenario):
    api_test(aec.env(scenario, time_limit=20), num_cycles=60)
    seed_test(lambda: aec.env(scenario), num_cycles=20)


def test_it_is_the_same_world_and_every_agent_gets_the_teams_return():
    team, turns = gym.make("SaREnv-v0", scenario="river"), aec.env("river")
    planner = make_planner("greedy", turns)
    observation, info = team.reset(seed=3)
    turns.reset(seed=3)
    returns = dict.fromkeys(turns.possible_agents, 0.0)
    for agent in turns.agent_iter():
        seen, reward, terminated, truncated, _ = turns.last()
        returns[agent] += reward
        if terminated or truncated:
            assert terminated
            turns.step(None)
            continue
        assert agent == f"agent_{info['agent']}"
        np.testing.assert_equal(
            {"action_mask": seen["action_mask"], **seen["observation"]}, observation
        )
        action = planner.act(observation)
        turns.step(action)
        observation, _, _, _, info = team.step(action)
    assert list(returns.values()) == pytest.approx([-info["time"]] * len(returns))
    assert turns.agents == []


def test_only_the_agent_in_turn_has_actions():
    env = aec.env()
    env.reset(seed=0)
    assert [agent for agent in env.agents if env.observe(agent)["action_mask"].any()] == ["agent_0"]


def test_the_time_limit_truncates_everyone():
    env = aec.env("small", time_limit=2)
    env.reset(seed=0)
    while not env.truncations[env.agent_selection]:
        env.step(0)
    assert all(env.truncations.values())
    assert not any(env.terminations.values())


def test_it_renders():
    env = aec.env("small", render_mode="rgb_array")
    env.reset(seed=0)
    assert env.render().std() > 0
    env.close()
