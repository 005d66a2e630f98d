import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, seed_test
from pettingzoo.utils.conversions import turn_based_aec_to_parallel

from planners import make_planner
from sar_gym import aec


def seeded(scenario, **options):
    """PettingZoo's checks draw their actions from the spaces."""
    env = aec.env(scenario, **options)
    for index, agent in enumerate(env.possible_agents):
        env.action_space(agent).seed(index)
    env.reset(seed=0)
    return env


def take_turn(env):
    env.step(env.action_space(env.agent_selection).sample(env.last()[0]["action_mask"]))


@pytest.mark.filterwarnings("ignore:Observation space for each agent probably")  # a Dict, for masks
@pytest.mark.filterwarnings("ignore:reset.. ignores the option 'options'")  # the checks pass one
@pytest.mark.parametrize("scenario", ["paper", "small", "river"])
def test_pettingzoos_own_checks(scenario):
    api_test(seeded(scenario, time_limit=20), num_cycles=60)
    seed_test(lambda: aec.env(scenario), num_cycles=20)


@pytest.mark.filterwarnings("ignore:reset.. ignores the option 'options'")
def test_pettingzoos_turn_based_conversion_is_a_parallel_env():
    parallel_api_test(turn_based_aec_to_parallel(seeded("small", time_limit=5)), num_cycles=50)


def test_the_state_is_the_teams_view_in_one_vector():
    env = seeded("river")
    for _ in range(30):
        view = env.last()[0]["observation"]
        parts = [view[key].ravel() for key in ("agents", "mission", "tasks")]
        np.testing.assert_array_equal(env.state(), np.concatenate(parts))
        assert env.state() in env.state_space
        take_turn(env)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike_and_what_was_kept_stays(clone):
    env = seeded("river")
    for _ in range(20):
        take_turn(env)
    twin, kept = clone(env), env.last()
    as_it_was = copy.deepcopy(kept)
    for _ in range(40):
        take_turn(env)
        take_turn(twin)
        np.testing.assert_equal(twin.last(), env.last())
    np.testing.assert_equal(kept, as_it_was)


def test_an_unknown_agent_is_refused():
    with pytest.raises(ValueError, match="agent_0 to agent_2: 'agent_3'"):
        seeded("small").observe("agent_3")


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
