"""Experiments on sar-gym: play an episode, or compare planners over many."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benchmarks.comparison import Comparison
    from benchmarks.episode import Episode, play
    from benchmarks.experiment import compare
    from benchmarks.notebook import show

__all__ = ["Comparison", "Episode", "compare", "play", "show"]

# Imported on first use, because `sar-gym --help` passes through here and must not wait for numpy.
_HOMES = {
    "Comparison": "comparison",
    "Episode": "episode",
    "compare": "experiment",
    "play": "episode",
    "show": "notebook",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
