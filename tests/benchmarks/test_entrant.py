import json
import sys

import pytest

from benchmarks.episodes.spec import parse_planner
from sar_gym import SaREnv
from tests.benchmarks.commands import refusal, sar_gym

WAITS = "def act(obs):\n    return 0\n"


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        (" rhp10 ", "rhp10", {}),
        ("rhp10:nodes=5000:deadline=0.5", "rhp10", {"nodes": 5000, "deadline": 0.5}),
        ("rhp:a=lp:b=false:c=None", "rhp", {"a": "lp", "b": False, "c": None}),
        ("learned:runs/lr=0.1/best.npz", "learned:runs/lr=0.1/best.npz", {}),
        (r"learned:C:\runs\best.npz:x=1", r"learned:C:\runs\best.npz", {"x": 1}),
        ("my.module:Mine:x=-1", "my.module:Mine", {"x": -1}),
    ],
)
def test_options_follow_colons(text, name, options):
    spec = parse_planner(text)
    assert (spec.label, spec.name, spec.options) == (text.strip(), name, options)


@pytest.mark.parametrize(
    ("planners", "cause"),
    [
        ("gredy", "Did you mean 'greedy'"),
        ("greedy,nodes=5", "Options follow a colon"),
        ("rhp10:5000", "Options follow a colon"),
        ("greedy:nodes=5", "no option 'nodes'"),
        ("rhp:depth=1:depth=2", "twice"),
        ("random:seed=1", "each episode seeds its planner"),
        ("greedy,greedy", "Two planners are called greedy"),
        (",", "at least one planner"),
        ("nowhere:Mine", "no module 'nowhere'"),
        ("nowhere.py:Mine", "no file"),
        ("mine:Yours", "no class or function 'Yours'"),
        ("mine:Path", "no method act"),
        ("mine:Mine:colour=red", "'colour'"),
        ("mine:lucky:colour=red", "'colour'"),
        ("broken:act", "SyntaxError"),
        ("needy:act", "No module named 'absent_package' (needy.py, line 1)"),
    ],
)
def test_a_bad_planner_is_refused_before_anything_is_written(home, planners, cause):
    (home / "broken.py").write_text("def act(:\n")
    (home / "needy.py").write_text("import absent_package\n")
    assert cause in refusal("bench --scenario small --out out --planners", planners)
    assert not (home / "out").exists()


@pytest.mark.parametrize(
    ("file", "planner"),
    [
        ("code.py", "code:act"),  # the name of a standard module
        ("planners/waits.py", "planners.waits:act"),  # the name of one of ours
        ("lab_package/waits.py", "lab_package.waits:act"),
        ("my plans/waits.py", "my plans/waits.py:act"),
    ],
)
def test_the_users_file_is_found_wherever_it_lies(home, file, planner):
    (home / file).parent.mkdir(exist_ok=True)
    (home / file).write_text(WAITS)
    ran = sar_gym("run --json --scenario small --set rules.time_limit=3 --planner", planner)
    assert json.loads(ran.out)["makespan"] == 3
    assert str(home) not in str(getattr(sys.modules.get("code"), "__file__", ""))


def test_a_file_may_import_its_neighbours_and_an_edit_is_seen(home):
    (home / "lab_neighbour.py").write_text("ACTION = 5\n")
    (home / "edited.py").write_text("from lab_neighbour import ACTION\nact = lambda obs: ACTION\n")
    env = SaREnv("small")
    assert parse_planner("edited:act").build(env).act({}) == 5
    (home / "edited.py").write_text(WAITS)
    assert parse_planner("edited:act").build(env).act({}) == 0
