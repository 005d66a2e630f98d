"""How a fire goes on when nobody pours. Seconds, and the water that it would take to put it out."""

from __future__ import annotations

import math

from sar_gym.compiled.jit import inlined
from sar_gym.model.static import Group


@inlined
def growth_rate(group: Group) -> float:
    """Water a second."""
    return group.size * group.growth


@inlined
def need_after(group: Group, need: float, seconds: float) -> float:
    return min(need + growth_rate(group) * seconds, group.size)


@inlined
def time_to_spread(group: Group, need: float, cooldown: float) -> float:
    """Seconds until its next try; infinite if there will be none."""
    if not group.spreads or (need < group.size and group.growth == 0):
        return math.inf
    if need >= group.size:
        return max(cooldown, 0.0)
    return max((group.size - need) / growth_rate(group), cooldown)
