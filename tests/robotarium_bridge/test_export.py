import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import robotarium_bridge.barrier
from benchmarks.cli import main
from planners import PLANNERS
from tests.robotarium_bridge.floors import short_scenario

ABSENT = ["gymnasium", "numba", "pygame", "pulp", "zmq", "pydantic", "tomllib"]
OURS = ["sar_gym", "planners", "robotarium_bridge", "benchmarks"]
QUICK = {"fires.wildfire.water": 3.0, "victims.missing.count": 1}

OWN_PLANNER = """
from pathlib import Path

from planners import Planner
from planners.greedy import Greedy
from sar_gym import TASK


class Mine(Planner):
    def __init__(self, briefing, weights=None):
        super().__init__(briefing)
        assert Path(weights).read_text() == "heavy" and TASK.travel
        self.greedy = Greedy(briefing)

    def act(self, observation):
        return self.greedy.act(observation)
"""


def export(folder, *flags):
    """The exit status of `sar-gym robotarium export`."""
    with pytest.raises(SystemExit) as ended:
        main(["robotarium", "export", str(folder), *flags])
    return ended.value.code


def on_the_server(folder, *arguments):
    """Run Python in the folder with only the server's libraries."""
    site = folder.with_name("site")
    site.mkdir(exist_ok=True)
    hide = f"import sys\nsys.modules.update(dict.fromkeys({ABSENT + OURS}))\n"
    (site / "sitecustomize.py").write_text(hide)
    environment = os.environ | {"PYTHONPATH": str(site), "MPLBACKEND": "Agg"}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def mission(tmp_path):
    path = tmp_path / "quick.toml"
    path.write_text(short_scenario(**QUICK).to_toml())
    return ["--scenario", str(path), "--seed", "10000"]


def test_the_upload_runs_to_the_end_on_the_servers_libraries(tmp_path, mission):
    folder = tmp_path / "upload"
    assert export(folder, *mission) == 0
    assert {path.suffix for path in folder.iterdir()} == {".py"}
    said = on_the_server(folder, "main.py", "--speed", "10").stdout
    outcome = json.loads((folder / "outcome.json").read_text())
    assert outcome["finished"]
    assert outcome["scheduler"]["scheduled_tasks"] > 0
    assert np.load(folder / "makespan.npy") == outcome["makespan"]
    assert f"makespan {outcome['makespan']:.2f} s" in said
    assert "No errors in your simulation" in said


def test_an_own_planner_travels_with_its_weights(tmp_path, mission):
    (tmp_path / "mine.py").write_text(OWN_PLANNER)
    (tmp_path / "w.txt").write_text("heavy")
    folder, planner = tmp_path / "upload", f"{tmp_path}/mine.py:Mine:weights={tmp_path}/w.txt"
    assert export(folder, "--planner", planner, *mission) == 0
    (tmp_path / "w.txt").unlink()
    assert {path.suffix for path in folder.iterdir()} == {".py", ".npy"}
    on_the_server(folder, "main.py", "--speed", "10", "--no-figure")
    assert json.loads((folder / "outcome.json").read_text())["scheduler"]["scheduled_tasks"] > 0


def test_an_own_planner_may_import_from_modules_that_have_moved(tmp_path):
    moved = "from planners.replanner import Replanner\nfrom sar_gym.briefing import Briefing\n"
    (tmp_path / "mine.py").write_text(
        moved + "from sar_gym.world.columns import AGENT" + OWN_PLANNER
    )
    folder = tmp_path / "upload"
    (tmp_path / "w.txt").write_text("heavy")
    assert export(folder, "--planner", f"{tmp_path}/mine.py:Mine:weights={tmp_path}/w.txt") == 0
    script = "import main, own_planner; print(own_planner.Briefing.__module__)"
    assert on_the_server(folder, "-c", script).stdout == "sar_gym__model__briefing\n"


@pytest.mark.parametrize("planner", sorted(set(PLANNERS) - {"milp", "rhp", "greedy", "random"}))
def test_every_other_planner_decides_on_the_servers_libraries(tmp_path, mission, planner):
    folder = tmp_path / "upload"
    assert export(folder, "--planner", planner, *mission) == 0
    script = (
        "import pathlib, main, robotarium_bridge__upload__testbed as testbed\n"
        "files = testbed.unpack(main.FILES, pathlib.Path())\n"
        "world = testbed.World(main.SCENARIO)\n"
        "planner = main.PLANNER(world.briefing, **main.OPTIONS, **files)\n"
        "observation = world.reset(0)\n"
        "while world.time == 0:\n"
        "    observation = world.step(planner.act(observation))\n"
        "print(world.snapshot().agent_task.any())"
    )
    assert on_the_server(folder, "-c", script).stdout == "True\n"


def test_only_the_imports_differ_from_the_packages_source(tmp_path):
    def without_imports(path):
        body = ast.parse(Path(path).read_text()).body
        return [ast.dump(node) for node in body if not isinstance(node, ast.ImportFrom)]

    export(tmp_path, "--planner", "greedy")
    exported = without_imports(tmp_path / "robotarium_bridge__barrier.py")
    assert exported == without_imports(robotarium_bridge.barrier.__file__)


def test_a_search_gets_a_deadline(tmp_path):
    export(tmp_path, "--planner", "rhp10")
    assert "OPTIONS = {'depth': 10, 'deadline': 0.2}" in (tmp_path / "main.py").read_text()


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--planner", "milp"], "which the Robotarium's server does not have"),
        (["--scenario", "large"], "does not fit the Robotarium"),
        (["--set", "rules.time_limit=1000"], "the testbed allows 900 s"),
        (["--planner", "rhp10:depht=3"], "no option 'depht'"),
    ],
)
def test_what_cannot_run_there_is_refused_and_nothing_is_written(tmp_path, capsys, flags, reason):
    assert export(tmp_path / "upload", *flags) == 2
    assert reason in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_folder_in_use_is_left_alone(tmp_path, capsys):
    (tmp_path / "main.py").write_text("mine")
    assert export(tmp_path, "--planner", "greedy") == 2
    assert "is in use" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
