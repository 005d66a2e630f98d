"""All that rests on numba's private parts, which any release of numba may move.

It always imports, but its functions are for when `COMPILED` is true.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from io import BytesIO
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from sar_gym.compiled.interrupts import interruptibly

TESTED_NUMBA = "0.68.1"
_log = logging.getLogger("sar_gym")

try:
    import numba
    from numba import extending, typeof, types

    COMPILED = not numba.config.DISABLE_JIT
except ImportError as error:
    COMPILED = False
    if error.name != "numba" or not isinstance(error, ModuleNotFoundError):
        _log.warning("sar-gym: running uncompiled and slowly, as numba is broken: %s", error)

try:
    from numba.core import event
except ImportError:  # then compiling goes unannounced, and counts as a planner's time
    event = SimpleNamespace(Listener=object, install_listener=lambda *_: nullcontext())


@contextmanager
def _private_parts() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError, LookupError, TypeError) as error:
        from sar_gym.io.install import pip_install

        cure = pip_install(f"numba=={TESTED_NUMBA}")
        raise RuntimeError(
            f"sar-gym cannot compile with numba {numba.__version__} ({error!r}). Run `{cure}`, "
            "or set NUMBA_DISABLE_JIT=1 to run uncompiled and slowly."
        ) from error


class _Notice(event.Listener):
    """Says once why the program stands still."""

    said = False

    def on_start(self, started: Any) -> None:
        with suppress(AttributeError, LookupError, TypeError):
            if not self.said and started.data["dispatcher"].announce:
                self.said = True
                _log.warning("sar-gym: compiling. This happens once; later runs start at once.")

    def on_end(self, ended: Any) -> None:
        pass


if COMPILED:
    with suppress(AttributeError, TypeError, ValueError):
        event.register("numba:compile", _Notice())

    with _private_parts():
        from numba.core import cgutils, imputils, registry
        from numba.core.typing.templates import AttributeTemplate

        class Reference(types.Type):
            """The type of a pointer to a named tuple."""

            def __init__(self, target: Any) -> None:
                self.target = target
                # Each symbol spells out its types, and would make the code many times the size.
                digest = hashlib.sha256(str(target).encode()).hexdigest()[:16]
                super().__init__(f"Reference({target.instance_class.__name__} {digest})")

        @extending.intrinsic
        def store(_: Any, fields: Any, address: Any) -> Any:
            def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
                value, place = arguments
                builder.store(value, builder.inttoptr(place, value.type.as_pointer()))

            return types.void(fields, address), _private_parts()(build)


@_private_parts()
def _define(function: Any, typer: Any, build: Any, *argument_types: Any) -> None:
    """A compiled call of `function` gets its type from `typer` and its code from `build`."""
    extending.type_callable(function)(lambda _: typer)
    extending.lower_builtin(function, *argument_types)(_private_parts()(build))


@_private_parts()
def define_references(by_reference: Any, pinned: type) -> None:
    """Make both give a `Reference`, whose fields read like the tuple's."""

    def put_on_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    _define(by_reference, lambda fields: Reference(fields), put_on_stack, types.BaseNamedTuple)
    extending.typeof_impl.register(pinned)(lambda held, _: Reference(typeof(held.fields)))

    @extending.register_model(Reference)
    class Pointer(extending.models.PrimitiveModel):
        def __init__(self, manager: Any, reference: Reference) -> None:
            pointer = manager.lookup(reference.target).get_value_type().as_pointer()
            super().__init__(manager, reference, pointer)

    @extending.infer_getattr
    class FieldTypes(AttributeTemplate):
        key = Reference

        def generic_resolve(self, reference: Reference, name: str) -> Any:
            field = dict(zip(reference.target.fields, reference.target, strict=True)).get(name)
            return Reference(field) if isinstance(field, types.BaseNamedTuple) else field

    @extending.lower_getattr_generic(Reference)
    @_private_parts()
    def load_field(context: Any, builder: Any, reference: Reference, value: Any, name: str) -> Any:
        index = reference.target.fields.index(name)
        field, pointer = reference.target[index], cgutils.gep_inbounds(builder, value, 0, index)
        if isinstance(field, types.BaseNamedTuple):
            return pointer
        return imputils.impl_ret_borrowed(context, builder, field, builder.load(pointer))

    @extending.unbox(Reference)
    @_private_parts()
    def read_address(reference: Reference, held: Any, caller: Any) -> Any:
        address = caller.pyapi.number_long(held)
        pointer = caller.pyapi.long_as_voidptr(address)
        caller.pyapi.decref(address)
        pointer_type = caller.context.get_value_type(reference)
        return extending.NativeValue(caller.builder.bitcast(pointer, pointer_type))


def define_at_address(at_address: Any) -> None:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], arguments[0].type)

    _define(at_address, lambda like, address: like, build, Reference, types.Integer)


@_private_parts()
def size_of(value: Any) -> int:
    """In bytes, as compiled code holds it."""
    context = registry.cpu_target.target_context
    return int(context.get_abi_sizeof(context.get_value_type(typeof(value))))


def define_atomic_add(add: Callable[[Any, int], int]) -> None:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.atomic_rmw("add", numbers.data, arguments[1], "monotonic")

    _define(add, lambda numbers, amount: types.int64, build, types.Array, types.Integer)


def address_of(kernel: Any, *examples: Any) -> int:
    """Of the kernel's code for arguments like these."""
    kernel.compile(signature := tuple(map(typeof, examples)))
    with _private_parts():
        compiled = kernel.overloads[signature]
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def define_indirect_call(call: Any, request: Any, answer: Any) -> None:
    """Make `call((code, tables), request)` run the kernel at the address `code`."""
    taken, returned = (types.voidptr, typeof(request)), typeof(answer)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        link = context.make_array(signature.args[0])(context, builder, arguments[0])
        code, tables = (builder.load(cgutils.gep(builder, link.data, k)) for k in range(2))
        convention = context.call_conv
        kernel = builder.inttoptr(code, convention.get_function_type(returned, taken).as_pointer())
        given = builder.inttoptr(tables, cgutils.voidptr_t), arguments[1]
        status, result = convention.call_function(builder, kernel, returned, taken, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    _define(call, lambda link, _: returned(link, taken[1]), build, types.Array, types.BaseTuple)


def compile_interruptibly(kernel: Any) -> None:
    """LLVM works for seconds at a stretch, and its callbacks into Python swallow Ctrl-C."""
    with suppress(ImportError, AttributeError):
        from numba.core.compiler_lock import global_compiler_lock

        compile_here, is_compiling = kernel.compile, global_compiler_lock.is_locked

        def compile_aside(signature: Any) -> Any:
            if is_compiling():  # a caller of this kernel, so another thread would wait for ever
                return compile_here(signature)
            return interruptibly(lambda: compile_here(signature))

        kernel.compile = compile_aside


def guard_cache(kernel: Any) -> None:
    """Let a damaged cache or a full disk cost only time. If we cannot, it stays numba's own."""
    with suppress(ImportError, AttributeError, TypeError):
        cache, files = _guarded_cache_classes()
        os.fspath(kernel._cache._cache_file._index_path)  # raises if it has moved
        kernel._cache._cache_file.__class__, kernel._cache.__class__ = files, cache
        kernel._cache.stands_alone = kernel.targetoptions.get("_nrt") is False


@functools.cache
def _guarded_cache_classes() -> tuple[type, type]:
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    read_index, read_data = IndexDataCacheFile._load_index, IndexDataCacheFile._load_data
    writing, data_path = IndexDataCacheFile._open_for_write, IndexDataCacheFile._data_path

    class Cache(FunctionCache):
        stands_alone = False  # its code needs nothing of numba's runtime

        def load_overload(self, signature: Any, context: Any) -> Any:
            # numba first imports all that it could compile, and scipy.linalg with it.
            if self.stands_alone and numba.__version__ == TESTED_NUMBA:
                with suppress(OSError):
                    return self._load_overload(signature, context)
            return super().load_overload(signature, context)

        def save_overload(self, *arguments: Any) -> None:
            with suppress(OSError):
                super().save_overload(*arguments)

    class Files(IndexDataCacheFile):
        """Each ends in a checksum: garbled machine code unpickles well, and then crashes."""

        def _load_index(self) -> Any:
            return read_index(self) if self._is_whole(self._index_path) else {}

        def _load_data(self, name: str) -> Any:
            return read_data(self, name) if self._is_whole(data_path(self, name)) else None

        @contextmanager
        def _open_for_write(self, path: str) -> Iterator[BytesIO]:
            yield (content := BytesIO())
            with writing(self, path) as file:
                file.write(content.getvalue() + self._checksum(content.getvalue(), path))

        def save(self, key: Any, data: Any) -> None:
            super().save(key, (key, data))

        def load(self, key: Any) -> Any:
            # Processes that save at once can give one file's name to two signatures.
            stored_key, data = super().load(key) or (None, None)
            return data if stored_key == key else None

        def _is_whole(self, path: str) -> bool:
            with suppress(OSError):
                content = Path(path).read_bytes()
                return content[-32:] == self._checksum(content[:-32], path)
            return False

        def _checksum(self, content: bytes, path: str) -> bytes:
            return hashlib.sha256(
                f"{numba.__version__} {Path(path).name}".encode() + content
            ).digest()

    return Cache, Files
