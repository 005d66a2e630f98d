"""Let compiled code pass a named tuple as one pointer.

numba passes a tuple field by field, and an array as seven fields. For the world's tables that is
some two hundred arguments to each helper, which triples the time to compile.
"""

from __future__ import annotations

from typing import Any, TypeVar

from sar_gym.jit import COMPILED

T = TypeVar("T")


def by_reference(fields: T) -> T:
    """The same tuple, for reading by name. It is good until the function that asked returns."""
    return fields


if COMPILED:
    from numba.core import cgutils
    from numba.core.imputils import impl_ret_borrowed
    from numba.core.types.abstract import Type
    from numba.core.types.containers import BaseNamedTuple
    from numba.core.typing.templates import AttributeTemplate
    from numba.extending import (
        infer_getattr,
        lower_builtin,
        lower_getattr_generic,
        models,
        register_model,
        type_callable,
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
