import random
import threading

import imageio.v3 as iio
import numpy as np
import pytest
import tomllib

from benchmarks import Comparison, compare
from benchmarks.lower_bound import lower_bound
from benchmarks.results.records import Result
from planners import Planner
from sar_gym import SaREnv, load_scenario
from tests.benchmarks.commands import outcomes, refusal, rows, sar_gym

HOSTILE = r"=1+1 [red]$\nope$ <b>|"


def last_allowed(obs):
    return np.flatnonzero(obs["action_mask"])[-1]


def test_the_demo_prints_the_paper_beside_ours_and_runs_twice(home):
    demo = "bench --planners greedy,rhp10 --episodes 2 --jobs 1 --no-bound"
    first, again = sar_gym(demo), sar_gym(demo)
    assert first.out == again.out
    assert "4/4" in first.err
    assert again.err == ""
    for expected in ("Table 2", "(53.03)", "(0.761)", "only the ratios", "nodes"):
        assert expected in " ".join(first.out.split())
    (folder,) = (home / "results").iterdir()
    played = [(row["planner"], row["seed"]) for row in outcomes(folder)]
    assert played == [("greedy", "0"), ("greedy", "1"), ("rhp10", "0"), ("rhp10", "1")]
    greedy, rhp = np.reshape([float(row["makespan"]) for row in outcomes(folder)], (2, 2))
    ratio = float(rows(folder / "summary.csv")[1]["mean_ratio"])
    assert ratio == pytest.approx(rhp.mean() / greedy.mean())
    assert f"| rhp10 | {ratio:.3f} (" in (folder / "summary.md").read_text(encoding="utf-8")
    assert iio.imread(folder / "makespans.png").std() > 0


def test_a_changed_world_is_not_compared_with_the_paper():
    changed = load_scenario("paper", {"agents.drone.count": 4})
    assert "Table 2" not in repr(compare("greedy", changed, episodes=1, jobs=1, bound=False))


def test_robots_are_compared_with_table_3():
    played = (Result("paper", "greedy", 0, True, 50.0),)
    shown = repr(Comparison({"paper": load_scenario("paper")}, played, {}, backend="builtin"))
    assert "Table 3" in shown
    assert "(45.06)" in shown


def test_robots_take_part_and_have_no_bound():
    alone = load_scenario(
        "small",
        {
            "agents.ground": False,
            "agents.helicopter": False,
            "fires.wildfire": False,
            "victims.missing": {"at": [[-0.9, 0]]},
        },
    )
    plain, driven = (
        compare("greedy", alone, episodes=1, jobs=1, robots=r)["greedy"] for r in (None, "builtin")
    )
    assert plain.unfinished == driven.unfinished == 0
    assert plain.median != driven.median
    assert plain.gap > 0
    assert driven.gap is None


def test_a_planner_that_raises_fails_that_episode_alone(home):
    ran = sar_gym("bench --scenario small --planners mine:Raises --episodes 3 --jobs 1 --out out")
    assert ran.code == 0
    assert [row["finished"] for row in outcomes("out")] == ["True", "False", "True"]
    assert outcomes("out")[1]["makespan"] == "300.0"
    assert "mine:Raises  1      ValueError: no idea (mine.py, line" in ran.out
    assert 'raise ValueError("no idea")' in (home / "out/errors.log").read_text()


def test_functions_classes_and_planners_from_python():
    class Last(Planner):
        def act(self, obs):
            return last_allowed(obs)

    class Tires:
        steps = 0

        def act(self, obs):
            self.steps += 1
            return last_allowed(obs) if self.steps < 1000 else 0

    planners = {
        "f": last_allowed,
        "class": Last,
        "one": Tires(),
        "quits": exit,
        "far": lambda _: 99,
    }
    random.seed(1)
    before = random.getstate()
    comparison = compare(planners, "small", episodes=3, jobs=1, bound=False)
    assert comparison["f"].mean == comparison["class"].mean == comparison["one"].mean
    assert comparison["class"].mean_ratio.value == 1
    assert comparison["quits"].unfinished == comparison["far"].unfinished == 3
    assert planners["one"].steps == 0
    assert random.getstate() == before


def test_a_sweep_and_the_gap_to_the_bound():
    worlds = [load_scenario("small", {"victims.missing.count": count}) for count in (1, 4)]
    comparison = compare("greedy", worlds, episodes=2, seed=5, jobs=1)
    summary = comparison["greedy", "small (2)"]
    floor = np.mean([lower_bound(worlds[1], seed) for seed in (5, 6)])
    assert summary.gap == pytest.approx(summary.mean.value / floor - 1)
    assert f"{summary.gap:+.0%}" in comparison._repr_html_()
    with pytest.raises(KeyError, match="small"):
        comparison["greedy"]


def test_names_stay_text_everywhere(home):
    name = HOSTILE + "\x1b[2J\n"
    settings = {"planners": {name: last_allowed}, "scenario": {name: "small"}, "episodes": 1}
    comparison = compare(**settings, jobs=1, out="out", bound=False, progress=True)
    assert HOSTILE in repr(comparison)
    assert "\x1b" not in repr(comparison)
    assert "&lt;b&gt;|" in comparison._repr_html_()
    assert r"\[red\]\$\\nope\$ \<b\>\|" in comparison.to_markdown()
    for file in ("episodes.csv", "summary.csv"):
        (row,) = rows(home / "out" / file)
        assert row["planner"].startswith("'=")
        assert row["scenario"].startswith("'=")
    # As a formula, the name would have stopped the plot.
    assert comparison.plot()._repr_png_().startswith(b"\x89PNG")
    assert compare(**settings, jobs=1, out="out", bound=False).results == comparison.results


def test_a_planner_that_cannot_travel_is_told_to_stay():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="jobs=1"):
        compare(lambda obs: int(lock.locked()), "small", episodes=1, jobs=2, bound=False)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--episodes 0", "--episodes"),
        ("--episodes 99999999999", "episodes must be"),
        ("--jobs 0", "--jobs"),
        ("--scenario small,nowhere", "nowhere"),
        ("--out mine.py", "is a file"),
        ("--out mine.py/below", "mine.py"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(home, flags, cause):
    assert cause in refusal(f"bench --planners greedy {flags}")
    assert not (home / "results").exists()


def test_a_plain_dict_is_a_scenario_as_it_is_for_the_env():
    tables = {"extends": "small", "name": "short", "rules": {"time_limit": 90}}
    scenario = load_scenario(tables)
    whole = tomllib.loads(scenario.to_toml())
    assert scenario == SaREnv(tables).scenario == load_scenario(whole)
    assert load_scenario(tables, {"rules.time_limit": 70}).rules.time_limit == 70
    for given in (tables, whole, [tables], {"short": tables}):
        played = compare("greedy", given, episodes=1, jobs=1, bound=False)
        assert played.scenarios == {"short": scenario}
