import copy
import multiprocessing
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from sar_gym.compiled.threads import run_shared
from sar_gym.vector import SaRVectorEnv
from tests.worlds import assert_same


def assert_same_infos(ours, theirs):
    ours, theirs = dict(ours), dict(theirs)
    if "final_obs" in theirs:
        assert_same(ours.pop("final_info"), theirs.pop("final_info"))
        for one, other in zip(ours.pop("final_obs"), theirs.pop("final_obs"), strict=True):
            assert_same(one or {}, other or {})
    assert_same(ours, theirs)


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"scenario": "small", "max_episode_steps": 25}, id="small"),
        pytest.param({"scenario": "river", "time_limit": 20}, id="river"),
    ],
)
def test_step_for_step_what_single_envs_give(mode, options):
    ours = gym.make_vec("SaREnv-v0", 5, autoreset_mode=mode, threads=2, **options)
    theirs = gym.make_vec("SaREnv-v0", 5, "sync", {"autoreset_mode": mode}, **options)
    assert isinstance(ours, SaRVectorEnv)
    assert ours.metadata["autoreset_mode"] == mode
    assert (ours.observation_space, ours.action_space) == (
        theirs.observation_space,
        theirs.action_space,
    )
    one, other = ours.reset(seed=11), theirs.reset(seed=11)
    rng, endings = np.random.default_rng(0), 0
    for _ in range(200):
        assert_same(one[0], other[0])
        assert_same_infos(one[-1], other[-1])
        np.testing.assert_array_equal(ours.action_masks(), other[0]["action_mask"])
        liking = one[0]["action_mask"] + 0.1  # so that some actions are masked ones
        actions = (rng.random(liking.shape) ** 4 * liking).argmax(axis=1)
        one, other = ours.step(actions), theirs.step(actions)
        np.testing.assert_array_equal(one[1:4], other[1:4])
        ended = one[2] | one[3]
        endings += ended.sum()
        if mode == AutoresetMode.DISABLED and ended.any():
            with pytest.raises(RuntimeError, match="reset_mask"):
                ours.step(actions)
            one, other = (envs.reset(options={"reset_mask": ended}) for envs in (ours, theirs))
    assert endings >= 5


@pytest.mark.uncompiled
def test_gymnasiums_wrappers_see_the_makespan():
    envs = RecordEpisodeStatistics(gym.make_vec("SaREnv-v0", 2, scenario="small", time_limit=2))
    envs.reset(seed=4)
    returns = {}
    while len(returns) < 2:  # worlds need not end on the same step
        *_, info = envs.step([0, 0])
        for world in np.flatnonzero(info.get("_episode", [])):
            returns[world] = info["episode"]["r"][world]
    assert returns == pytest.approx({0: -2, 1: -2})


def test_a_world_given_no_seed_goes_on_with_its_own_sequence():
    ours, theirs = (gym.make_vec("SaREnv-v0", 2, mode) for mode in ("vector_entry_point", "sync"))
    for seed in ([1, 2], [4, None], None):
        assert_same(ours.reset(seed=seed)[0], theirs.reset(seed=seed)[0])


def test_no_buffer_is_reused_and_a_copy_goes_on_alike():
    envs = gym.make_vec("SaREnv-v0", 3)
    first = envs.reset(seed=0)
    kept, twin = copy.deepcopy(first), copy.deepcopy(envs)
    for _ in range(40):
        assert_same(envs.step([13, 14, 0])[0], twin.step([13, 14, 0])[0])
    assert_same(first[0], kept[0])
    assert_same(first[1], kept[1])


def test_mistakes_are_named():
    envs = gym.make_vec("SaREnv-v0", 2)
    with pytest.raises(RuntimeError, match="reset"):
        envs.step([0, 0])
    with pytest.raises(ValueError, match="as many seeds"):
        envs.reset(seed=[1])
    envs.reset(seed=0)
    for actions, cause in [
        ([0], "2 integers"),
        ([0.0, 1.0], "2 integers"),
        ([0, 77], "0 to 76"),
        ([-1, 0], "0 to 76"),
    ]:
        with pytest.raises(ValueError, match=cause):
            envs.step(actions)
    with pytest.raises(ValueError, match="threads"):
        gym.make_vec("SaREnv-v0", 2, threads=0)
    with pytest.raises(NotImplementedError, match="sync"):
        envs.render()


def test_it_takes_the_arguments_that_gym_make_takes():
    envs = gym.make_vec("SaREnv-v0", 1, max_episode_steps=-1, disable_env_checker=True)
    envs.reset(seed=0)
    assert not envs.step([0])[3].any()


def test_unseeded_worlds_follow_np_random():
    one, other = (gym.make_vec("SaREnv-v0", 3) for _ in range(2))
    assert_same(one.reset()[0], other.reset(seed=one.np_random_seed)[0])
    one.reset(seed=1)
    one.np_random, other.np_random = np.random.default_rng(7), np.random.default_rng(7)
    assert_same(one.reset()[0], other.reset()[0])


def steps_of(envs):
    observation, _ = envs.reset(seed=0)
    for _ in range(60):
        observation, *_ = envs.step(observation["action_mask"][:, ::-1].argmax(axis=1))
    return observation


@pytest.mark.parametrize("threads", [2, 7])
def test_the_number_of_threads_changes_nothing(threads):
    alone, shared = (gym.make_vec("SaREnv-v0", 203, threads=n) for n in (1, threads))
    assert_same(steps_of(shared), steps_of(alone))


def test_an_error_on_another_thread_is_raised_and_the_thread_lives_on():
    def work(begun, queues, thread):
        if thread:
            begun.set()
            raise KeyError("on the other thread")
        assert begun.wait(60)

    for _ in range(2):
        with pytest.raises(KeyError, match="other thread"):
            run_shared(np.zeros((2, 2), int), work, threading.Event())


def test_a_thread_that_is_busy_elsewhere_is_not_waited_for_and_does_not_join_later():
    shares, ran = np.zeros((2, 2), int), []

    def hold_the_other_thread(begun, done, queues, thread):
        if thread:
            begun.set()
            assert done.wait(60)
        else:
            assert begun.wait(60)
            run_shared(shares, lambda queues, thread: ran.append(thread))
            done.set()

    for _ in range(2):  # the second waits until the other thread is past the first's leftover
        run_shared(shares, hold_the_other_thread, threading.Event(), threading.Event())
    assert ran == [0, 0]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_works_in_a_process_forked_after_its_threads_began():
    envs = gym.make_vec("SaREnv-v0", 16, threads=2)
    expected = steps_of(envs)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same(pool.apply(steps_of, [envs]), expected)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("scenario", ["paper", "floor:*", "coalition:*"])
def test_reused_arrays_hold_what_new_ones_do(scenario, mode):
    options = {"scenario": scenario, "autoreset_mode": mode, "max_episode_steps": 150}
    new, reused = (gym.make_vec("SaREnv-v0", 3, copy=x, **options) for x in (True, False))
    one, other = new.reset(seed=2), reused.reset(seed=2)
    first, rng = other[0], np.random.default_rng(0)
    for step in range(320):
        mask = one[0]["action_mask"]
        actions = (mask * (1 + rng.random(mask.shape))).argmax(axis=1)
        one, other = new.step(actions), reused.step(actions)
        assert_same(other[0], one[0])
        assert_same_infos(other[-1], one[-1])
        if step == 200:
            assert_same(first, one[0])
            reused = copy.deepcopy(reused)
    assert not any(array.flags.writeable for array in other[0].values())
