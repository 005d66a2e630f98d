"""Run one kernel on several threads, which share its work out as they go."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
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
    queues, rest = shares.copy(), range(1, len(shares))
    others = [_pool(os.getpid(), len(rest)).submit(work, *arguments, queues, n) for n in rest]
    try:
        work(*arguments, queues, 0)
    finally:
        for other in others:
            if not other.cancel():
                other.result()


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


@functools.cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(threads, "sar-gym")


if COMPILED:
    define_atomic_add(_add_atomically)
