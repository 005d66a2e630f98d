import numpy as np
import pytest
from PIL import Image

from sar_gym.render import plot_timeline
from sar_gym.render.timeline import trips
from tests.sar_gym.render.stage import ERRAND, make, play_greedy


def test_curves_and_bars_agree_with_the_states_of_the_episode():
    env, states = make("river"), []
    env.unwrapped.on_tick.append(lambda: states.append(env.unwrapped.snapshot()))
    play_greedy(env)
    curves, gantt = plot_timeline(env).axes
    lines = {line.get_label(): line.get_data() for line in curves.lines}
    all_trips = trips(env.unwrapped.log, states[-1].time)
    for state in states[::7]:
        shown = {
            label: counts[np.searchsorted(times, state.time, "right") - 1]
            for label, (times, counts) in lines.items()
            if not label.startswith("_")
        }
        assert shown == {
            "fires burning": np.count_nonzero(state.fire_health),
            "victims found": np.count_nonzero(state.victim_status),
            "victims saved": np.count_nonzero(state.victim_status == 3),
        }
        if state is not states[-1]:
            busy = {t.agent: t.action for t in all_trips if t.start < state.time < t.end}
            assert busy == {agent: task for agent, task in enumerate(state.agent_task) if task}
    assert sum(len(bars.get_paths()) for bars in gantt.collections) == len(all_trips)
    assert {line.get_label() for line in gantt.lines} >= {"failed", "joined"}


def test_a_bar_spans_its_trip_in_its_agents_row():
    env = make(ERRAND)
    makespan = play_greedy(env).makespan
    _, gantt = plot_timeline(env).axes
    ((label, bar),) = [(b.get_label(), p) for b in gantt.collections for p in b.get_paths()]
    assert label == "to a fire"
    assert bar.get_extents().extents == pytest.approx((0, -0.4, makespan, 0.4))
    assert [text.get_text() for text in gantt.get_yticklabels()] == ["helicopter 0"]


def test_several_episodes_share_a_time_scale_and_are_saved(tmp_path):
    envs = {"whole": make(ERRAND), "cut $hort^$": make(ERRAND, time_limit=2)}
    for env in envs.values():
        play_greedy(env)
    figure = plot_timeline(envs, tmp_path / "two.png")
    assert figure.axes[1].get_title("left") == "cut $hort^$: unfinished at 2.0 s"
    assert figure.axes[0].get_xlim() == figure.axes[1].get_xlim()
    assert [Image.open(path).format for path in tmp_path.iterdir()] == ["PNG"]


def test_an_env_that_has_played_nothing_is_refused():
    env = make(ERRAND)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="play an episode"):
        plot_timeline(env)
