"""Compile with numba where it is installed; run the same code as plain Python where it is not.

A `kernel` is called from Python and cached on disk. A `helper` is compiled into each kernel that
calls it, and stays plain Python for everyone else.
"""

from __future__ import annotations

import functools
import hashlib
import logging
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

try:
    import numba
    from numba.core import event
    from numba.extending import register_jitable

    COMPILED = not numba.config.DISABLE_JIT
except ImportError:
    COMPILED = False

F = TypeVar("F", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^from ([\w.]+) import ", re.MULTILINE)
_CORE = ("sar_gym", "planners")
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger("sar_gym")


def kernel(function: F, home: str | None = None) -> F:
    """Compile a function that allocates nothing: it only fills the arrays that it is given.

    Without reference counts, a tuple of arrays costs nothing to pass on. `home` is the module whose
    source the cache follows, if not the function's own.
    """
    return _compile(function, home or function.__module__, _nrt=False)


def allocating_kernel(function: F) -> F:
    """Compile a function that makes arrays or lists of its own."""
    return _compile(function, function.__module__)


def helper(function: F) -> F:
    """Let kernels call the function."""
    if COMPILED:
        register_jitable(**_OPTIONS, forceinline=False)(function)
    return function


def inlined(function: F) -> F:
    """A helper on a hot path, where passing its tuples would cost more than its work."""
    if COMPILED:
        register_jitable(**_OPTIONS, forceinline=True)(function)
    return function


def bind(function: F, *examples: object) -> F:
    """The kernel for arguments typed exactly like `examples`, without the check on each call."""
    if not COMPILED:
        return function
    return cast(F, cast(Any, function).compile(tuple(map(numba.typeof, examples))))


def _compile(function: F, home: str, **options: bool) -> F:
    if not COMPILED:
        return function
    # numba names its cache files after the function and watches only the function's own file.
    function.__qualname__ += "_" + fingerprint(home)
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    compiled.announce = True
    return cast(F, compiled)


@functools.cache
def fingerprint(module: str) -> str:
    """A hash of the module's source and of all that it imports from this project."""
    packages = (*_CORE, module.partition(".")[0])
    names, digest = [module], hashlib.sha256()
    for name in names:
        source = _source(name)
        digest.update(source)
        for imported in map(bytes.decode, _IMPORT.findall(source)):
            if imported.partition(".")[0] in packages and imported not in names:
                names.append(imported)
    return digest.hexdigest()[:12]


@functools.cache
def _source(module: str) -> bytes:
    path = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    return path.read_bytes() if path.is_file() else b""


if COMPILED:

    class _Notice(event.Listener):
        """Says once why the program stands still."""

        said = False

        def on_start(self, started: Any) -> None:
            if not self.said and hasattr(started.data["dispatcher"], "announce"):
                self.said = True
                _log.warning("sar-gym: compiling. This happens once; later runs start at once.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", _Notice())
