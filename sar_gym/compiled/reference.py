"""Let compiled code pass a named tuple as one pointer.

numba passes a tuple field by field, and an array as seven fields. For the world's tables that is
some two hundred arguments to each helper, which triples the time to compile. And taking them
from Python costs more than a step of the world.
"""

from __future__ import annotations

import functools
from typing import Any, TypeVar, cast

import numpy as np

from sar_gym.compiled.internals import define_at_address, define_references, size_of
from sar_gym.compiled.jit import COMPILED, bind, kernel

T = TypeVar("T")
ADDRESS = np.intp if COMPILED else object
_ALIKE: dict[type, tuple[int, Any]] = {}  # the size of a class's tuples, and what copies one


def by_reference(fields: T) -> T:
    """The same tuple, for reading by name. It is good until the function that asked returns."""
    return fields


def pinned(fields: T, *, alike: bool = False) -> T:
    """`by_reference` for Python to keep, and to pass to kernels. It cannot be read or pickled.

    `alike` promises that its class's tuples all have the same types. Then those are worked out
    only once, which makes it a hundred times quicker.
    """
    return cast(T, _Pinned(fields, alike)) if COMPILED else fields


def address(held: Any) -> Any:
    """What stands for a pinned tuple in an array of type `ADDRESS`. Keep the tuple meanwhile.

    A kernel from `bind` takes it too, and sooner than the tuple.
    """
    return held.address if COMPILED else held


def at_address(like: T, where: Any) -> T:
    """In a kernel, the tuple at an `address`. It has the types of `like`, a reference."""
    return cast(T, where)


class _Pinned:
    def __init__(self, fields: Any, alike: bool) -> None:
        self.fields = fields  # the memory points into its arrays
        if not alike or (known := _ALIKE.get(type(fields))) is None:
            known = size_of(fields), bind(_copier(type(fields).__module__), fields, 0)
        if alike:
            _ALIKE[type(fields)] = known
        size, copy_to = known
        self.memory = np.empty(size, np.uint8)
        self.address = self.memory.ctypes.data
        copy_to(fields, self.address)

    def __index__(self) -> int:
        return self.address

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
    define_at_address(at_address)
