"""Rows with named, typed fields that read the same in compiled code and in plain Python."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bits = int  # 64 random bits, unsigned

_STORAGE = {"float": np.float64, "int": np.int64, "bool": np.bool_, "Bits": np.uint64}

if TYPE_CHECKING:
    _Void = object
else:
    _Void = np.void


class Record(_Void):
    """Annotate a subclass with float, int, bool or Bits fields; `rows` makes an array of it."""

    layout: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = [(name, _STORAGE[kind]) for name, kind in cls.__annotations__.items()]
        cls.layout = np.dtype((cls, np.dtype(fields, align=True)))  # type: ignore[call-overload]
        for name, _ in fields:
            setattr(cls, name, _field(name))


def _field(name: str) -> property:
    return property(operator.itemgetter(name), lambda row, value: row.__setitem__(name, value))


R = TypeVar("R", bound=Record)
R_co = TypeVar("R_co", bound=Record, covariant=True)


class Rows(Protocol[R_co]):
    """A numpy array of records, as compiled code uses it. Each row is a view, not a copy."""

    @property
    def shape(self) -> tuple[int, ...]: ...
    def __array__(self) -> NDArray[Any]: ...
    def __getitem__(self, index: Any, /) -> R_co: ...
    def __setitem__(self, index: Any, row: Any, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[R_co]: ...


def rows(record: type[R], shape: int | tuple[int, ...], /, **columns: Any) -> Rows[R]:
    """An array of records: zeros, but for the given columns."""
    table = np.zeros(shape, record.layout)
    for name, values in columns.items():
        table[name] = values
    return table


def row(record: type[R], /, **fields: Any) -> R:
    return rows(record, 1, **fields)[0]


def column(table: Rows[Record], name: str) -> NDArray[Any]:
    """One field of every row, as a view."""
    return np.asarray(table)[name]
