"""Writing a file so that a failure never leaves half of one."""

from __future__ import annotations

import errno
import logging
import os
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]

_PAUSES = (0.01, 0.03, 0.1, 0.2)  # s between tries; a virus scanner holds a new file for a moment
_log = logging.getLogger("sar_gym")


class FileInUseError(PermissionError):
    """The file could not be replaced, and what was meant for it is in its `spare`."""

    def __str__(self) -> str:
        path = self.args[0]
        return f"{path} is open in another program, so its new content is in {spare(path).name}."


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
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def put_in_place(draft: Path, path: Path) -> None:
    """Raises FileInUseError: Windows and its network shares do not replace a file that is open."""
    for pause in (*_PAUSES, 0.0):
        try:
            draft.replace(path)
        except OSError as error:
            if not is_in_use(error):
                raise
            time.sleep(pause)
        else:
            with suppress(OSError):
                spare(path).unlink()  # it is older now
            return
    draft.replace(spare(path))
    raise FileInUseError(path)


def spare(path: Path) -> Path:
    """The file that stands in for one which another program holds."""
    return path.with_stem(f"{path.stem}.sar-gym-new")


def is_in_use(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


@contextmanager
def spare_will_do() -> Iterator[None]:
    """For a file whose being open is no reason to stop the work."""
    try:
        yield
    except FileInUseError as error:
        _log.warning("sar-gym: %s", error)
