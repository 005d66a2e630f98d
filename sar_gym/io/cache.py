"""Arrays that are slow to work out, kept in the user's cache folder.

Whatever goes wrong here costs only time: a file that is damaged or cannot be written is made anew.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sar_gym.io.files import FileInUseError, replacing, spare

MOST_BYTES = 2_000_000_000  # past this, the files that were used longest ago go


def cache_folder() -> Path:
    if chosen := os.environ.get("SAR_GYM_CACHE"):
        return Path(chosen).expanduser()
    shared = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return Path(shared or usual).expanduser() / "sar-gym"


def recall(name: str, keys: Iterable[str]) -> list[NDArray[Any]] | None:
    """The arrays, or None if they are not there whole. The archive's checksums tell."""
    try:
        path = _path(name)
        with path.open("rb") as file, np.load(file) as archive:
            arrays = [archive[key] for key in keys]
            damaged = archive.zip.testzip()
    except Exception:  # zipfile and numpy have a dozen ways to say that a file is damaged
        return None
    with suppress(OSError):
        os.utime(path)
    return None if damaged else arrays


def remember(name: str, arrays: Mapping[str, Any]) -> None:
    with suppress(OSError, RuntimeError):  # the latter for a user with no home
        path = _path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with replacing(path) as draft:
                np.savez(draft, **arrays)
        except FileInUseError:  # another process is reading the same arrays
            spare(path).unlink()
        held = 0
        for file in sorted(path.parent.glob("*sar-gym-*.npz"), key=os.path.getmtime, reverse=True):
            held += file.stat().st_size
            if held > MOST_BYTES and file != path:
                file.unlink()


def _path(name: str) -> Path:
    return cache_folder() / f"sar-gym-{name}.npz"  # so that no file of the user's is taken for ours
