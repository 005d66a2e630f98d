"""Run one kernel on several threads, which share its work out as they go."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

import numpy as np

from sar_gym.compiled.internals import define_atomic_add
from sar_gym.compiled.jit import COMPILED, helper
from sar_gym.compiled.records import Ints

_CHUNK = 4  # jobs that a thread takes at a time


def cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def partition(jobs: int, threads: int) -> Ints:
    """(threads, 2) each thread's own jobs: the next, and the end."""
    borders = np.linspace(0, jobs, (threads if COMPILED else 1) + 1).astype(np.int64)
    return np.column_stack([borders[:-1], borders[1:]])


def run_shared(shares: Ints, work: Callable[..., None], *arguments: Any) -> None:
    """Call `work(*arguments, queues, thread)` on each thread. It gets its jobs from `next_lot`."""
    queues = shares.copy()
    others = [_Call(work, (*arguments, queues, thread)) for thread in range(1, len(shares))]
    try:
        for other in others:
            _pool(os.getpid(), len(others)).put(other)
        work(*arguments, queues, 0)
    finally:
        for other in others:
            other.lock.acquire()  # waits for one that has begun, and calls off one that has not
    for other in others:
        if other.error:
            raise other.error


@helper
def next_lot(queues: Ints, thread: int) -> tuple[int, int]:
    """The first and the end of some jobs that no other thread gets. They are equal if none is left.

    Its own come first, whose memory is in its cache. Then it helps those that are late or slow.
    """
    for offset in range(len(queues)):
        share = queues[(thread + offset) % len(queues)]
        first = _add_atomically(share, _CHUNK)
        if first < share[1]:
            return first, min(first + _CHUNK, share[1])
    return 0, 0


def _add_atomically(numbers: Ints, amount: int) -> int:
    """To the first of them. Returns what that was."""
    numbers[0] += amount
    return int(numbers[0]) - amount


class _Call:
    """For another thread to make. With a `Future`, a step of 256 worlds took a tenth longer."""

    def __init__(self, work: Callable[..., None], arguments: tuple[Any, ...]) -> None:
        self.work, self.arguments, self.lock = work, arguments, Lock()
        self.error: Exception | None = None

    def make(self) -> None:
        if self.lock.acquire(blocking=False):
            try:
                self.work(*self.arguments)
            except Exception as error:
                self.error = error
            finally:
                self.lock.release()


@functools.cache
def _pool(process: int, threads: int) -> SimpleQueue[_Call]:
    """One for each process, because threads do not survive a fork."""
    calls: SimpleQueue[_Call] = SimpleQueue()

    def serve() -> None:
        while True:
            calls.get().make()

    for _ in range(threads):
        Thread(target=serve, name="sar-gym", daemon=True).start()
    return calls


if COMPILED:
    define_atomic_add(_add_atomically)
