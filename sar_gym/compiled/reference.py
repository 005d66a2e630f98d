"""Let compiled code pass a named tuple as one pointer.

numba passes a tuple field by field, and an array as seven fields. For the world's tables that is
some two hundred arguments to each helper, which triples the time to compile. And taking them
from Python costs more than a step of the world.
"""

from __future__ import annotations

import functools
from typing import Any, TypeVar, cast

import numpy as np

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
        self.memory = np.empty(_size_of(fields), np.uint8)
        self.address = self.memory.ctypes.data
        _copier(type(fields).__module__)(fields, self.address)

    def __reduce__(self) -> Any:
        raise TypeError("a pinned tuple holds addresses, so it cannot be copied")


if COMPILED:
    from numba import typeof, types
    from numba.core import cgutils
    from numba.core.imputils import impl_ret_borrowed
    from numba.core.registry import cpu_target
    from numba.core.types.abstract import Type
    from numba.core.types.containers import BaseNamedTuple
    from numba.core.typing.templates import AttributeTemplate
    from numba.extending import (
        NativeValue,
        infer_getattr,
        intrinsic,
        lower_builtin,
        lower_getattr_generic,
        models,
        register_model,
        type_callable,
        typeof_impl,
        unbox,
    )

    class Reference(Type):
        def __init__(self, target: Any) -> None:
            self.target = target
            super().__init__(f"Reference({target})")

    @register_model(Reference)
    class _Pointer(models.PrimitiveModel):
        def __init__(self, manager: Any, reference: Reference) -> None:
            pointer = manager.lookup(reference.target).get_value_type().as_pointer()
            super().__init__(manager, reference, pointer)

    @type_callable(by_reference)
    def _type_reference(context: Any) -> Any:
        return lambda fields: Reference(fields)

    @lower_builtin(by_reference, BaseNamedTuple)
    def _put_on_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    @infer_getattr
    class _FieldTypes(AttributeTemplate):
        key = Reference

        def generic_resolve(self, reference: Reference, name: str) -> Any:
            if name not in reference.target.fields:
                return None
            field = reference.target[reference.target.fields.index(name)]
            return Reference(field) if isinstance(field, BaseNamedTuple) else field

    @lower_getattr_generic(Reference)
    def _load_field(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
        index = reference.target.fields.index(name)
        field, pointer = reference.target[index], cgutils.gep_inbounds(builder, value, 0, index)
        if isinstance(field, BaseNamedTuple):
            return pointer
        return impl_ret_borrowed(context, builder, field, builder.load(pointer))

    @typeof_impl.register(_Pinned)
    def _type_pinned(pinned: _Pinned, _: Any) -> Reference:
        return Reference(typeof(pinned.fields))

    @unbox(Reference)
    def _read_address(reference: Reference, pinned: Any, caller: Any) -> Any:
        address = caller.pyapi.object_getattr_string(pinned, "address")
        pointer = caller.pyapi.long_as_voidptr(address)
        caller.pyapi.decref(address)
        return NativeValue(
            caller.builder.bitcast(pointer, caller.context.get_value_type(reference))
        )

    @intrinsic
    def _store(_: Any, fields: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            value, place = arguments
            builder.store(value, builder.inttoptr(place, value.type.as_pointer()))

        return types.void(fields, address), build

    @functools.cache
    def _copier(module: str) -> Any:
        """A kernel for the tuples of one module, so that its cache follows their source."""

        def copy_to(fields: Any, address: int) -> None:
            _store(fields, address)

        return kernel(copy_to, home=module)

    def _size_of(fields: Any) -> int:
        context = cpu_target.target_context
        return int(context.get_abi_sizeof(context.get_value_type(typeof(fields))))
