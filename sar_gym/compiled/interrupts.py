"""Keep Ctrl-C prompt. Python hears it only on the main thread, and only between native calls."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from time import perf_counter
from typing import TypeVar

T = TypeVar("T")

POLL = 0.1  # s; on Windows, Ctrl-C does not end a wait for a lock
_THREAD = "sar-gym-interruptible"


def slices(done: int, total: int, first: int) -> Iterator[int]:
    """Rising limits that end at `total`, for work that resumes. Each is about POLL seconds on."""
    stride = first
    while done < total:
        done, began = min(done + stride, total), perf_counter()
        yield done
        stride = stride * 2 if perf_counter() - began < POLL else max(stride // 2, 1)


def interruptibly(work: Callable[[], T], stop: Callable[[], None] | None = None) -> T:
    """Do work that cannot be sliced on another thread, so that this one is free to be interrupted.

    It then calls `stop` and raises at once. Work with no `stop` goes on until Python exits.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        # Python waits at exit for work that will stop: a solver that is cut off aborts the process.
        threading.Thread(target=run, name=_THREAD, daemon=stop is None).start()
        return result_of(outcome)
    finally:
        if stop and not outcome.done():
            stop()


def result_of(future: Future[T]) -> T:
    while not wait([future], POLL).done:
        pass
    return future.result()


def work_left_running() -> bool:
    return any(thread.name == _THREAD for thread in threading.enumerate())


class Handler:
    """Raises KeyboardInterrupt, as Python's own handler does, and remembers that it did."""

    pressed = False

    def __call__(self, *_: object) -> None:
        self.pressed = True
        raise KeyboardInterrupt


@contextmanager
def unmasked() -> Iterator[None]:
    """Raise Ctrl-C as itself, even if native code swallows it or makes another error of it."""
    handler = signal.getsignal(signal.SIGINT)
    is_main = threading.current_thread() is threading.main_thread()
    if is_outermost := is_main and handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, handler := Handler())

    def was_pressed() -> bool:
        return is_main and isinstance(handler, Handler) and handler.pressed

    try:
        yield
    except Exception:
        if not was_pressed():
            raise
    finally:
        if is_outermost and signal.getsignal(signal.SIGINT) is handler:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if was_pressed():
        raise KeyboardInterrupt
