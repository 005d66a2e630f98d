"""`env.render()`, and what rendering must leave alone."""

import copy
import gc
import os
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import psutil
import pytest

from planners import Schedule, Visit, make_planner
from sar_gym import load_scenario
from sar_gym.render import Film, NoDisplayError, Tape, Watch
from sar_gym.render.scene import SceneBuilder
from tests.sar_gym.render.stage import ERRAND, make, play_greedy
from tests.worlds import any_allowed

DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")


@pytest.fixture
def no_display(monkeypatch):
    for name in DISPLAY_VARIABLES:
        monkeypatch.delenv(name, raising=False)


def advance(env, steps):
    obs, _ = env.reset(seed=10000)
    planner = make_planner("greedy", env)
    for _ in range(steps):
        obs, *_ = env.step(planner.act(obs))


def test_a_server_gets_real_frames_in_silence_and_pygame_only_with_them(no_display, tmp_path):
    program = """
import sys, gymnasium as gym, sar_gym.render
env = gym.make("SaREnv-v0", render_mode="rgb_array")
env.reset(seed=0)
for _ in range(40):
    env.step(0)
sar_gym.render.plot_timeline(env, "timeline.png")
assert "pygame" not in sys.modules
frame = env.render()
assert frame.mean() > 100 and frame.std() > 30
assert not sys.modules["pygame"].mixer.get_init()
"""
    advance(make(), 1)  # so that the child has nothing to compile, and says nothing of it
    variables = {k: v for k, v in os.environ.items() if k != "PYGAME_HIDE_SUPPORT_PROMPT"}
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, env=variables, cwd=tmp_path
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert not any(word in done.stderr for word in ("ALSA", "audio", "XDG", "Warning"))


def test_each_frame_is_a_new_array():
    env = make(render_mode="rgb_array")
    advance(env, 0)
    first = env.render()
    kept = first.copy()
    advance(env, 60)
    assert not np.array_equal(env.render(), first)
    assert np.array_equal(first, kept)
    assert (first.dtype, first.shape[1:], first.flags.writeable) == (np.uint8, (960, 3), True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_after_rendering_goes_on_alike(clone):
    env = make(render_mode="rgb_array", render_options={"width": 400})
    advance(env, 40)
    env.render()
    twin = clone(env)
    for _ in range(30):
        action = env.unwrapped.action_masks().nonzero()[0][-1]
        assert env.step(action)[1:] == twin.step(action)[1:]
    assert np.array_equal(env.render(), twin.render())


@pytest.fixture(params=["Tape", "Film", "Watch"])
def follower(request, monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    env, look = make("small"), {"width": 320, "speed": 100}
    planner = make_planner("rhp3", env)
    wrap = {
        "Tape": lambda: Tape(env, planner, caption="mine"),
        "Film": lambda: Film(env, tmp_path / "film.mp4", planner, fps=10, **look),
        "Watch": lambda: Watch(env, planner, **look),
    }
    with wrap[request.param]() as wrapped:
        yield wrapped


def test_a_saved_spec_remakes_a_follower(follower):
    with gym.make(gym.envs.registration.EnvSpec.from_json(follower.spec.to_json())) as again:
        assert type(again) is type(follower)
        assert again.spec.additional_wrappers == follower.spec.additional_wrappers


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_of_a_follower_goes_on_alike_and_leaves_its_film_alone(follower, clone, tmp_path):
    advance(follower, 4)
    with clone(follower) as twin:
        for _ in range(4):
            action = follower.unwrapped.action_masks().nonzero()[0][-1]
            np.testing.assert_equal(twin.step(action), follower.step(action))
    assert not (tmp_path / "film.mp4").exists()


def test_a_tape_starts_anew_when_an_autoreset_below_does():
    tape = Tape(gym.wrappers.Autoreset(make("small", time_limit=2)))
    tape.reset(seed=0)
    while not tape.step(0)[3]:
        assert tape.duration < 2
    tape.step(0)
    assert tape.duration == 0
    np.testing.assert_equal(tape.at(0).state.agent_xy, tape.unwrapped.snapshot().agent_xy)


def test_rendering_never_changes_an_episode(monkeypatch, tmp_path):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    plain = make("river")
    expected = play_greedy(plain)
    look = {"width": 320, "speed": 100}
    human = make("river", "human", render_options=look)
    with Watch(Film(Tape(human), tmp_path / "film.mp4", **look), **look) as env:
        episode = play_greedy(env)
    assert (episode.info, episode.steps) == (expected.info, expected.steps)
    assert human.unwrapped.log == plain.unwrapped.log


def test_memory_stays_flat_over_many_episodes():
    env = Tape(make("small", "rgb_array", time_limit=1, render_options={"width": 320}))
    rng = np.random.default_rng(0)

    def resident_after(seeds):
        for seed in seeds:
            observation, info = env.reset(seed=seed)
            while info["agent"] >= 0:
                observation, *_, info = env.step(any_allowed(observation, rng))
            env.render()
        gc.collect()
        return psutil.Process().memory_info().rss

    warm = resident_after(range(10000, 10200))
    assert resident_after(range(10200, 11200)) - warm < 5e6  # a frame is 0.4 MB


def test_with_no_display_human_mode_warns_once_and_plays_on(no_display):
    with pytest.warns(UserWarning, match="no display") as said:
        assert play_greedy(make(ERRAND, "human")).finished
    assert len(said) == 1
    with pytest.raises(NoDisplayError):
        Watch(make(ERRAND))


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"colour": 1}, "unknown.*colour"), ({"width": 10}, "width"), ({"speed": 0}, "speed")],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        advance_and_render(options)


def advance_and_render(options):
    env = make(ERRAND, "rgb_array", render_options=options)
    env.reset(seed=0)
    env.render()


def test_overlays_reach_the_scene():
    env = make(ERRAND).unwrapped
    env.reset(seed=0)
    scenes = []
    env.overlays["robots"] = {0: (0.1, 0.2, 1.5)}
    env.overlays["waypoints"] = {0: [(0.5, 0.5), (1.0, -0.8)]}
    env.overlays["schedule"] = Schedule(0.0, ((Visit(1, 9.0, -1.3, -0.6),),))
    env.on_tick.append(lambda: scenes.append(SceneBuilder(env).build()))
    env.step(env.briefing.actions.fires[0])
    scene = scenes[0]
    assert (scene.robots, scene.headings) == ({0: (0.1, 0.2)}, {0: 1.5})
    assert scene.routes[0][1:].tolist() == [[0.5, 0.5], [1.0, -0.8]]
    assert scene.plans[0].tolist() == [[-1.3, -0.6]]


def test_the_line_to_a_target_is_the_way_that_the_agent_then_takes():
    tape = Tape(make(load_scenario("river", {"events": []})))
    play_greedy(tape)
    bends = 0
    for time in np.arange(0.5, tape.duration - 2, 0.5):
        now, later = tape.at(time), tape.at(time + 1.5)
        for agent, route in now.routes.items():
            if now.state.agent_task[agent] == later.state.agent_task[agent]:
                legs = np.diff(route, axis=0)
                offsets = later.state.agent_xy[agent] - route[:-1]
                along = np.clip((offsets * legs).sum(1) / (legs**2).sum(1), 0, 1)
                assert np.hypot(*(offsets - along[:, None] * legs).T).min() < 0.02
                bends += len(route) > 2
    assert bends > 20
