import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

from sar_gym.compiled import internals, jit
from sar_gym.compiled.jit import COMPILED

ROOT = Path(__file__).parents[2]
CALLER = """
from sar_gym.compiled.jit import kernel
from mine import callee

@kernel
def answer():
    return callee.constant()
"""
CALLEE = """
from sar_gym.compiled.jit import helper

@helper
def constant():
    return {}
"""


@pytest.mark.skipif(not COMPILED, reason="there is no cache without numba")
def test_the_cache_is_used_and_follows_an_edit_to_a_helper_in_another_file(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/caller.py").write_text(CALLER)

    def run(constant):
        (tmp_path / "mine/callee.py").write_text(CALLEE.format(constant))
        done = subprocess.run(
            [sys.executable, "-B", "-c", "from mine.caller import answer; print(answer())"],
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), "compiling" in done.stderr

    assert [run(1), run(1), run(22)] == [("1", True), ("1", False), ("22", True)]


@pytest.mark.parametrize(
    ("statement", "followed"),
    [
        ("from mine.deep.leaf import x", True),
        ("from mine.deep import other, leaf as renamed", True),
        ("import os, mine.deep.leaf as renamed", True),
        ("import mine.deep.leaf.inner", True),
        ("try:\n\tfrom mine.deep import leaf\nexcept ImportError: pass", True),
        ("if True: import os; from mine.deep import leaf", True),
        ("from mine.deep import (  # two (of them)\n    other,\n    leaf,\n)", True),
        ("from mine.deep \\\r\n    import other, \\\r\n    leaf", True),
        ("from .deep import leaf", True),
        ("from.deep.leaf import*", True),
        ("from . import passes_on", True),
        ("from mine.deep.sub import climbs", True),
        ("from mine.old_name import x", True),
        ("from mine import old_name", True),
        ("from mine.deep import other", False),
        ("# from ..... import leaf", False),
    ],
)
def test_the_key_follows_every_form_of_import(statement, followed, tmp_path, monkeypatch):
    files = {
        "top.py": statement,
        "passes_on/__init__.py": "from ..deep.leaf import x",
        "deep/other.py": "",
        "deep/sub/climbs.py": "from .. import leaf",
    }
    monkeypatch.setitem(jit.MOVED, "mine.old_name", "mine.deep.leaf")
    monkeypatch.setitem(sys.modules, "mine", type(sys)("mine"))
    sys.modules["mine"].__path__ = [str(tmp_path)]

    def key(leaf):
        for name, source in (files | {"deep/leaf.py": leaf}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(source.encode())
        jit._read.cache_clear()
        return jit.fingerprint.__wrapped__("mine.top")

    assert (key("x = 1") != key("x = 2")) == followed
    assert "mine.deep" not in sys.modules


def test_the_key_is_the_same_whatever_has_been_imported():
    code = "from sar_gym.compiled.jit import *; print(fingerprint('planners.learned.features'))"
    assert python(code).stdout == python(f"import planners.learned.features; {code}").stdout != ""


def test_one_module_holds_every_use_of_numbas_private_parts():
    public = {"numba", "numba.extending", "numba.njit", "numba.typeof", "numba.config"}
    public |= {"numba.extending.register_jitable"}
    private = {"overloads", "fndesc", "call_conv", "target_context", "_cache_file"}
    users = set()
    for package in ("sar_gym", "planners", "robotarium_bridge", "benchmarks"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                names = {ast.unparse(node)} if isinstance(node, ast.Attribute) else set()
                if isinstance(node, ast.Import | ast.ImportFrom):
                    base = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                    names = {base + alias.name for alias in node.names}
                ours = {name for name in names if name.split(".")[0] == "numba"}
                if ours - public or getattr(node, "attr", None) in private:
                    users.add(path.name)
    assert users == {"internals.py"}


def test_the_cure_names_the_numba_that_is_tested():
    assert f"numba=={internals.TESTED_NUMBA}\n" in (ROOT / "constraints.txt").read_text("utf-8")


def python(code, **settings):
    settings = os.environ | {"NUMBA_DISABLE_JIT": "0"} | settings
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)


# numba has loaded all that it needs itself before a stand-in takes a part away.
LATER_NUMBA = """
import sys, numba, numba.extending, numpy as np
numba.njit(lambda: 0)()
numba.__version__ = "9.9"
{}
from typing import NamedTuple
from benchmarks.episodes import episode
from sar_gym.compiled import internals, jit, link, reference, threads
class Pair(NamedTuple):
    a: int
    b: int
reference.pinned(Pair(1, 2))
jit.kernel(lambda pair: reference.by_reference(pair).a)(Pair(1, 2))
print(jit.kernel(lambda queues: threads.next_lot(queues, 0))(threads.partition(3, 1)))
"""


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['numba.core.typing.templates'] = None",
        "del numba.extending.lower_builtin",
        "numba.core.registry = None",
        "numba.core.cgutils = None",
    ],
)
def test_a_numba_that_has_moved_a_part_is_named_with_the_cure(change):
    done = python(LATER_NUMBA.format(change))
    last = done.stderr.splitlines()[-1]
    assert last.startswith("RuntimeError: sar-gym cannot compile with numba 9.9")
    assert f"numba=={internals.TESTED_NUMBA}" in last


def test_turning_compilation_off_is_a_cure():
    done = python(LATER_NUMBA.format("del numba.extending.lower_builtin"), NUMBA_DISABLE_JIT="1")
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(not COMPILED, reason="there are no addresses without numba")
def test_a_kernel_that_hides_its_address_is_refused_with_the_cure():
    class Kernel:
        def compile(self, signature):
            pass

    with pytest.raises(RuntimeError, match=r"overloads.*pip install numba=="):
        internals.address_of(Kernel(), 0)


def test_without_numbas_cache_classes_the_cache_is_numbas_own():
    done = python(LATER_NUMBA.format("sys.modules['numba.core.caching'] = None"))
    assert done.stdout == "(0, 3)\n", done.stderr


def test_without_numbas_events_it_compiles_unannounced():
    done = python(
        LATER_NUMBA.format("del numba.core.event; sys.modules['numba.core.event'] = None")
    )
    assert (done.stdout, done.stderr) == ("(0, 3)\n", "")


@pytest.mark.parametrize(("missing", "warned"), [("numba", False), ("llvmlite", True)])
def test_a_broken_numba_is_reported_and_an_absent_one_is_not(missing, warned):
    code = "from sar_gym.compiled.jit import COMPILED; print(COMPILED)"
    done = python(f"import sys; sys.modules[{missing!r}] = None; {code}")
    assert done.stdout == "False\n"
    assert ("numba is broken" in done.stderr) == warned
