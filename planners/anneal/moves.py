"""Random changes to the routes. A move may leave work undone or done twice: `mend` sees to that."""

from __future__ import annotations

import numpy as np

from planners.anneal.picking import Position, gap_near, some_fire, some_stop
from planners.anneal.problem import Problem
from planners.anneal.work import Work, draw, has_room, insert, pick, remove, touch_job, touch_route
from planners.situation import NONE
from sar_gym.compiled.jit import helper

RELOCATE, SWAP, SWAP_TAILS, FLIP, RETARGET, REPEAT, TRADE_FIRES, DROP, RUIN = range(9)
_ODDS = {
    RELOCATE: 16,
    SWAP: 8,
    SWAP_TAILS: 6,
    FLIP: 2,
    RETARGET: 4,
    REPEAT: 4,
    TRADE_FIRES: 1,
    DROP: 4,
    RUIN: 6,
}
_LOTS = np.repeat(list(_ODDS), list(_ODDS.values()))
_LOTS_BUT_RUIN = len(_LOTS) - _ODDS[RUIN]
_MOST_NEIGHBOURS, _LONGEST_STRING = 3, 4  # that a ruin takes: other routes, and stops of each


@helper
def propose(problem: Problem, work: Work, ruin: bool) -> None:
    """Make one random change, or by bad luck none."""
    here = some_stop(work)
    if here.carrier == NONE:
        return
    there = gap_near(problem, work, here)
    move = _LOTS[pick(work.tally, len(_LOTS) if ruin else _LOTS_BUT_RUIN)]
    if move == RELOCATE:
        _relocate(problem, work, here, there)
    elif move == SWAP:
        _swap(problem, work, here, there)
    elif move == SWAP_TAILS:
        _swap_tails(work, here, there)
    elif move == FLIP:
        _flip(work, here)
    elif move == DROP:
        _drop(problem, work, here, 1)
    elif move == RUIN:
        _ruin(problem, work, here)
    elif work.draft.stops[here.carrier, here.stop].site >= problem.terms.first_fire:
        if move == REPEAT:
            _repeat(problem, work, here, there)
        elif move == RETARGET:
            _retarget(problem, work, here, some_fire(problem, work, there.carrier))
        else:
            _trade_fires(problem, work, here, some_fire(problem, work, there.carrier))


@helper
def _relocate(problem: Problem, work: Work, here: Position, there: Position) -> None:
    draft = work.draft
    site = draft.stops[here.carrier, here.stop].site
    if not (problem.able[there.carrier, site] and has_room(draft, there.carrier)):
        return
    remove(work, here.carrier, here.stop)
    length = draft.routes[there.carrier].length
    refill, unload = site >= problem.terms.first_fire, draw(work.tally) < 0.15
    if there.stop < length and draw(work.tally) < 0.5:  # after the depots in that gap
        after = draft.stops[there.carrier, there.stop]
        refill, unload, after.unload = refill or after.refill, after.unload, False
    insert(work, there.carrier, min(there.stop, length), site, refill, unload)


@helper
def _swap(problem: Problem, work: Work, here: Position, there: Position) -> None:
    draft, first_fire = work.draft, problem.terms.first_fire
    length = draft.routes[there.carrier].length
    if not length:
        return
    one = draft.stops[here.carrier, here.stop]
    two = draft.stops[there.carrier, min(there.stop, length - 1)]
    able = problem.able[here.carrier, two.site] and problem.able[there.carrier, one.site]
    if able and one.site != two.site:
        one.site, two.site = two.site, one.site
        if (one.site >= first_fire) != (two.site >= first_fire):
            one.refill, two.refill = two.refill, one.refill
        touch_route(work, here.carrier)
        touch_route(work, there.carrier)


@helper
def _swap_tails(work: Work, here: Position, there: Position) -> None:
    draft, kept = work.draft, work.kept
    mine = kept.routes[here.carrier].length - here.stop
    theirs = kept.routes[there.carrier].length - there.stop
    longest = max(here.stop + theirs, there.stop + mine)
    if here.carrier == there.carrier or longest > draft.stops.shape[1]:
        return
    for source, target, count in ((there, here, theirs), (here, there, mine)):
        for step in range(count):
            stop = kept.stops[source.carrier, source.stop + step]
            draft.stops[target.carrier, target.stop + step] = stop
        draft.routes[target.carrier].length = target.stop + count
        touch_route(work, target.carrier)


@helper
def _flip(work: Work, here: Position) -> None:
    """Call at a base, a hospital or both on the way to the stop, or no longer do."""
    stop, lot = work.draft.stops[here.carrier, here.stop], draw(work.tally)
    if lot < 0.6:
        stop.refill = not stop.refill
    if lot > 0.5:
        stop.unload = not stop.unload
    touch_route(work, here.carrier)


@helper
def _repeat(problem: Problem, work: Work, here: Position, there: Position) -> None:
    """One more pour on the same fire, which may make a later one needless."""
    fire = work.draft.stops[here.carrier, here.stop].site
    if problem.able[there.carrier, fire] and has_room(work.draft, there.carrier):
        insert(work, there.carrier, there.stop, fire, draw(work.tally) < 0.7, False)


@helper
def _retarget(problem: Problem, work: Work, here: Position, fire: int) -> None:
    stop = work.draft.stops[here.carrier, here.stop]
    bound = here.stop == 0 and problem.starts[here.carrier].heading == stop.site
    if fire != stop.site and problem.able[here.carrier, fire] and not bound:
        stop.site = fire
        touch_route(work, here.carrier)


@helper
def _trade_fires(problem: Problem, work: Work, here: Position, other: int) -> None:
    """From some time on, each of two fires gets the pours of the other."""
    draft = work.draft
    stop = draft.stops[here.carrier, here.stop]
    since = stop.time * draw(work.tally)
    for fire, instead in ((stop.site, other), (other, stop.site)):
        for index in range(draft.outcomes[fire].pours):
            pour = draft.pours[fire - problem.terms.first_fire, index]
            if pour.time >= since:
                _retarget(problem, work, Position(pour.carrier, pour.stop), instead)


@helper
def _drop(problem: Problem, work: Work, first: Position, count: int) -> None:
    draft = work.draft
    for _ in range(min(count, draft.routes[first.carrier].length - first.stop)):
        site = draft.stops[first.carrier, first.stop].site
        if site < problem.terms.first_fire:
            touch_job(work, site)
            draft.outcomes[site].left = 1
        remove(work, first.carrier, first.stop)


@helper
def _ruin(problem: Problem, work: Work, here: Position) -> None:
    """Drop a string of stops, or the whole tail, from a few neighbouring routes."""
    tally = work.tally
    count = work.draft.stops.shape[1] if draw(tally) < 0.5 else 1 + pick(tally, _LONGEST_STRING)
    for _ in range(1 + pick(tally, _MOST_NEIGHBOURS)):
        there = gap_near(problem, work, here)
        if there.carrier != here.carrier:
            _drop(problem, work, there, count)
    _drop(problem, work, here, count)
