"""Starting and following child processes, on Windows and elsewhere."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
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


@contextmanager
def starting_deaf() -> Iterator[None]:
    """Workers that start here do not hear Ctrl-C as they load. Windows has no such mask."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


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
