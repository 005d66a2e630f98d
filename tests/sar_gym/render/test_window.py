"""The real window, on a virtual X screen, worked by key presses."""

import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from PIL import ImageGrab

from sar_gym.render import Tape, Watch, WindowClosed, replay
from sar_gym.render.drawing import styles
from tests.sar_gym.render.stage import ERRAND, count, make, play_greedy, where

pytestmark = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)
PATIENCE = 60  # s; only a failing test waits this long
FOREST = (200, 224, 184)


@pytest.fixture(scope="module")
def server():
    listen, say = os.pipe()
    command = f"Xvfb -displayfd {say} -screen 0 1280x960x24 -nolisten tcp -noreset".split()
    with subprocess.Popen(command, pass_fds=[say], stderr=subprocess.DEVNULL) as xvfb:
        os.close(say)
        with os.fdopen(listen) as number:
            yield f":{number.readline().strip()}"
        xvfb.terminate()


@pytest.fixture
def pool(server, monkeypatch):
    """A thread for the episode, while the test plays the user."""
    monkeypatch.setenv("DISPLAY", server)
    for name in ("SDL_VIDEODRIVER", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with ThreadPoolExecutor(1) as pool:
        yield pool
        left = players()
        for player in left:
            player.kill()
    assert not left


def players():
    children = [c for c in psutil.Process().children() if c.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if "sar_gym.render.player" in child.cmdline()]


def xdotool(*words):
    """Works on our window, if it is there."""
    command = ["xdotool", "search", "--onlyvisible", "--class", "sar-gym", *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE).stdout.strip()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def title_becomes(words):
    until(lambda: xdotool("getwindowname") == f"sar-gym: {words}")


def press(*keys):
    xdotool("windowfocus", "--sync")
    subprocess.run(["xdotool", "key", *keys], check=False, timeout=PATIENCE)


def screen():
    return np.asarray(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]))


def forest_width():
    """In pixels. The legend's patch of forest is too low to count."""
    return (where(screen(), FOREST, 2).sum(axis=0) > 30).sum()


def test_keys_pause_step_change_speed_and_quit(pool):
    crawl = ERRAND.set("agents.helicopter.speed", 0.01)
    with Watch(make(crawl), width=480, speed=1) as env:
        world, episode = env.unwrapped.world, pool.submit(play_greedy, env)
        title_becomes("1× speed")
        press("Up", "Up", "Down")
        title_becomes("2× speed")
        press("space")
        title_becomes("paused")
        until(lambda: world.time >= env._window.wanted)  # the frame under way has been played
        paused_at = world.time
        press("Right", "Right", "Right")
        until(lambda: world.time > paused_at + 2.5 * 0.033)
        time.sleep(0.3)
        assert world.time == pytest.approx(paused_at + 3 * 0.033)
        press("space")
        until(lambda: world.time > paused_at + 1)
        press("q")
        with pytest.raises(WindowClosed):
            episode.result(PATIENCE)


def test_the_window_answers_while_nobody_steps_and_its_closing_spares_the_episode(pool):
    env = make("paper", "human", render_options={"width": 480})
    env.reset(seed=10000)
    assert env.render() is None
    until(lambda: count(screen(), styles.HIDDEN, 1) > 200)
    press("t")
    until(lambda: count(screen(), styles.HIDDEN, 1) < 20)
    press("Escape")
    until(lambda: not xdotool())
    assert play_greedy(env).info == play_greedy(make()).info
    env.close()


@pytest.mark.parametrize("closer", ["desktop", "program"])
def test_the_window_closes_cleanly(pool, capfd, closer):
    with make(ERRAND, "human", render_options={"width": 480, "speed": 1}) as env:
        env.reset(seed=0)
        title_becomes("1× speed")
        player = env.unwrapped._view._window._player
        if closer == "desktop":
            # SDL reads this as it does the close button, which a bare X server does not have.
            player.terminate()
            player.wait(PATIENCE)
            assert play_greedy(env).finished
    assert player.returncode == 0
    until(lambda: not xdotool())
    assert "Traceback" not in capfd.readouterr().err


def test_the_map_is_drawn_anew_to_fill_a_resized_window(pool):
    with make(ERRAND, "human", render_options={"width": 480}) as env:
        env.reset(seed=0)
        until(lambda: 230 < forest_width() <= 240)
        xdotool("windowmove", "%1", "0", "0", "windowsize", "%1", "1000", "900")
        until(lambda: 490 < forest_width() <= 500)


def test_a_replay_shows_both_and_stays_until_it_is_closed(pool):
    tapes = [Tape(make(ERRAND)), Tape(make(ERRAND))]
    for tape in tapes:
        play_greedy(tape)
    shown = pool.submit(replay, tapes, width=400, speed=10)
    title_becomes("over")
    until(lambda: forest_width() > 380)
    assert not shown.done()
    press("q")
    shown.result(PATIENCE)


def test_the_wheel_zooms_a_drag_pans_and_a_key_brings_the_whole_map_back(pool):
    def mouse(*words):
        subprocess.run(["xdotool", *words], check=True, timeout=PATIENCE)

    with make(ERRAND, "human", render_options={"width": 480}) as env:
        env.reset(seed=0)
        until(lambda: 230 < forest_width() <= 240)
        xdotool("windowmove", "--sync", "%1", "0", "0", "windowfocus", "--sync", "%1")
        mouse("mousemove", "300", "150", "sleep", "0.2", "click", "--repeat", "2", "4")
        until(lambda: 290 < forest_width() <= 300)  # twice as far from the pointer as it was
        mouse("mousedown", "1", "mousemove", "400", "150", "sleep", "0.2", "mouseup", "1")
        until(lambda: 190 < forest_width() <= 200)
        press("d")
        until(lambda: 270 < forest_width() <= 280)
        press("0")
        until(lambda: 230 < forest_width() <= 240)
