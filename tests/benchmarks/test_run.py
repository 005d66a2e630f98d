import json
import subprocess
import sys

import imageio.v3 as iio
import pytest

from tests.benchmarks.commands import refusal, rows, sar_gym

SHORT = "run --scenario small --planner greedy --set rules.time_limit=1"


def imports_of(command):
    child = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "benchmarks", *command.split()],
        capture_output=True,
        text=True,
    )
    return child, {line.rpartition("|")[2].strip() for line in child.stderr.splitlines()}


def test_a_run_on_paper_imports_neither_numbas_compiler_nor_the_bulk_of_scipy():
    sar_gym(command := "run --set rules.time_limit=1")  # fills the cache
    child, imported = imports_of(command)
    assert "ran out of time" in child.stdout
    assert not imported & {"numba.np.arraymath", "scipy._lib._array_api", "matplotlib"}


def test_help_imports_nothing_heavy():
    child, imported = imports_of("--help")
    assert "typer" in imported
    assert not imported & {"numpy", "gymnasium", "sar_gym", "planners", "rich", "pydantic"}
    assert all(f"  {command} " in child.stdout for command in ("run", "bench", "speed"))


def test_json_is_one_object_whatever_the_planner_prints(home):
    ran = sar_gym("run --scenario small --seed 4 --json --planner mine:Mine:note=hello")
    outcome = json.loads(ran.out)
    assert (outcome["planner"], outcome["seed"]) == ("mine:Mine:note=hello", 4)
    assert outcome["finished"] is True
    assert outcome["counters"] == {"calls": outcome["steps"]}
    assert "hello" in ran.err


def test_run_repeats_an_episode_of_bench(home):
    sar_gym("bench --scenario small --planners random,mine:lucky --episodes 2 --jobs 1 --out out")
    for row in rows("out/episodes.csv"):
        ran = sar_gym(
            "run --scenario small --json --seed", row["seed"], "--planner", row["planner"]
        )
        assert json.loads(ran.out)["makespan"] == float(row["makespan"])


def test_set_changes_the_world_and_may_be_repeated():
    ran = sar_gym(SHORT, "--set", "victims.missing.count=5")
    assert "greedy on small, seed 0: ran out of time at 1.00 s" in ran.out
    assert "5 found" in ran.out


def test_jobs_are_counted_where_there_are_any():
    jobs = ["--set", "jobs.shoring={ count = 2, duration = 1 }"]
    assert "jobs" not in sar_gym(SHORT).out + sar_gym(SHORT, "--json").out
    assert "  jobs: 0 of 2 done\n" in sar_gym(SHORT, *jobs).out
    outcome = json.loads(sar_gym("run --scenario small --planner greedy --json", *jobs).out)
    assert (outcome["jobs"], outcome["jobs_done"]) == (2, 2)


def test_a_planner_that_raises_shows_its_author_where(home):
    ran = sar_gym("run --scenario small --planner mine:Raises --seed 1")
    assert ran.code == 1
    assert 'raise ValueError("no idea")' in ran.err
    assert "mine:Raises failed on seed 1" in ran.err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--scenario papr", "paper"),
        ("--seed -1", "--seed"),
        ("--set agents.ground.cuont=4", "count"),
        ("--set agents", "agents"),
        ("--versus gredy", "greedy"),
        ("--video film.avi", ".mp4"),
        ("--video nowhere/film.mp4", "no folder"),
        ("--video film.gif --speed 0", "speed"),
        ("--timeline chart.doc", ".png"),
        ("--team-view", "--watch or --video"),
        ("--backend gazebo", "gazebo"),
    ],
)
def test_a_mistake_exits_2_with_its_cause(home, flags, cause):
    assert cause in refusal(f"{SHORT} {flags}")
    assert [path.name for path in home.iterdir()] == ["mine.py"]


def test_two_planners_side_by_side(home):
    ran = sar_gym(f"{SHORT} --versus mine:lucky --video a.gif --timeline a.png --width 320 --json")
    assert json.loads(ran.out)["versus"]["planner"] == "mine:lucky"
    film = iio.imread("a.gif", index=None)
    assert film.shape[2] >= 2 * 320
    assert (film[0] != film[-1]).any()
    assert iio.imread("a.png").std() > 0


def test_a_failed_run_leaves_an_older_film_alone(home):
    (home / "a.gif").write_text("older")
    assert sar_gym("run --scenario small --planner mine:Raises --seed 1 --video a.gif").code == 1
    assert (home / "a.gif").read_text() == "older"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_watch_without_a_screen_points_to_video(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"):
        monkeypatch.delenv(name, raising=False)
    assert "--video" in refusal(f"{SHORT} --watch")


@pytest.mark.parametrize("flag", ["--watch", "--video film.mp4"])
def test_the_demos_install_says_how_to_get_pictures(home, monkeypatch, flag):
    monkeypatch.setitem(sys.modules, "pygame", None)
    assert "make install" in refusal(f"run --planner greedy {flag}")


def test_robots_report_their_safety():
    outcome = json.loads(sar_gym(f"{SHORT} --robots --json").out)
    assert outcome["robots"]["collisions"] == 0
