"""Random numbers as a pure function of a stream and a count (SplitMix64's mixing function).

A stream is 64 bits held in the world's state, so a copy of the state has the same luck.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sar_gym.compiled.jit import COMPILED, helper
from sar_gym.compiled.records import Bits

# Compiled, uint64 wraps by itself. Uncompiled it would warn, so Python's ints are masked instead.
as_bits: Any = np.uint64 if COMPILED else int
_ALL = as_bits(2**64 - 1)
_STEP = as_bits(0x9E3779B97F4A7C15)
_MIX_A, _MIX_B = as_bits(0xBF58476D1CE4E5B9), as_bits(0x94D049BB133111EB)


@helper
def branch(stream: Bits, number: int) -> Bits:
    """The stream's child of that number, unrelated to its parent and its siblings."""
    bits = (as_bits(stream) + as_bits(number + 1) * _STEP) & _ALL
    bits = ((bits ^ (bits >> as_bits(30))) * _MIX_A) & _ALL
    bits = ((bits ^ (bits >> as_bits(27))) * _MIX_B) & _ALL
    return bits ^ (bits >> as_bits(31))


@helper
def uniform(stream: Bits, number: int) -> float:
    """The stream's draw of that number, in [0, 1)."""
    return (branch(stream, number) >> as_bits(11)) / 2.0**53
