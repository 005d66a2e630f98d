"""A message about a missing library gives a command that works, and asks no index for sar-gym."""

import json
import re
import shlex
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest

from sar_gym.io import install
from sar_gym.io.install import install_command, pip_install

ROOT = Path(__file__).parents[2]
METADATA = """Name: sar-gym
Requires-Dist: numpy>=2.0
Requires-Dist: rasterio>=1.4; extra == 'maps'
Requires-Dist: dask[distributed]>=2024.8; extra == 'cluster'
"""
GIT = {"vcs_info": {"vcs": "git", "commit_id": "abc123"}}


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Makes this a copy that came from the given origin, and gives pip's arguments for `maps`."""
    (tmp_path / "METADATA").write_text(METADATA)
    monkeypatch.setattr(install, "_ROOT", tmp_path)
    monkeypatch.setattr(metadata, "distribution", lambda _: metadata.PathDistribution(tmp_path))

    def arguments(origin):
        if origin is not None:
            (tmp_path / "direct_url.json").write_text(json.dumps(origin))
        words = shlex.split(install_command("maps"))
        return words[words.index("install") + 1 :]

    return arguments


def test_a_clone_is_named_by_its_path():
    assert shlex.split(install_command("train"))[-2:] == ["-e", f"{ROOT}[train]"]


def test_another_projects_folder_is_not_taken_for_a_clone(installed, tmp_path):
    (tmp_path / "pyproject.toml").write_text('[project]\nname = "theirs"\n')
    assert installed(None) == ["rasterio>=1.4"]


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ({"dir_info": {"editable": True}}, ["-e"]),
        ({"dir_info": {}}, []),
        ({"archive_info": {}}, []),
    ],
)
def test_a_folder_or_wheel_is_named_while_it_is_there(installed, tmp_path, kind, flags):
    path = tmp_path / "Zoë's copy"
    origin = {"url": path.as_uri(), **kind}
    assert installed(origin) == ["rasterio>=1.4"]
    path.touch()
    assert installed(origin) == [*flags, f"{path}[maps]"]


@pytest.mark.parametrize("url", ["https://example.org/lab.git", "ssh://git@example.org/lab.git"])
def test_a_repository_is_named_at_the_same_commit(installed, url):
    assert installed({"url": url, **GIT}) == [f"sar-gym[maps] @ git+{url}@abc123"]
    assert installed({"url": url, "subdirectory": "sim", **GIT})[0].endswith("3#subdirectory=sim")
    assert installed({"url": f"{url} 2", **GIT})[0].endswith(".git%202@abc123")


@pytest.mark.parametrize(
    "origin",
    [
        {"url": "https://me:secret@example.org/lab.git", **GIT},
        {"url": "https://secret@example.org/lab.git", **GIT},
        {"url": "https://git:secret@example.org/lab.git", **GIT},
        {"url": "https://example.org/lab.git?token=secret", **GIT},
        {"url": "https://example.org/secret/sar_gym.whl", "archive_info": {}},
        {"url": "https://example.org/lab.git", "vcs_info": {"vcs": "git"}},
        {"url": "file:///lab", **GIT},
        [],
        None,
    ],
)
def test_an_origin_that_is_secret_or_unknown_gives_the_libraries_themselves(installed, origin):
    assert installed(origin) == ["rasterio>=1.4"]


def test_a_bare_copy_is_sent_to_a_clone(installed, monkeypatch):
    monkeypatch.setattr(metadata, "distribution", lambda _: metadata.Distribution.from_name("-"))
    assert installed(None) == [".[maps]"]


@pytest.mark.parametrize(
    ("platform", "python", "programs", "has_pip", "command"),
    [
        ("linux", "/a b/python", {"python": "/bin/python"}, True, "'/a b/python' -m pip install"),
        ("linux", "/a b/python", {"python": "/a b/python"}, True, "python -m pip install"),
        ("linux", "/v/python", {"uv": "/bin/uv"}, False, "uv pip install --python /v/python"),
        ("win32", r"C:\v\python.exe", {}, True, r"C:\v\python.exe -m pip install"),
        ("win32", r"C:\a b\python.exe", {}, True, r'"C:\a b\python.exe" -m pip install'),
    ],
)
def test_the_command_suits_the_interpreter_and_the_shell(
    monkeypatch, platform, python, programs, has_pip, command
):
    monkeypatch.setattr(install, "sys", SimpleNamespace(platform=platform, executable=python))
    monkeypatch.setattr(install, "shutil", SimpleNamespace(which=programs.get))
    monkeypatch.setattr(install, "find_spec", lambda _: has_pip)
    quote = '"' if platform == "win32" else "'"
    assert pip_install("a>=1") == f"{command} {quote}a>=1{quote}"


@pytest.mark.parametrize(
    ("module", "library", "extra"),
    [("sar_gym.aec", "pettingzoo", "pettingzoo"), ("sar_gym.sb3", "stable_baselines3", "train")],
)
def test_a_missing_extra_gives_the_command(monkeypatch, module, library, extra):
    for name in [library, *(name for name in sys.modules if name.startswith(f"{library}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, module, raising=False)
    with pytest.raises(ImportError, match=re.escape(install_command(extra))):
        __import__(module)


def test_nothing_tells_a_user_to_install_sar_gym_by_name():
    folders = ("sar_gym", "planners", "robotarium_bridge", "benchmarks", "docs", "examples")
    files = [*ROOT.glob("*.md"), *(path for name in folders for path in (ROOT / name).rglob("*"))]
    by_name = re.compile(r"(pipx? install|uv add)\s+(-\S+\s+)*\W*sar[-_]gym|sar[-_]gym\[")
    texts = (path for path in files if path.suffix in (".py", ".md", ".ipynb", ".toml"))
    assert [str(path) for path in texts if by_name.search(path.read_text("utf-8"))] == []


def test_the_built_package_does_not_require_its_own_name():
    """`dev` names the other extras in that way, and the build must spell them out."""
    required = metadata.requires("sar-gym")
    assert any(re.match(r"rasterio.*'dev'", line) for line in required)
    assert not any(re.match(r"sar[-_]gym", line) for line in required)
