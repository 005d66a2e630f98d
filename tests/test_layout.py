"""Imports run one way, folders are small, and the core needs only numpy and scipy."""

import ast
import graphlib
import importlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["sar_gym", "planners", "robotarium_bridge", "benchmarks"]
MOST_ENTRIES = 14
# All that a planner may import of sar_gym. The world and the env hold hidden state.
PUBLIC = ("model", "routing", "compiled", "io.options", "scenario.data", "scenario.model")
PUBLIC += ("io.install",)


def modules(root):
    """The file of each module, by name. A package's own code is `package.__init__`."""
    paths = sorted(path for layer in LAYERS for path in (root / layer).rglob("*.py"))
    return {".".join(path.relative_to(root).with_suffix("").parts): path for path in paths}


def imports(root):
    """Pairs of one of our modules and another that it imports, wherever in its file."""
    ours = modules(root)
    for module, path in ours.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                readings = [[alias.name] for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                readings = [[f"{node.module}.{alias.name}", node.module] for alias in node.names]
            else:
                continue
            for names in readings:
                if names[0].split(".")[0] in LAYERS:
                    found = [x for name in names for x in (name, f"{name}.__init__") if x in ours]
                    assert found, f"{module} imports {names[-1]}, which has moved or is gone"
                    yield module, found[0]


def circles(root):
    """For each package whose entries import each other in a circle, one such circle.

    An import counts between the two entries, modules or folders, at which the names part. So
    every circle of modules shows too, in the smallest package that holds it all.
    """
    graphs = defaultdict(lambda: defaultdict(set))
    for module, imported in imports(root):
        one, other = module.split("."), imported.split(".")
        depth = next((k for k in range(len(one)) if one[k] != other[k]), len(one) - 1)
        graphs[".".join(one[:depth])][one[depth]].add(other[depth])
    found = {}
    for package, graph in graphs.items():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            found[package] = set(error.args[1])
    return found


def test_no_imports_form_a_circle():
    assert circles(ROOT) == {}


@pytest.mark.parametrize(
    ("file", "code", "circle"),
    [
        ("low/a.py", "from sar_gym.low import b", None),
        ("low/b.py", "from sar_gym.low.a import A", {"sar_gym.low": {"a", "b"}}),
        ("low/b.py", "def f():\n    import sar_gym.low.a", {"sar_gym.low": {"a", "b"}}),
        ("low/b.py", "if TYPE_CHECKING:\n  from sar_gym.low import a", {"sar_gym.low": {"a", "b"}}),
        ("low/b.py", "from sar_gym.low import A", {"sar_gym.low": {"__init__", "a", "b"}}),
        ("low/b.py", "from sar_gym.low.b import B", {"sar_gym.low": {"b"}}),
        ("low/b.py", "from sar_gym.high.d import D", {"sar_gym": {"low", "high"}}),
    ],
)
def test_a_planted_circle_is_found(tmp_path, file, code, circle):
    sources = {
        "low/__init__.py": "from sar_gym.low.a import A",
        "low/a.py": "from sar_gym.low.b import B",
        "low/b.py": "import numpy",
        "high/c.py": "from sar_gym.low import A",
        "high/d.py": "",
    }
    for name, source in (sources | {file: code}).items():
        path = tmp_path / "sar_gym" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    assert circles(tmp_path) == (circle or {})


def test_no_package_imports_one_above_it():
    def height(module):
        return LAYERS.index(module.split(".")[0])

    assert [(one, other) for one, other in imports(ROOT) if height(other) > height(one)] == []


def test_planners_import_only_what_is_public():
    allowed = ("planners.", *(f"sar_gym.{part}." for part in PUBLIC))
    theirs = [pair for pair in imports(ROOT) if pair[0].startswith("planners.")]
    assert [pair for pair in theirs if not f"{pair[1]}.".startswith(allowed)] == []


def test_no_folder_has_too_many_entries():
    entries = defaultdict(set)
    for module in modules(ROOT):
        parts = module.split(".")
        for depth in range(1, len(parts)):
            entries["/".join(parts[:depth])] |= {parts[depth]} - {"__init__", "__main__"}
    assert {folder: names for folder, names in entries.items() if len(names) > MOST_ENTRIES} == {}


def python(code):
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_core_plays_the_same_episode_on_numpy_and_scipy_alone():
    from benchmarks import play
    from planners import make_planner
    from sar_gym import SaREnv, load_scenario

    scenario = load_scenario("small")
    alone = python(f"""
import sys
sys.modules.update(dict.fromkeys(["gymnasium", "numba", "pydantic", "pulp", "pygame", "tomllib"]))
from planners import make_planner
from sar_gym.scenario.model import *
from sar_gym.world.world import World
world = World({scenario!r})
planner, observation = make_planner("rhp3", world), world.reset(4)
while not (world.terminated or world.truncated):
    observation = world.step(planner.act(observation))
print(world.time)
""")
    env = SaREnv(scenario)
    assert float(alone) == play(env, make_planner("rhp3", env), 4).makespan < 60


def test_stepping_the_env_imports_nothing_heavy():
    loaded = python("""
import sys, gymnasium
env = gymnasium.make("sar_gym:SaREnv-v0")
env.reset(seed=0)
env.step(0)
print(sorted({"pygame", "matplotlib", "torch", "pulp", "planners"} & set(sys.modules)))
""")
    assert loaded == "[]"


@pytest.mark.parametrize("package", [*LAYERS, "sar_gym.scenario", "sar_gym.render"])
def test_each_public_name_is_there_and_is_offered_for_completion(package):
    module = importlib.import_module(package)
    assert all(hasattr(module, name) for name in module.__all__)
    assert set(module.__all__) <= set(dir(module))
