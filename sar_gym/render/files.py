"""Writing a picture or a film so that a failure never leaves half a file."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Collection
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


def draft_folder(target: Path) -> Path:
    """A new folder on the target's disk, from which a finished file moves in one step."""
    return Path(tempfile.mkdtemp(prefix=".draft-", dir=target.parent))
