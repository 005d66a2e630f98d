import numpy as np
import pytest

from benchmarks.episodes.spec import to_specs
from benchmarks.optimum.distance import EXACT, Distances, measure_distances
from benchmarks.optimum.scaling import measure_scaling
from tests.benchmarks.commands import refusal, sar_gym


def test_in_the_model_no_episode_is_below_the_optimum():
    specs = to_specs(["greedy", "random", "rhp", EXACT])
    found = Distances.of(measure_distances(specs, range(10000, 10010)))
    for times in found.in_model.values():
        assert (times >= found.optimum * (1 - 1e-6)).all()
    assert found.in_model[EXACT] == pytest.approx(found.optimum)
    assert found.in_model["greedy"].mean() > 1.2 * found.optimum.mean()
    assert np.array_equal(found.in_world[EXACT], found.replayed)
    assert (found.bound <= found.replayed).all()


def test_the_exact_model_drops_out_once_it_fails_to_prove():
    first, second = measure_scaling([4, 5], range(10000, 10001), deadline=1e-9)
    assert (first.gaps, len(first.rhp)) == ([1.0], 1)
    assert (second.milp, len(second.rhp), second.fires) == ([], 1, 2)


def test_the_command_prints_both_tables_and_draws(tmp_path):
    line = "optimum --planners greedy,milp --episodes 2 --victims 3,2 --repeats 1 --markdown --plot"
    ran = sar_gym(line, tmp_path / "scaling.png")
    rows = [line.strip("| ").split(" | ") for line in ran.out.splitlines() if "|" in line]
    cells = {row[0]: row[1:] for row in rows}
    assert ran.code == 0
    assert cells["milp"][:4] == [cells["the optimum"][0], "+0.0%", "+0%", "2 of 2"]
    assert cells["2"][3] == cells["3"][3] == "1 of 1"
    assert int(cells["2"][1]) < int(cells["3"][1])
    assert (tmp_path / "scaling.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--only speed", "distance, scaling"),
        ("--victims 2,x", "--victims"),
        ("--victims 0", "--victims"),
        ("--deadline nan", "--deadline"),
        ("--plot nowhere/scaling.png", "no folder"),
        ("--only distance --plot scaling.png", "--only"),
        ("--planners gredy", "greedy"),
    ],
)
def test_a_mistake_is_refused_before_any_work(flags, words):
    assert words in refusal(f"optimum {flags}")
