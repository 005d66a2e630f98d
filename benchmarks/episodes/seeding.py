"""What makes a planner repeat on a seed."""

from __future__ import annotations

import hashlib
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def planner_seed(seed: int) -> int:
    """The seed of a planner's own randomness. The world's seed would let it rebuild the world."""
    return int.from_bytes(hashlib.sha256(f"planner {seed}".encode()).digest()[:4], "big")


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Make a planner repeat even if it draws from Python's, numpy's or torch's global stream."""
    streams: list[tuple[Any, Any, Any]] = [
        (random.getstate, random.seed, random.setstate),
        (np.random.get_state, np.random.seed, np.random.set_state),
    ]
    if torch := sys.modules.get("torch"):
        streams.append((torch.get_rng_state, torch.manual_seed, torch.set_rng_state))
    before = [get() for get, _, _ in streams]
    for _, start, _ in streams:
        start(planner_seed(seed))
    try:
        yield
    finally:
        for (_, _, put), state in zip(streams, before, strict=True):
            put(state)
