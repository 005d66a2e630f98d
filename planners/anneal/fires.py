"""The forecast of one fire: it grows and spreads between the pours that the routes bring."""

from __future__ import annotations

from planners.anneal.draft import MOST_POURS, Draft, Pour
from planners.anneal.problem import Problem
from planners.forecast import growth_rate, need_after, time_to_spread
from planners.situation import NONE
from sar_gym.compiled.jit import helper, inlined

_ROUNDING = 1e-6  # the observation is float32, and loads that just fit must not look short


@helper
def withdraw_pours(problem: Problem, draft: Draft, site: int, carrier: int) -> None:
    outcome, fire, kept = draft.outcomes[site], site - problem.terms.first_fire, 0
    for index in range(outcome.pours):
        if draft.pours[fire, index].carrier != carrier:
            if kept != index:
                draft.pours[fire, kept] = draft.pours[fire, index]
            kept += 1
    outcome.stale |= kept != outcome.pours
    outcome.pours = kept


@helper
def enter_pours(problem: Problem, draft: Draft, carrier: int) -> None:
    """File each of the route's pours with its fire."""
    source, since, slot = NONE, 0.0, NONE  # of the route's last pour
    first_fire = problem.terms.first_fire
    for index in range(draft.routes[carrier].length):
        stop = draft.stops[carrier, index]
        outcome, fire = draft.outcomes[stop.site], stop.site - first_fire
        if fire < 0 or outcome.pours == MOST_POURS:
            continue
        if stop.water > 0:
            source = NONE
        elif source != NONE:
            draft.pours[source - first_fire, slot].onward = stop.site
        slot = outcome.pours
        while slot > 0 and _is_later(problem, draft.pours[fire, slot - 1], stop.time, carrier):
            draft.pours[fire, slot] = draft.pours[fire, slot - 1]
            slot -= 1
        pour = draft.pours[fire, slot]
        pour.time, pour.carrier, pour.stop, pour.water = stop.time, carrier, index, stop.water
        pour.source, pour.since, pour.onward = source, since, NONE
        outcome.pours, outcome.stale = outcome.pours + 1, True
        source, since = stop.site, stop.time


@helper
def burn(problem: Problem, draft: Draft, site: int) -> bool:
    """Work out the fire's outcome. True if the water that is left over has changed.

    Nobody knows where a fire will spread to, so its offspring count as more of the same site.
    """
    terms, place, outcome = problem.terms, problem.places[site], draft.outcomes[site]
    group, fire = problem.groups[place.group], site - terms.first_fire
    need, rate, now, next_try = place.need, growth_rate(group), 0.0, place.cooldown
    offspring, brood = 0, 0.0  # and the water that they need
    before = (outcome.finisher, outcome.time, outcome.spare)
    outcome.finisher, outcome.wasted, outcome.spare, outcome.stale = NONE, NONE, 0.0, False
    for index in range(outcome.pours):
        pour = draft.pours[fire, index]
        water = _water_of(draft, pour)
        if water == 0 or outcome.finisher != NONE:
            outcome.wasted = index
            continue
        brood += offspring * rate * (pour.time - now)
        if need > 0:
            spreads_at = now + time_to_spread(group, need, next_try - now)
            while spreads_at <= pour.time and offspring < terms.most_offspring:
                offspring += 1
                brood += group.size * group.spread_health + rate * (pour.time - spreads_at)
                next_try = spreads_at = spreads_at + group.spread_ticks * terms.tick
            need = need_after(group, need, pour.time - now)
        now, brood = pour.time, min(brood, offspring * group.size)
        spare = water - need - brood
        need, brood = max(need - water, 0.0), brood - max(water - need, 0.0)
        if spare >= -_ROUNDING * group.size:
            outcome.finisher, need, brood = pour.carrier, 0.0, 0.0
            outcome.spare = spare if spare > _ROUNDING * group.size else 0.0
    outcome.left, outcome.time = need + brood, now
    return before != (outcome.finisher, outcome.time, outcome.spare)


@inlined
def _water_of(draft: Draft, pour: Pour) -> float:
    if pour.source == NONE:
        return pour.water
    earlier = draft.outcomes[pour.source]
    finished = earlier.finisher == pour.carrier and earlier.time == pour.since
    return earlier.spare if finished else 0.0


@inlined
def _is_later(problem: Problem, pour: Pour, time: float, carrier: int) -> bool:
    """Within one tick, agents serve in their order."""
    if abs(pour.time - time) < _ROUNDING * problem.terms.tick:
        return pour.carrier > carrier
    return pour.time > time
