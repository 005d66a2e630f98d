import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from benchmarks import play
from planners import make_planner
from planners.lookahead import coverage
from planners.lookahead.coverage import mark_seen, new_coverage, sum_seen
from planners.lookahead.sweep import mean_around
from sar_gym import Happening, SaREnv, load_scenario
from tests.worlds import lone


def searchers(scenario, seed=0):
    env = SaREnv(scenario)
    assert play(env, make_planner("rhp10", env), seed).finished
    sectors = env.briefing.actions.sectors
    return [e for e in env.log if e.what == Happening.GIVEN and e.action in sectors]


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.uncompiled), *range(1, 8)])
def test_a_leg_sees_the_area_of_its_swath_once(seed):
    frame, _, unseen = new_coverage(SaREnv("blind").briefing)
    rng, areas, seen = np.random.default_rng(seed), np.full_like(unseen, frame.cell**2), np.zeros(1)
    legs = np.append(rng.uniform(-0.6, 0.6, 4), sight := rng.uniform(0.1, 0.3))[None]
    sum_seen(frame, unseen, areas, legs, seen)
    length = np.hypot(*(legs[0, 2:4] - legs[0, :2]))
    assert seen[0] == pytest.approx(2 * sight * length + np.pi * sight**2, rel=0.02)
    mark_seen(frame, unseen, legs)
    assert ((1 - unseen) * areas).sum() == pytest.approx(seen[0])
    sum_seen(frame, unseen, areas, legs, seen)
    assert seen[0] == 0


def test_the_prior_is_even_over_the_region_and_nothing_outside():
    frame, prior, _ = new_coverage(SaREnv("blind").briefing)
    assert prior.sum() == pytest.approx(1)
    assert prior.max() == pytest.approx(frame.cell**2 / (2.3 * 1.8), rel=1e-3)
    assert prior[:, : round(0.8 / frame.cell)].sum() < 1e-6


def test_scouts_use_what_they_see_between_the_sectors():
    env = SaREnv("blind")
    times = []
    for seed in range(10_000, 10_010):
        play(env, make_planner("rhp0", env), seed)
        times.append(max(entry.time for entry in env.log if entry.what == Happening.FOUND))
    # From centre to centre, two drones at 0.4 m/s need 30 s for the region's 120 sectors.
    assert np.mean(times) < 27


def test_the_search_begins_where_the_likelihood_is():
    likelihood = {"around": [1.0, 0.5], "median": 0.15}
    scenario = lone({"sight": 0.3}, victims={"count": 3, "likelihood": likelihood})
    first = searchers(scenario)[0]
    assert np.hypot(first.x - 1.0, first.y - 0.5) < 0.6


def test_an_idle_carrier_helps_a_slow_scout():
    scout = {"count": 1, "sight": 0.35, "speed": 0.02}
    scenario = lone({"sight": 0.35}, agents={"drone": scout}, victims={"at": [[1.4, 0.8]]})
    assert {entry.agent for entry in searchers(scenario)} == {0, 1}


def test_a_planner_that_is_not_reset_still_finds_everyone():
    env = SaREnv(load_scenario("blind"))
    planner = make_planner("rhp0", env)
    for seed in range(2):
        observation, info = env.reset(seed=seed)
        while info["agent"] >= 0:
            observation, _, terminated, _, info = env.step(planner.act(observation))
        assert terminated


@pytest.mark.skipif(not coverage.COMPILED, reason="it compares the two")
def test_plain_python_sees_to_the_bit_what_compiled_code_does(monkeypatch):
    frame, worth, unseen = new_coverage(SaREnv("blind").briefing)
    legs = np.random.default_rng(0).uniform([-2, -2, -2, -2, 0.1], [2, 2, 2, 2, 0.3], (40, 5))
    legs[5, 2:4], legs[6, :4] = legs[5, :2], 50  # one stands still, and one is off the map

    def seen_by(mark, add_up):
        left, sums = unseen.copy(), np.ones(len(legs))
        mark(frame, left, legs[:5])
        add_up(frame, left, worth, legs, sums)
        return left.tolist(), sums.tolist()

    compiled = seen_by(mark_seen, sum_seen)
    monkeypatch.setattr(coverage, "COMPILED", False)
    assert seen_by(mark_seen.py_func, sum_seen.py_func) == compiled
    assert np.count_nonzero(compiled[1]) > 10


@pytest.mark.parametrize("reach", [0, 1, 4, 30])
def test_the_mean_around_a_cell_is_scipys(reach):
    cells = np.random.default_rng(reach).random((13, 21)) ** 5
    expected = uniform_filter(cells, 2 * reach + 1, mode="constant")
    assert mean_around(cells, reach) == pytest.approx(expected, abs=1e-15)
