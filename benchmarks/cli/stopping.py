"""How a command ends on Ctrl-C: within two seconds, and with what was finished kept."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn, TypeVar

from benchmarks.output.text import printable

T = TypeVar("T")

_INTERRUPTED = 130  # the exit status
_GRACE = 1.5  # s in which a command may tidy up
_INTERRUPTS = "sar_gym.compiled.interrupts"  # importing it would slow --help down
_last_words: list[str] = []


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """Tell whoever presses Ctrl-C that the work in --out is safe."""
    where = printable(str(out))
    _last_words.append(f"Stopped. What finished is in {where}; the same command resumes.")
    try:
        yield
    except KeyboardInterrupt:
        print(_last_words[-1], file=sys.stderr)
        raise
    finally:
        _last_words.pop()


def show_finished(work: Iterable[T], show: Callable[[list[T]], None]) -> None:
    """Show all the results of the work or, after Ctrl-C, those that there are."""
    results: list[T] = []
    try:
        for result in work:
            results.append(result)
    except KeyboardInterrupt:
        if results:
            show(results)
        raise
    show(results)


@contextmanager
def ctrl_c_enforced() -> Iterator[None]:
    """End the process if Ctrl-C does not: a library may be deep in native code, or swallow it."""
    heard, told = socket.socketpair()
    pressed = threading.Event()
    told.setblocking(False)
    # The signal's number is written here at once, even while Python's own handler cannot run.
    signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while heard.recv(1) != bytes([signal.SIGINT]) or _is_taken_over():
            pass
        pressed.set()
        time.sleep(_GRACE)
        _exit_now()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except Exception:
        if pressed.is_set():  # whatever a library has made of it
            sys.exit(_INTERRUPTED)
        raise
    finally:
        # A compiler or solver that is still at work could crash as Python shuts down around it.
        interrupts = sys.modules.get(_INTERRUPTS)
        if pressed.is_set() and interrupts and interrupts.work_left_running():
            _exit_now()


def _is_taken_over() -> bool:
    """Whether a debugger, or the user's code, handles Ctrl-C in a way of its own."""
    handler = signal.getsignal(signal.SIGINT)
    return handler is not signal.default_int_handler and type(handler).__module__ != _INTERRUPTS


def _exit_now() -> NoReturn:
    """Without waiting for any thread. Files are written so that a kill loses nothing."""
    with suppress(OSError, ValueError):
        if sys.stderr.isatty():
            print("\x1b[?25h", file=sys.stderr)  # a progress bar hides the cursor
        sys.stderr.writelines(f"{words}\n" for words in _last_words)
        sys.stderr.flush()
        sys.stdout.flush()
    os._exit(_INTERRUPTED)
