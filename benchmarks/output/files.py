"""Writing files so that a kill at any moment, or a second writer, loses nothing."""

from __future__ import annotations

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.output.text import printable
from sar_gym.io.files import FileInUseError, is_in_use, replacing, spare

_log = logging.getLogger("sar_gym")


def write_whole(path: Path, text: str) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(text.encode())
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # it has no fsync
                raise


def append(path: Path, text: str, header: str = "") -> None:
    """While another program holds the file, the text goes to its spare, which `header` begins."""
    if not spare(path).exists():  # once there is a spare, it is the newer of the two
        try:
            _append(path, text)
            return
        except OSError as error:
            if not is_in_use(error):
                raise
        _log.warning("sar-gym: %s", FileInUseError(path))
        text = header + text
    _append(spare(path), text)


def _append(path: Path, text: str) -> None:
    with path.open("ab") as file:
        file.write(text.encode(errors="backslashreplace"))


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other runs. The system frees the lock however the process ends."""
    with (folder / ".lock").open("ab") as file, ExitStack() as stack:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                # Windows may take its time over a lock that is only closed.
                stack.callback(msvcrt.locking, file.fileno(), msvcrt.LK_UNLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            raise ValueError(
                f"Another run is writing to {folder}. Wait for it, or choose another --out."
            ) from error
        except OSError as error:  # NFS, Lustre and others each have their own way to say so
            _log.warning(
                "sar-gym: %s cannot be locked (%s), so start no second run on it.",
                printable(str(folder)),
                error.strerror,
            )
        yield
