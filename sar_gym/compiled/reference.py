"""Let compiled code pass a named tuple as one pointer.

numba passes a tuple field by field, and an array as seven fields. For the world's tables that is
some two hundred arguments to each helper, which triples the time to compile. And taking them
from Python costs more than a step of the world.
"""

from __future__ import annotations

import functools
from typing import Any, TypeVar, cast

import numpy as np

from sar_gym.compiled.internals import define_references, size_of
from sar_gym.compiled.jit import COMPILED, kernel

T = TypeVar("T")


def by_reference(fields: T) -> T:
    """The same tuple, for reading by name. It is good until the function that asked returns."""
    return fields


def pinned(fields: T) -> T:
    """`by_reference` for Python to keep, and to pass to kernels. It cannot be read or pickled."""
    return cast(T, _Pinned(fields)) if COMPILED else fields


class _Pinned:
    def __init__(self, fields: Any) -> None:
        self.fields = fields  # the memory points into its arrays
        self.memory = np.empty(size_of(fields), np.uint8)
        self.address = self.memory.ctypes.data
        _copier(type(fields).__module__)(fields, self.address)

    def __reduce__(self) -> Any:
        raise TypeError("a pinned tuple holds addresses, so it cannot be copied")


@functools.cache
def _copier(module: str) -> Any:
    """A kernel for the tuples of one module, so that its cache follows their source."""

    def copy_to(fields: Any, address: int) -> None:
        store(fields, address)

    return kernel(copy_to, home=module)


if COMPILED:
    from sar_gym.compiled.internals import store

    define_references(by_reference, _Pinned)
