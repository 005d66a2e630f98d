"""Writing a file so that a failure never leaves half of one."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


def check_path(path: PathLike, suffixes: Collection[str]) -> Path:
    """The absolute path. Raises ValueError if it is plain that it cannot be written."""
    target = Path(path).expanduser().absolute()
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"cannot write {path}: the name must end in {' or '.join(suffixes)}")
    if target.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: the folder {target.parent} is read-only")
    return target


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write, which then takes the place of `path` in one step."""
    # Threads, and processes in containers that share a folder, can have the same process id.
    draft = path.with_name(f".{path.stem}.{os.urandom(6).hex()}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
