"""What a child process needs done differently on Windows."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from typing import IO, Any


def take_stdin() -> IO[bytes]:
    """The standard input, for a thread to wait on. Everything else then finds it empty.

    On Windows, a read that waits on it blocks each library that looks at it while loading, as
    numpy and scipy do. A thread inside `sys.stdin` would also hold up Python's exit.
    """
    source = os.fdopen(os.dup(0), "rb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return source


def deaf_to_ctrl_c() -> dict[str, Any]:
    """The options of `Popen` for a child that the terminal's Ctrl-C must not reach."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def wait_for_parent(parent: int) -> None:
    """Return when the parent, whose process id this is, has ended."""
    if sys.platform == "win32":  # where an orphan keeps its parent's id
        import _winapi

        _winapi.WaitForSingleObject(
            _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE
        )
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
