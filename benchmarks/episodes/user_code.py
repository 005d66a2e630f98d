"""Find `my_module:MyPlanner` in the user's folder, here and in every worker."""

from __future__ import annotations

import hashlib
import importlib
import sys
import traceback
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any


@dataclass(frozen=True)
class UserCode:
    """A name in a module. A single file travels as its text, so a cluster needs no copy of it."""

    module: str  # a dotted name, or a path that ends in .py
    attribute: str
    folder: Path
    file: Path | None = None  # None where the module is imported in the ordinary way
    source: bytes = field(default=b"", repr=False)

    @classmethod
    def find(cls, module: str, attribute: str) -> UserCode:
        folder = Path.cwd()
        if module.endswith(".py"):
            file = Path(module).expanduser().resolve()
            if not file.is_file():
                raise ValueError(f"There is no file {file}.")
            return cls(module, attribute, file.parent, file, file.read_bytes())
        parts = module.split(".")
        if not all(part.isidentifier() for part in parts):
            raise ValueError(f"{module!r} is neither the name of a module nor a .py file.")
        file = folder.joinpath(*parts).with_suffix(".py")
        if file.is_file() and (len(parts) == 1 or _is_shadowed(parts[0], folder)):
            return cls(module, attribute, folder, file, file.read_bytes())
        return cls(module, attribute, folder)

    def load(self) -> Any:
        try:
            module = self._import()
        except (Exception, SystemExit) as error:
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            if self.file is None and f"{self.module}.".startswith(f"{missing}."):
                raise ValueError(
                    f"There is no module {self.module!r} in {self.folder}, and none is installed."
                ) from error
            raise ValueError(f"Cannot import {self.module}: {describe(error)}") from error
        if not callable(getattr(module, self.attribute, None)):
            raise ValueError(f"{self.module} has no class or function {self.attribute!r}.")
        return getattr(module, self.attribute)

    def _import(self) -> ModuleType:
        # Last on the path, so that the folder's own planners/ or benchmarks/ never hides ours.
        if str(self.folder) not in sys.path:
            sys.path.append(str(self.folder))
            importlib.invalidate_caches()
        if self.file is None:
            return importlib.import_module(self.module)
        # Named after its text, so that a long-lived worker never runs an older version.
        digest = hashlib.sha256(bytes(self.file) + self.source).hexdigest()[:12]
        name = f"_user_code_{digest}"
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(self.file)
            try:
                code = compile(self.source, self.file, "exec", dont_inherit=True)
                exec(code, vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def _is_shadowed(package: str, folder: Path) -> bool:
    """Whether `import package` would find some other package than the folder's."""
    spec = find_spec(package)
    return spec is not None and str(folder / package) not in (spec.submodule_search_locations or ())


def describe(error: BaseException) -> str:
    """An error and the place that raised it, on one line."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    if frames and not isinstance(error, SyntaxError):
        text += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
    return " ".join(text.split())
