"""Let kernels call another kernel through its address, so that it is not compiled into them.

numba optimises a helper again in each function above it. With the raster router as a helper, the
world took four times as long to compile. Through a link it is compiled once, and only for a raster.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sar_gym.compiled.jit import COMPILED
from sar_gym.compiled.records import read_only
from sar_gym.compiled.reference import pinned

Request = TypeVar("Request")
Answer = TypeVar("Answer")

_CODE, _TABLES = range(2)


class Link(np.ndarray):
    """`kernel(tables, request)` with its tables fixed. To compiled code it is two addresses.

    `find` is a plain function that returns the kernel. `example` is a request; the link must be
    called through a `caller` that was given its like.
    """

    find: Any
    tables: Any
    example: Any
    held: Any  # the tables as the kernel takes them

    def __new__(cls, find: Any = None, tables: Any = None, example: Any = None) -> Link:
        """Without arguments, a link that stands in for one and is never called."""
        link = np.zeros(2, np.uintp).view(cls)
        link.find, link.tables, link.example = find, read_only(tables), example
        if find is not None:
            link.held = pinned(link.tables)
            if COMPILED:
                link[_CODE], link[_TABLES] = _address(find(), link.held, example), link.held.address
        link.flags.writeable = False
        return link

    def __reduce_ex__(self, _: object) -> tuple[Any, ...]:
        return Link, (self.find, self.tables, self.example)  # addresses hold in one process only

    def __deepcopy__(self, _: object) -> Link:
        return self


def caller(request: Request, answer: Answer) -> Callable[[Link, Request], Answer]:
    """A function, for Python and for kernels, that calls links whose types are like these."""

    def call(link: Link, request: Request) -> Answer:
        return link.find()(link.held, request)

    if COMPILED:
        _teach(call, typeof(request), typeof(answer))
    return call


if COMPILED:
    from numba import typeof, types
    from numba.core import cgutils
    from numba.extending import lower_builtin, type_callable

    def _address(kernel: Any, *examples: Any) -> int:
        signature = tuple(map(typeof, examples))
        kernel.compile(signature)
        compiled = kernel.overloads[signature]
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    def _teach(call: Any, request_type: Any, answer_type: Any) -> None:
        @type_callable(call)
        def type_call(_: Any) -> Any:
            return lambda link, request: answer_type(link, request_type)

        @lower_builtin(call, types.Array, types.BaseTuple)
        def build_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            link = context.make_array(signature.args[0])(context, builder, arguments[0])
            code, tables = (
                builder.load(cgutils.gep(builder, link.data, k)) for k in (_CODE, _TABLES)
            )
            taken, convention = (types.voidptr, request_type), context.call_conv
            kernel = builder.inttoptr(
                code, convention.get_function_type(answer_type, taken).as_pointer()
            )
            given = builder.inttoptr(tables, cgutils.voidptr_t), arguments[1]
            status, answer = convention.call_function(builder, kernel, answer_type, taken, given)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return answer
