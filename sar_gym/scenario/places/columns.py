"""What each column of a file of points stands for, by its heading."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from sar_gym.scenario.errors import quote
from sar_gym.scenario.maps.points import SPELLINGS
from sar_gym.scenario.places.table import PlacesError
from sar_gym.scenario.reading.values import fold

COORDINATES = ("x", "y", "lon", "lat")
_SPELLINGS = SPELLINGS | {"point x": "x", "point y": "y", "team size": "team"}
_SPELLINGS |= dict.fromkeys(["survival", "survival time"], "survives")
_SPELLINGS |= dict.fromkeys(["party size", "number of people"], "people")
_SECONDS = dict.fromkeys(["s", "sec", "secs", "seconds"], 1)
_SECONDS |= dict.fromkeys(["min", "mins", "minutes"], 60) | dict.fromkeys(
    ["h", "hr", "hours"], 3600
)
_METRES = {"m": 1, "metres": 1, "meters": 1, "km": 1000}
_DEGREES = dict.fromkeys(["°", "deg", "degrees", "dd", "wgs84", "wgs 84", "decimal degrees"], 1)
# The units that a heading may name, each in our own.
_UNITS: dict[str, Mapping[str, float]] = {
    "x": _METRES,
    "y": _METRES,
    "lon": _DEGREES,
    "lat": _DEGREES,
    "duration": _SECONDS,
    "survives": _SECONDS,
    "health": {"%": 0.01},
}
# Columns that real files have, and that nobody expects us to read.
_LABELS = re.compile(
    r"(.* )?([fgou]?id|objectid|uuid|name|title|label|description|notes?|comments?|remarks?)"
    r"|.*address|no\.?|nr\.?|#|z|ele|elevation|altitude|column 1|unnamed: 0|marker .*"
)
_NO_SLIPS = ("weather", "unknown", "later", "location", "steam")  # though they are near a key


class Heading(NamedTuple):
    word: str
    unit: str = ""


class Column(NamedTuple):
    key: str  # of a place, or a coordinate
    skill: str | None = None  # if it counts those of a team that have it
    scale: float = 1


def heading(text: str) -> Heading:
    """`Duration (min)` and `duration_s` are both the word `duration`, with a unit."""
    word, unit = _plain(text[:200]).lstrip("# ") or text.strip(), ""
    if found := re.fullmatch(r"(.+?) ?[(\[](.*)[)\]]", word):
        word, unit = found[1], found[2].strip()
    else:
        first, _, last = word.partition(" ")
        # `survives_min` is more likely the low end of a range.
        if last != "min" and last in _UNITS.get(_SPELLINGS.get(first, first), ()):
            word, unit = first, last
    return Heading(_SPELLINGS.get(word, word), unit)


def _plain(text: str) -> str:
    return fold(re.sub(r"[_\u200b\ufeff]|(?<=\w)[.:-](?=\w)", " ", text))


def coordinates(words: Collection[str], on_earth: bool = False) -> tuple[str, str] | None:
    """The pair of columns that says where. Of two, degrees count on a map that can take them."""
    pairs = [("x", "y"), ("lon", "lat")][:: -1 if on_earth else 1]
    return next((pair for pair in pairs if all(word in words for word in pair)), None)


def column_of(
    text: str, keys: Collection[str], skills: Iterable[str], counts: bool
) -> Column | None:
    """None for one that is not read. `counts` says that it holds only whole numbers."""
    word, unit = heading(text)
    if word in keys or word in COORDINATES:
        if unit and word in _UNITS and unit not in _UNITS[word]:
            cure = f"Use one of {', '.join(_UNITS[word])}."
            raise PlacesError(f"the column {quote(text)} is in an unknown unit. {cure}")
        return Column(word, scale=_UNITS.get(word, {}).get(unit, 1))
    named = {_plain(skill): skill for skill in skills} if "team" in keys else {}
    if word.startswith("team "):
        skill = word.removeprefix("team ")
        if skill in named or (counts and "team" in keys and not is_label(text)):
            return Column("team", named.get(skill, skill))
    if word in named:
        return Column("team", named[word])
    if not is_label(text) and (meant := _near(word, keys) or (counts and _near(word, named))):
        cure = f"Rename it to that, or to {quote(text.strip() + ' note')} if it is not to be read."
        raise PlacesError(f"the column {quote(text)} is unknown. Did you mean {meant!r}? {cure}")
    return None


def is_label(text: str) -> bool:
    return bool(_LABELS.fullmatch(heading(text).word))


def _near(word: str, known: Collection[str]) -> str | None:
    if word in _NO_SLIPS:
        return None
    shuffled = [x for x in known if sorted(x) == sorted(word) and x[0] == word[0]]
    return next(iter(shuffled or difflib.get_close_matches(word, known, 1, 0.8)), None)
