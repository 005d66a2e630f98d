"""Whatever happens to a cache costs only time."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sar_gym.compiled.jit import COMPILED
from sar_gym.io import cache

SOURCE = """
from sar_gym.compiled.jit import kernel

@kernel
def add(number):
    return number + 1234567
"""
CONSTANT = (1234567).to_bytes(4, "little")
DAMAGE = {
    "empty": lambda content: b"",
    "half": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    "noise": lambda content: content[:40] + np.random.default_rng(0).bytes(len(content) - 40),
    "one bit": lambda content: content[:-60] + bytes([content[-60] ^ 1]) + content[-59:],
}
compiled = pytest.mark.skipif(not COMPILED, reason="there is no cache without numba")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls the kernel as a new process would. Returns whether it had to be compiled."""
    monkeypatch.setattr("numba.core.config.CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "adding.py").write_text(SOURCE)

    def run(number=1):
        sys.modules.pop("adding", None)
        add = __import__("adding").add
        assert add(number) == number + 1234567
        return bool(add.stats.cache_misses)

    yield run
    del sys.modules["adding"]


@compiled
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_made_again_once(damage, suffix, run, tmp_path):
    run()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [run(), run()] == [True, False]


@compiled
def test_changed_machine_code_is_not_run(run, tmp_path):
    run()
    (path,) = tmp_path.rglob("*.nbc")
    assert CONSTANT in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(CONSTANT, (7654321).to_bytes(4, "little")))
    assert [run(), run()] == [True, False]


@compiled
def test_one_signature_never_gets_anothers_code(run, tmp_path):
    """As when two processes find no index, and one writes it last but its code first."""
    run(1)
    (index,) = tmp_path.rglob("*.nbi")
    of_integers = index.read_bytes()
    index.unlink()
    run(0.5)
    index.write_bytes(of_integers)
    assert [run(1), run(1)] == [True, False]


@compiled
@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_full_disk_costs_only_time(suffix, run, monkeypatch):
    def replace(draft, path, real=os.replace):
        if str(path).endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        real(draft, path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        assert [run(), run()] == [True, True]
    assert [run(), run()] == [True, False]


@compiled
def test_many_processes_rebuild_it_at_once(run, tmp_path):
    run()
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"")
    commands = [[sys.executable, "-c", f"import adding; print(adding.add({n}))"] for n in (1, 0.5)]
    processes = [subprocess.Popen(c, cwd=tmp_path, stdout=subprocess.PIPE) for c in commands * 2]
    assert [float(each.communicate()[0]) for each in processes] == [1234568, 1234567.5] * 2
    run(), run(0.5)
    assert [run(), run(0.5)] == [False, False]


def test_arrays_that_meet_a_full_disk_leave_nothing_behind(tmp_path, monkeypatch):
    def savez(path, **_):
        path.write_bytes(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setenv("SAR_GYM_CACHE", str(tmp_path))
    monkeypatch.setattr(np, "savez", savez)
    cache.remember("a", {"x": np.ones(9)})
    assert list(tmp_path.iterdir()) == []


def test_writers_with_one_process_id_do_not_share_a_draft(tmp_path, monkeypatch):
    drafts, real = [], np.savez
    monkeypatch.setenv("SAR_GYM_CACHE", str(tmp_path))
    monkeypatch.setattr(
        np, "savez", lambda path, **arrays: (drafts.append(path), real(path, **arrays))
    )
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(cache.remember, "aaaa", [{"x": np.ones(9999)}] * 4))
    assert len(set(drafts)) == 4
    assert cache.recall("a", ["x"])[0].sum() == 9999
