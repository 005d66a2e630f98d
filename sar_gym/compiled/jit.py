"""Compile with numba where it is installed; run the same code as plain Python where it is not.

A `kernel` is called from Python and cached on disk. A `helper` is compiled into each kernel that
calls it, and stays plain Python for everyone else.
"""

from __future__ import annotations

import functools
import hashlib
import os
import pkgutil
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

from sar_gym.compiled.internals import COMPILED, compile_interruptibly, guard_cache
from sar_gym.io.moved import MOVED

if COMPILED:
    import numba.extending

F = TypeVar("F", bound=Callable[..., Any])
_CORE = ("sar_gym", "planners")
_ROOT = Path(__file__).parent.parent.parent  # holds our packages
# Parsing every module would slow each start. A match in a comment only widens the key.
_IMPORT = re.compile(r"(?=[fi])\b(?:from\b *([\w.]+) *)?import\b *(\((?:#.*|[^)])*\)|[\w., ]*)")
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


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
        numba.extending.register_jitable(**_OPTIONS, forceinline=False)(function)
    return function


def inlined(function: F) -> F:
    """A helper on a hot path, where passing its tuples would cost more than its work."""
    if COMPILED:
        numba.extending.register_jitable(**_OPTIONS, forceinline=True)(function)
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
        guard_cache(compiled)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    compiled.announce = True
    if function.__module__.partition(".")[0] in _CORE:
        compiled.__reduce_ex__ = functools.partial(_by_name, compiled)
        # Not for others' kernels: one that runs as its module loads would wait for that import.
        compile_interruptibly(compiled)
    return cast(F, compiled)


def _by_name(compiled: Any, protocol: int) -> Any:
    """numba pickles a kernel as its source, and the copy has no cache."""
    module, name = compiled.__module__, compiled.__name__
    if getattr(sys.modules.get(module), name, None) is not compiled:
        return compiled.__reduce__()
    return pkgutil.resolve_name, (f"{module}:{name}",)


@functools.cache
def fingerprint(module: str) -> str:
    """A hash of a module's source, and of all that it imports from this project or its package."""
    module = getattr(getattr(sys.modules.get(module), "__spec__", None), "name", module)  # for -m
    packages = (*_CORE, module.partition(".")[0])
    names, seen, digest = [module], {module}, hashlib.sha256()
    for name in names:
        source, imported = _read(name)
        digest.update(source)
        for new in imported:
            if new not in seen and new.partition(".")[0] in packages:
                names.append(new)
            seen.add(new)
    return digest.hexdigest()[:12]


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Its source, and each name in its imports that may be a module. Nothing gets imported."""
    if not (path := _file(module)):
        return b"", []
    source, names = Path(path).read_bytes(), list[str]()
    package = module if path.endswith("__init__.py") else module.rpartition(".")[0]
    text = re.sub(r"\\\r?\n", " ", source.decode(errors="ignore").replace("\t", " "))
    for base, listed in _IMPORT.findall(text):
        words = re.findall(r"[\w.]+", listed)
        if not base:  # `import a.b.c` also gives a and a.b
            names += [word.rsplit(".", k)[0] for word in words for k in range(word.count(".") + 1)]
            continue
        with suppress(ImportError):  # too many dots, so it is only prose
            base = resolve_name(base, package)
            names += [base, *(f"{base}.{word}" for word in words)]
    return source, [MOVED.get(name, name) for name in names]


def _file(module: str) -> str | None:
    top, *rest = module.split(".")
    folders = getattr(sys.modules.get(top), "__path__", [f"{_ROOT}/{top}"])
    paths = [os.path.join(f, *rest) + end for f in folders for end in ("/__init__.py", ".py")]
    known = getattr(sys.modules.get(module), "__file__", None) or ""
    return next(filter(os.path.isfile, [known, *paths]), None)
