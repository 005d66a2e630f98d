"""A kernel's arguments as plain Python objects, for a search that has to run without numba.

Uncompiled, each read of a numpy record or array makes a numpy scalar, which costs more than the
arithmetic that follows. The same source runs several times faster on Python's own objects.
"""

from __future__ import annotations

import dataclasses
import functools
import operator
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from sar_gym.compiled.jit import COMPILED, inlined

T = TypeVar("T")


def unboxed(data: T) -> T:
    """What to pass to kernels in place of a named tuple of arrays and records, from now on.

    Read the results from it too, by name, by a whole index or with `column`. Uncompiled its records
    are copies of those of `data`, and its floats raise an error on a division by zero.
    """
    return data if COMPILED else cast(T, _convert(data))


@inlined
def fill(numbers: NDArray[Any], value: float) -> None:
    """`numbers.fill`, for an array that may be unboxed."""
    (numbers if COMPILED else np.asarray(numbers)).fill(value)


def _convert(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if not value.dtype.names:
            return value.data  # a memoryview, whose entries are Python's own numbers
        return _RecordTable(value) if value.ndim > 1 else _Records(value)
    if isinstance(value, np.void):
        return _class_with(value.dtype.names)(*value.item())
    if isinstance(value, np.generic):
        return value.item()
    return _class_with(value._fields)(*map(_convert, value)) if hasattr(value, "_make") else value


@functools.cache
def _class_with(fields: tuple[str, ...]) -> Any:
    """Python reads a slot quicker than any other attribute, that of a named tuple included."""
    members = {"_values": operator.attrgetter(*fields), "_replace": dataclasses.replace}
    return dataclasses.make_dataclass("Unboxed", fields, namespace=members, slots=True, eq=False)


def _copy_row(table: Any, index: Any, record: Any) -> None:
    table[index].__init__(*record._values(record))


class _Records(tuple[Any, ...]):
    dtype: np.dtype[Any]
    shape: tuple[int, ...]

    def __new__(cls, array: NDArray[Any]) -> _Records:
        record = _class_with(array.dtype.names)
        self = super().__new__(cls, (record(*row) for row in array.tolist()))
        self.dtype, self.shape = array.dtype, array.shape
        return self

    __setitem__ = _copy_row

    def __array__(self, *_: Any, **__: Any) -> NDArray[Any]:
        return np.array([record._values(record) for record in self], self.dtype)


class _RecordTable(dict[Any, Any]):
    """Of several dimensions. Most of it is never read, so its rows convert on first use."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array, self.shape = array.copy(), array.shape

    def __len__(self) -> int:
        return self.shape[0]

    def __missing__(self, index: tuple[int, ...]) -> Any:
        if len(index) != len(self.shape) or min(index) < 0:  # it would be a second copy
            raise IndexError(f"an unboxed table takes a whole index, from 0 up, not {index}")
        return self.setdefault(index, _convert(self._array[index]))

    __setitem__ = _copy_row

    def __array__(self, *_: Any, **__: Any) -> NDArray[Any]:
        for index, record in self.items():
            self._array[index] = record._values(record)
        return self._array
