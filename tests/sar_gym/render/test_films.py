"""Films are read back from disk."""

import gymnasium as gym
import imageio_ffmpeg
import numpy as np
import pytest

from sar_gym import load_scenario
from sar_gym.render import Film, Tape, save_film, video
from sar_gym.render.drawing.painter import GUTTER
from sar_gym.render.film import LAST_FRAME
from sar_gym.render.options import natural_speed
from tests.sar_gym.render.stage import ERRAND, make, play_greedy, where

PINK = (247, 92, 178)
WIDTH = 480  # px, so 150 to a metre


def read(path):
    reader = imageio_ffmpeg.read_frames(str(path))
    about = next(reader)
    shape = (*about["size"][::-1], 3)
    return [np.frombuffer(frame, np.uint8).reshape(shape) for frame in reader], about["fps"]


def helicopter_x(frame):
    """In pixels. Its line is only one pixel thick, so the columns of its body stand out."""
    return np.flatnonzero(where(frame[260:330], PINK, 45).sum(axis=0) > 4).mean()


def taped(scenario=ERRAND):
    tape = Tape(make(scenario))
    play_greedy(tape)
    return tape


@pytest.mark.parametrize(("name", "fps"), [("film.mp4", 30), ("it's a -film.GIF", 20)])
def test_time_runs_evenly_through_one_long_step(tmp_path, name, fps):
    with Film(make(ERRAND), tmp_path / name, width=WIDTH) as env:
        episode = play_greedy(env)
    frames, rate = read(tmp_path / name)
    assert (episode.steps, rate) == (1, fps)
    assert len(frames) / fps == pytest.approx(episode.makespan / 2 + LAST_FRAME, abs=2 / fps)
    xs = np.array([helicopter_x(frame) for frame in frames[2 : round(1.5 * fps)]])
    lead = xs - np.arange(len(xs)) * 2 / fps * 0.5 * 150  # on a steady 0.5 m/s at twice the speed
    assert lead == pytest.approx(np.median(lead), abs=4)  # a tick is 2.5 px
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_tape_gives_the_film_that_streaming_does(tmp_path):
    with Film(tape := Tape(make(ERRAND)), tmp_path / "live.gif", width=320, speed=8) as env:
        play_greedy(env)
    save_film([tape], tmp_path / "taped.gif", width=320, speed=8)
    assert (tmp_path / "live.gif").read_bytes() == (tmp_path / "taped.gif").read_bytes()


def test_side_by_side_runs_on_one_clock_until_both_are_done(tmp_path):
    tapes = [taped(), taped(ERRAND.set("agents.helicopter.speed", 0.25))]
    frames, fps = read(save_film(tapes, tmp_path / "two.mp4", width=WIDTH, speed=4, fps=10))
    assert len(frames) / fps == pytest.approx(tapes[1].duration / 4 + LAST_FRAME, abs=0.2)
    fast, slow = (
        helicopter_x(frames[7][:, left : left + WIDTH])
        - helicopter_x(frames[2][:, left:][:, :WIDTH])
        for left in (0, WIDTH + GUTTER)
    )
    assert (fast, slow) == pytest.approx((150, 75), abs=4)


def test_each_episode_follows_the_last(tmp_path):
    with Film(make(ERRAND), tmp_path / "film.mp4", width=320, speed=8, fps=10) as env:
        makespans = [play_greedy(env).makespan for _ in range(3)]
    frames, _ = read(tmp_path / "film.mp4")
    assert len(frames) / 10 == pytest.approx(sum(makespans) / 8 + 3 * LAST_FRAME, abs=0.3)


def test_the_pace_suits_the_map():
    paper = load_scenario("paper")
    slow = {f"agents.{name}.speed": 0.005 for name in paper.agents}
    assert (natural_speed(paper), natural_speed(load_scenario("paper", slow))) == (2, 200)


@pytest.mark.parametrize(
    ("name", "fps", "cause"),
    [("a.avi", None, r"\.mp4 or \.gif"), ("no/a.mp4", None, "no folder"), ("a.gif", 60, "fps")],
)
def test_a_film_that_cannot_be_written_is_refused_at_once(tmp_path, name, fps, cause):
    with pytest.raises(ValueError, match=cause):
        Film(make(ERRAND), tmp_path / name, fps=fps, width=320)
    assert not list(tmp_path.iterdir())


def test_a_failed_encoder_leaves_the_older_film(tmp_path, monkeypatch):
    monkeypatch.setattr(video, "_MP4", "-c:v no-such-codec draft.mp4")
    (path := tmp_path / "film.mp4").write_bytes(b"older")
    with pytest.raises(OSError, match="no-such-codec"):
        save_film([taped()], path, width=320)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"older")


def test_an_empty_tape_is_refused(tmp_path):
    with pytest.raises(ValueError, match="play an episode"):
        save_film([Tape(make(ERRAND))], tmp_path / "film.mp4")


def test_record_video_gives_a_frame_for_each_decision(tmp_path):
    pytest.importorskip("moviepy")
    env = make("small", "rgb_array", render_options={"width": 320})
    with gym.wrappers.RecordVideo(env, str(tmp_path / "films"), fps=10) as recorder:
        episode = play_greedy(recorder)
    frames, _ = read(next((tmp_path / "films").glob("*.mp4")))
    assert len(frames) == pytest.approx(episode.steps + 1, abs=1)
    assert np.abs(frames[-1].astype(int) - env.render()).mean() < 6
