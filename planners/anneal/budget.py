"""How much of one search has been spent: of its forecasts or, if that is more, of its deadline."""

from __future__ import annotations

import math
from collections.abc import Iterator
from time import perf_counter

_LOOKS = 40  # at the clock, in one deadline


class Budget:
    def __init__(self, forecasts: int, deadline: float | None) -> None:
        self.forecasts, self.used = forecasts, 0
        self._deadline = math.inf if deadline is None else deadline
        self._began = perf_counter()

    @property
    def expired(self) -> bool:
        return self._elapsed() >= 1

    def affordable(self) -> float:
        """The forecasts that the whole search will make, at the pace so far."""
        elapsed = self._elapsed()
        return min(self.forecasts, self.used / elapsed if elapsed else math.inf)

    def portions(self, share: float) -> Iterator[int]:
        """Numbers of forecasts until that share is spent. Add to `used` what each really took."""
        while self.used < share * self.forecasts and self._elapsed() < share:
            yield self.portion(math.ceil(share * self.forecasts - self.used))

    def portion(self, wanted: int) -> int:
        """As many of them as may be made without a look at the clock."""
        if self._deadline == math.inf:
            return wanted
        # Until the pace is known, each portion at most doubles the work done.
        return max(int(min(wanted, self.used, self.affordable() / _LOOKS)), 1)

    def _elapsed(self) -> float:
        return (perf_counter() - self._began) / self._deadline
