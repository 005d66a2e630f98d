import os
import subprocess
import sys

import pytest

from sar_gym.compiled.jit import COMPILED

CALLER = """
from sar_gym.compiled.jit import kernel
from mine.callee import constant

@kernel
def answer():
    return constant()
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
