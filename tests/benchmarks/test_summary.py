import statistics

import numpy as np
import pytest
import scipy.stats

from benchmarks.results.records import Result
from benchmarks.results.summary import summarize


def results(makespans, **fields):
    return [Result("s", "p", seed, m < 300, m, **fields) for seed, m in enumerate(makespans)]


def test_unfinished_episodes_stay_in_every_figure():
    ours, theirs = [10.0, 20.0, 300.0, 30.0], [20.0, 40.0, 60.0, 80.0]
    bounds = {("s", seed): 45.0 for seed in range(4)}
    summary = summarize(results(ours), results(theirs), bounds)
    assert (summary.episodes, summary.unfinished) == (4, 1)
    assert (summary.mean.value, summary.median) == (90, 25)
    assert summary.sd == pytest.approx(statistics.stdev(ours))
    assert (summary.mean_ratio.value, summary.median_ratio.value) == (90 / 50, 25 / 50)
    assert summary.gap == 1


def test_pairing_goes_by_seed_and_cancels_the_luck_of_the_world():
    theirs = np.random.default_rng(0).uniform(20, 100, 30)
    summary = summarize(results(theirs[:20] / 2)[::-1], results(theirs), {})
    assert summary.mean_ratio == pytest.approx((0.5, 0.5, 0.5))
    assert summary.median_ratio == pytest.approx((0.5, 0.5, 0.5))


def test_the_interval_is_scipys_and_repeats():
    ours, theirs = np.random.default_rng(1).uniform(20, 100, (2, 150))
    expected = scipy.stats.bootstrap(
        (ours, theirs),
        lambda a, b, axis: a.mean(axis) / b.mean(axis),
        paired=True,
        method="percentile",
        random_state=5,
    ).confidence_interval
    first, again = (summarize(results(ours), results(theirs), {}) for _ in range(2))
    assert first.mean_ratio[1:] == pytest.approx(expected, abs=0.006)
    assert first == again


def test_one_episode_has_no_spread_and_a_missing_bound_no_gap():
    summary = summarize(results([10.0]), results([20.0]), {})
    assert (summary.sd, summary.gap, summary.mean_ratio) == (None, None, (0.5, None, None))


def test_an_episode_that_raised_does_not_flatter_the_planning_time():
    played = results([10.0, 10.0], planning_time=2.0, counters={"nodes": 8})
    summary = summarize([*played, Result("s", "p", 2, False, 300.0, error="no")], [], {})
    assert (summary.planning_time, summary.counters) == (2, {"nodes": 8})
