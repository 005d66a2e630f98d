"""A results folder: its settings, and records that are appended as they finish."""

from __future__ import annotations

import csv
import difflib
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.files import append, locked, write_whole
from benchmarks.records import Bound, Record, Result
from benchmarks.text import from_cell, printable_lines, to_cell
from benchmarks.versions import versions

FORMAT = 1
SETTINGS = "settings.json"
ERRORS = "errors.log"
SUMMARY_CSV, SUMMARY_MARKDOWN, PLOT = "summary.csv", "summary.md", "makespans.png"
_CURE = "Choose another --out, or delete that folder."


def _optional(read: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda cell: read(cell) if cell else None


def _truth(cell: str) -> bool:
    return bool(("false", "true").index(cell.lower()))


def csv_line(values: Iterable[Any]) -> str:
    line = io.StringIO()
    cells = (json.dumps(value) if isinstance(value, Mapping) else value for value in values)
    csv.writer(line, lineterminator="\n").writerow(
        to_cell(cell) if isinstance(cell, str) else cell for cell in cells
    )
    return line.getvalue()


@dataclass(frozen=True)
class _Journal:
    """A CSV file with one record on each line."""

    name: str
    kind: Callable[..., Record]
    columns: Mapping[str, Callable[[str], Any]]  # and how to read each

    def line(self, record: Record) -> str:
        return csv_line(getattr(record, column) for column in self.columns)

    def write(self, folder: Path, records: Iterable[Record]) -> None:
        write_whole(folder / self.name, csv_line(self.columns) + "".join(map(self.line, records)))

    def read(self, folder: Path) -> list[Record]:
        path = folder / self.name
        # What follows the last line break is a line that a kill cut short. It is played again.
        lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        records = []
        for number, line in enumerate(lines, 1):
            try:
                cells = next(csv.reader([line.decode("utf-8-sig")]))
                if number == 1 and cells != list(self.columns):
                    raise ValueError("these are not our columns")
                if number > 1 and cells:
                    pairs = zip(self.columns.items(), cells, strict=True)
                    records.append(self.kind(**{name: read(cell) for (name, read), cell in pairs}))
            except (ValueError, csv.Error) as error:
                cure = _CURE if number == 1 else "Delete that line to have it played again."
                raise ValueError(f"Cannot read line {number} of {path}. {cure}") from error
        return records


_JOURNALS = {
    Result: _Journal(
        "episodes.csv",
        Result,
        {
            "scenario": from_cell,
            "planner": from_cell,
            "seed": int,
            "finished": _truth,
            "makespan": float,
            "planning_time": _optional(float),
            "steps": _optional(int),
            "counters": json.loads,
            "error": from_cell,
        },
    ),
    Bound: _Journal(
        "lower_bounds.csv", Bound, {"scenario": from_cell, "seed": int, "lower_bound": float}
    ),
}


class Folder:
    """The records so far, by key. Without a path they are only kept in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.records: dict[tuple[Any, ...], Record] = {}
        if path is not None:
            for journal in _JOURNALS.values():
                self.records |= {record.key: record for record in journal.read(path)}

    def add(self, record: Record) -> None:
        self.records[record.key] = record
        if self.path is None:
            return
        journal = _JOURNALS[type(record)]
        append(self.path / journal.name, journal.line(record))
        if isinstance(record, Result) and record.error:
            heading = f"{record.planner} on {record.scenario}, seed {record.seed}"
            details = printable_lines(record.traceback or record.error)
            append(self.path / ERRORS, f"{heading}\n{details}\n\n")

    def tidy(self) -> None:
        """Rewrite the files in order, so that they do not show which worker was quicker."""
        if self.path is not None:
            for kind, journal in _JOURNALS.items():
                records = [record for record in self.records.values() if type(record) is kind]
                journal.write(self.path, sorted(records, key=lambda record: record.key))


@contextmanager
def open_folder(path: Path | None, settings: Mapping[str, Any]) -> Iterator[Folder]:
    """Start a folder or resume it. One that holds anything else is refused and left as it is."""
    if path is None:
        yield Folder()
        return
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is a file, and --out needs a folder.")
    check_folder(
        path, settings
    )  # before the lock too, to leave no lock file in a stranger's folder
    path.mkdir(parents=True, exist_ok=True)
    with locked(path):
        used = check_folder(path, settings)
        folder = Folder(path)
        if versions() not in used:
            used.append(versions())
            stored = {"format": FORMAT, "settings": settings, "versions": used}
            write_whole(path / SETTINGS, json.dumps(stored, indent=2) + "\n")
        if folder.records and len(used) > 1:
            changed = [name for name in versions() if len({old.get(name) for old in used}) > 1]
            print(
                f"Note: {printable_lines(str(path))} has been used with other software than this "
                f"({', '.join(changed)}). Delete it to play everything again.",
                file=sys.stderr,
            )
        folder.tidy()
        try:
            yield folder
        finally:
            folder.tidy()


def check_folder(path: Path, settings: Mapping[str, Any]) -> list[dict[str, str]]:
    """Refuse a folder that is not for these settings. Returns the versions that have used it."""
    ours = [journal.name for journal in _JOURNALS.values()]
    ours += [ERRORS, SUMMARY_CSV, SUMMARY_MARKDOWN, PLOT]
    taken = [name for name in ours if (path / name).exists()]
    if not (path / SETTINGS).exists():
        if taken:
            raise ValueError(f"{path} holds {taken[0]} but no {SETTINGS}. Choose another --out.")
        return []
    try:
        stored = json.loads((path / SETTINGS).read_bytes())
        newer = stored["format"] > FORMAT
        if not newer:
            old, used = dict(stored["settings"]), [dict(entry) for entry in stored["versions"]]
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path / SETTINGS} is not ours. Choose another --out.") from error
    if newer:
        raise ValueError(f"{path} has format {stored['format']}. Upgrade sar-gym to use it.")
    if difference := _difference(old, settings):
        raise ValueError(f"{path} holds a benchmark with other settings: {difference}. {_CURE}")
    return used


def _difference(old: Any, new: Any, where: str = "") -> str:
    """The first thing that differs, in words; empty if nothing does."""
    if old == new:
        return ""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        if old.keys() == new.keys():
            name = next(name for name in old if old[name] != new[name])
            return _difference(old[name], new[name], f"{where} {name}".strip())
        old, new = list(old), list(new)
    elif isinstance(old, list) and isinstance(new, list):  # the lines of a scenario file
        edits = difflib.SequenceMatcher(None, old, new).get_opcodes()
        _, a, b, c, d = next(edit for edit in edits if edit[0] != "equal")
        old, new = " ".join(old[a:b][:3]), " ".join(new[c:d][:3])
    elif where.endswith(" sha256"):
        return f"the code or weights of {where.split(' ', 1)[1].removesuffix(' sha256')} changed"
    return f"{where or 'settings'} was {old!r} and is now {new!r}"
