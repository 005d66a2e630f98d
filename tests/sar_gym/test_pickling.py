"""A copy, sent as Ray and Dask do it, goes on as the original does and compiles nothing."""

import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from numba.extending import is_jitted

from planners import PLANNERS, make_planner
from robotarium_bridge import RobotariumBridge
from sar_gym import SaREnv, aec
from sar_gym.render import Tape
from sar_gym.sb3 import SaRVecEnv
from sar_gym.shaping import Shaping, VectorShaping
from sar_gym.world.kernels import put

any_buffers = pytest.mark.parametrize(
    ("memory", "offset"),
    [(bytes, 0), (bytes, 1), (bytearray, 1)],
    ids=["read-only", "read-only and unaligned", "unaligned"],
)


def signatures():
    """Of all our kernels, whether they were compiled or came from the cache."""
    ours = [m for name, m in sys.modules.items() if name.startswith(("sar_gym", "planners"))]
    kernels = [value for module in ours for value in vars(module).values() if is_jitted(value)]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}


def pickled(thing):
    buffers = []
    head = pickle.dumps(thing, 5, buffer_callback=buffers.append)
    return head, [bytes(each.raw()) for each in buffers]


def received(head, buffers, memory, offset):
    views = [memoryview(memory(bytes(offset) + each))[offset:] for each in buffers]
    return pickle.loads(head, buffers=views)


def assert_goes_on_alike(original, go_on, memory, offset):
    go_on(original)
    before = pickled(original)
    expected, known = go_on(original), signatures()
    np.testing.assert_equal(go_on(received(*before, memory, offset)), expected)
    assert signatures() - known == set()


def last_allowed(masks):
    return masks.shape[-1] - 1 - masks[..., ::-1].argmax(axis=-1)


@any_buffers
@pytest.mark.parametrize(
    ("wrap", "scenario"),
    [(gym.Wrapper, "river"), (Shaping, "park"), (RobotariumBridge, "small"), (Tape, "small")],
)
def test_the_single_env(wrap, scenario, memory, offset):
    def go_on(env):
        steps = [env.step(last_allowed(env.unwrapped.action_masks())) for _ in range(4)]
        return steps, env.reset(), env.step(0)

    env = wrap(gym.make("SaREnv-v0", scenario=scenario))
    env.reset(seed=0)
    assert_goes_on_alike(env, go_on, memory, offset)


@any_buffers
@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_env_and_its_shaping(mode, memory, offset):
    def go_on(envs):
        first = envs.reset(options={"reset_mask": np.array([True, False, True])})
        steps = [envs.step(last_allowed(envs.unwrapped.action_masks()))[:4] for _ in range(2)]
        return first, steps, envs.reset(), envs.step([0] * 3)[:4]

    envs = VectorShaping(
        gym.make_vec("SaREnv-v0", 3, scenario="river", autoreset_mode=mode, max_episode_steps=3)
    )
    envs.reset(seed=0)
    assert_goes_on_alike(envs, go_on, memory, offset)


@any_buffers
@pytest.mark.parametrize("resets", [False, True])
def test_sb3s_env(resets, memory, offset):
    def go_on(envs):
        first = envs.reset() if resets else None
        return first, [envs.step(last_allowed(envs.action_masks()))[:3] for _ in range(5)]

    envs = SaRVecEnv(2, scenario="small", max_episode_steps=3)
    envs.seed(0)
    envs.reset()
    assert_goes_on_alike(envs, go_on, memory, offset)


@any_buffers
def test_pettingzoos_env(memory, offset):
    def go_on(env):
        return [(env.step(last_allowed(env.last()[0]["action_mask"])), env.last()) for _ in "abc"]

    env = aec.env("river")
    env.reset(seed=0)
    assert_goes_on_alike(env, go_on, memory, offset)


@any_buffers
@pytest.mark.parametrize(
    ("name", "scenario"),
    [*((name, "small" if name == "milp" else "river") for name in PLANNERS), ("rhp3", "park")],
)
def test_a_planner_with_its_env(name, scenario, memory, offset):
    def go_on(pair):
        env, planner = pair
        actions = []
        for _ in range(12):
            if env.world.terminated:
                env.reset()
                planner.reset()
            actions.append(planner.act(env.world.observe()))
            env.step(actions[-1])
        return actions, planner.briefing.travel_time(0, (-1, 0), (1, 0))

    env = SaREnv(scenario)
    env.reset(seed=0)
    assert_goes_on_alike((env, make_planner(name, env)), go_on, memory, offset)


def test_the_learned_planner_takes_a_read_only_observation():
    env = SaREnv("small")
    planner, observation = make_planner("learned", env), env.reset(seed=0)[0]
    assert_goes_on_alike(observation, planner.act, bytes, 1)


def test_a_kernel_arrives_in_another_process_as_the_one_with_the_cache():
    code = "import pickle, sys; from sar_gym.world.kernels import put\n"
    code += "assert pickle.load(sys.stdin.buffer) is put"
    subprocess.run([sys.executable, "-c", code], input=pickle.dumps(put), check=True)
