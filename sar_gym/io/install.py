"""The command that installs what is missing. It never asks an index for sar-gym: it is on none."""

from __future__ import annotations

import json
import re
import shlex
import shutil
import sys
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

_NAME = "sar-gym"
_ROOT = Path(__file__).parent.parent.parent  # holds our packages; an upload may lie less deep


def missing_extra(need: str, extra: str) -> ModuleNotFoundError:
    """The error to raise, where `need` is like "--cluster needs Dask"."""
    return ModuleNotFoundError(f"{need}, which is the extra `{extra}`: {install_command(extra)}")


def install_command(extra: str) -> str:
    """What adds an extra to this copy of sar-gym, in the way that the copy was installed."""
    with suppress(OSError):
        if f'\nname = "{_NAME}"' in (_ROOT / "pyproject.toml").read_text("utf-8", "replace"):
            return pip_install("-e", f"{_ROOT}[{extra}]")
    with suppress(metadata.PackageNotFoundError):
        installed = metadata.distribution(_NAME)
        if targets := _from_origin(installed, extra) or _libraries(installed, extra):
            return pip_install(*targets)
    return f"in a clone of {_NAME}, run {pip_install(f'.[{extra}]')}"


def pip_install(*arguments: str) -> str:
    """A command for this interpreter, quoted for this system's shell."""
    python = sys.executable or "python"
    if not find_spec("pip") and shutil.which("uv"):  # uv makes environments without pip
        words = ["uv", "pip", "install", "--python", python]
    else:
        # The short name also suits PowerShell, which takes a quoted path for text.
        is_on_path = Path(shutil.which("python") or "") == Path(python)
        words = ["python" if is_on_path else python, "-m", "pip", "install"]
    return " ".join(map(_quoted, [*words, *arguments]))


def _from_origin(installed: metadata.Distribution, extra: str) -> list[str]:
    """The folder, wheel or repository that the installer recorded, if it can be named again."""
    from urllib.request import url2pathname  # slow to import

    with suppress(ValueError, LookupError, TypeError, OSError):
        origin = json.loads(installed.read_text("direct_url.json") or "")
        url, below = urlsplit(origin["url"]), origin.get("subdirectory", "")
        if url.password or url.query or url.username not in (None, "git"):
            return []  # it may hold a secret
        if vcs := origin.get("vcs_info"):
            if not url.netloc:
                return []  # older pips refuse such a URL after a name
            place = f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}".replace(" ", "%20")
            return [f"{_NAME}[{extra}] @ {place}" + (f"#subdirectory={below}" if below else "")]
        host = "" if url.netloc in ("", "localhost") else f"//{url.netloc}"
        if url.scheme == "file" and (path := Path(url2pathname(host + url.path), below)).exists():
            editable = origin.get("dir_info", {}).get("editable")
            return [*(["-e"] if editable else []), f"{path}[{extra}]"]
    return []


def _libraries(installed: metadata.Distribution, extra: str) -> list[str]:
    """What the extra consists of."""
    listed = (requirement.partition(";") for requirement in installed.requires or [])
    marker = rf"extra *== *['\"]{extra}['\"]"
    return [library.strip() for library, _, condition in listed if re.search(marker, condition)]


def _quoted(word: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\/=-]+", word) else f'"{word}"'  # cmd has no single quotes
