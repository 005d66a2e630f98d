"""The errors of a scenario, and the wording that their messages share."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

Key = tuple[str | int, ...]  # ("agents", "drone", "count"), or ("events", 0, "time")


class ScenarioError(ValueError):
    """A scenario that cannot be read, or a mission that can never be finished."""


class FieldError(Exception):
    """What is wrong at `key`, and the cure. The loader adds the file and raises ScenarioError."""

    def __init__(self, key: Key, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.problem}" if self.key else self.problem


def dotted(key: Key) -> str:
    """The key as `--set` takes it."""
    parts = (shorten(str(part)) for part in key)
    return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in parts)


def shorten(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def quote(value: object) -> str:
    """A value from the file, short enough for a message."""
    return shorten(str(value).lower() if isinstance(value, bool) else repr(value))


def printable(text: str) -> str:
    """The text with whatever a terminal would act on spelled out."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    words = list(dict.fromkeys(known))
    if near := difflib.get_close_matches(shorten(word), words, n=1):
        return f"Did you mean {near[0]!r}?"
    return f"Choose from {shorten(', '.join(words), 200)}." if words else "None is defined."
