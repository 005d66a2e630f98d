"""The search for hidden victims: each scout takes the leg that finds the most people a second."""

from __future__ import annotations

import numpy as np

from planners.lookahead.coverage import mark_seen, new_coverage, sum_seen
from planners.observation.decoder import Decoded
from sar_gym.compiled.records import Flags, Floats, Ints, column
from sar_gym.model.briefing import Briefing
from sar_gym.model.static import WAIT

_REMOTE = 2.0  # extra worth of the ground farthest from a hospital, whose people take longest
_EDGE = 20.0  # and of ground with little that is unseen around it, which would cost a trip later
_AROUND = 2.0  # sights
_NEAREST, _RICHEST = 16, 8  # sectors whose legs are weighed
_OVERTAKES = 3.0  # times as quick as another type's agent, to take its sector from it


class Sweep:
    """Call `watch` with every observation, and `choose` for an agent that is to search."""

    def __init__(self, briefing: Briefing) -> None:
        self.briefing, static = briefing, briefing.static
        self._sectors = slice(briefing.actions.sectors.start, briefing.actions.sectors.stop)
        self._likely = np.zeros(briefing.actions.total, bool)
        self._likely[self._sectors] = briefing.likelihood > 1e-12
        self._sights = column(static.types, "sight")
        self._straight = ~column(static.nav.networks, "winds")
        if self._likely.any():
            self._frame, prior, self._unseen = new_coverage(briefing)
            self._worth = prior * (1 + _REMOTE * self._remoteness())
        self.reset()

    def reset(self) -> None:
        self._legs: dict[int, Floats] = {}  # the one that each agent is on, or where it last stood
        if self._likely.any():
            self._unseen[:] = 1

    def watch(self, seen: Decoded) -> None:
        """Note the ground that the asked agent has passed since it was last asked."""
        if not (seen.missing and self._likely.any()):
            return
        agent_type, here = seen.types[seen.asked], seen.place
        leg = np.array([*here, *here, self._sights[agent_type]])
        passed = leg.copy()
        if self._straight[agent_type] and seen.asked in self._legs:
            passed[:2] = self._legs[seen.asked][:2]
        mark_seen(self._frame, self._unseen, passed[None])
        self._legs[seen.asked] = leg

    def choose(self, seen: Decoded) -> int:
        """A sector for the asked agent, or wait."""
        choices = seen.allowed & self._wanted(seen)
        if not (choices.any() and self._likely.any()):
            return WAIT
        is_slow = seen.etas > _OVERTAKES * seen.travel[seen.tasks]
        searching = seen.searching & ~(is_slow & (seen.types != seen.types[seen.asked]))
        choices[seen.tasks[searching]] = False
        if not len(actions := np.flatnonzero(choices)):
            return WAIT
        unseen = self._unseen_after(seen, searching)
        worth = self._worth_to(seen, unseen)
        sectors = actions - self._sectors.start
        # The map is not exact, so a sector that seems all seen still has its turn in the end.
        left = self._by_sector(unseen * worth)[sectors] + 1e-6 * self.briefing.likelihood[sectors]
        seconds = seen.travel[actions] + self.briefing.rules.tick
        richest = (-left / seconds).argsort(kind="stable")[:_RICHEST]
        few = np.union1d(seconds.argsort(kind="stable")[:_NEAREST], richest)
        legs, found = self._legs_to(seen, actions[few]), np.empty(len(few))
        sum_seen(self._frame, unseen, worth, legs, found)
        best = ((np.maximum(found, left[few]) + 1e-18) / seconds[few]).argmax()
        self._legs[seen.asked] = legs[best]
        return int(actions[few[best]])

    def out_of_range(self, seen: Decoded) -> Flags:
        """(actions,) the sectors that would fall to the asked agent if it had the endurance."""
        return seen.unclaimed_sectors(in_range=False) & self._wanted(seen) & ~seen.allowed

    def _wanted(self, seen: Decoded) -> Flags:
        """(actions,) the sectors where someone is expected; once those are searched, the rest."""
        wanted = self._likely.copy()
        if not (wanted[self._sectors] & seen.unsearched).any():
            wanted[self._sectors] = True
        return wanted

    def _unseen_after(self, seen: Decoded, searching: Flags) -> Floats:
        """(rows, columns) what will be unseen when these agents have ended their legs."""
        split, (rows, columns) = int(self._frame.split), self._unseen.shape
        cells = self._unseen.reshape(rows // split, split, columns // split, split)
        cells *= seen.unsearched.reshape(len(cells), 1, -1, 1)
        unseen = self._unseen.copy()
        if legs := [leg for agent, leg in self._legs.items() if searching[agent]]:
            mark_seen(self._frame, unseen, np.array(legs))
        return unseen

    def _worth_to(self, seen: Decoded, unseen: Floats) -> Floats:
        """(rows, columns) edges count for more, so that the sweep leaves no scraps behind."""
        cells = _AROUND * self._sights[seen.types[seen.asked]] / self._frame.cell
        around = mean_around(unseen * self._worth, round(min(cells, sum(unseen.shape))))
        edge = 1 - np.clip(around, 0, self._worth) / (self._worth + 1e-300)
        return self._worth * (1 + _EDGE * edge**2)

    def _by_sector(self, cells: Floats) -> Floats:
        split = int(self._frame.split)
        return (
            cells.reshape(len(cells) // split, split, -1).sum(axis=1).reshape(-1, split).sum(axis=1)
        )

    def _legs_to(self, seen: Decoded, actions: Ints) -> Floats:
        """(actions, 5) for `sum_seen`. A leg ends as soon as all of the sector is in sight."""
        agent_type, static = seen.types[seen.asked], self.briefing.static
        points = np.asarray(static.viewpoints)[agent_type, actions - self._sectors.start]
        legs, sight = np.empty((len(actions), 5)), self._sights[agent_type]
        legs[:, :2], legs[:, 4] = seen.place, sight
        ways = np.column_stack([points["x"], points["y"]]) - legs[:, :2]
        early = max(sight - static.params.sector / 2**0.5, 0)
        shares = 1 - np.minimum(early / (np.hypot(*ways.T) + 1e-300), 1)
        legs[:, 2:4] = legs[:, :2] + ways * shares[:, None]
        if not self._straight[agent_type]:
            legs[:, :2] = legs[:, 2:4]
        return legs

    def _remoteness(self) -> Floats:
        """(rows, columns) the distance to the nearest hospital, as a share of the most."""
        frame, (rows, columns) = self._frame, self._unseen.shape
        xs = frame.left + frame.cell * (np.arange(columns) + 0.5)
        ys = frame.bottom + frame.cell * (np.arange(rows)[:, None] + 0.5)
        metres = np.min([np.hypot(xs - x, ys - y) for x, y in self.briefing.map.hospitals], axis=0)
        return metres / (metres.max() or 1)


def mean_around(cells: Floats, reach: int) -> Floats:
    """The mean of the square that reaches so many cells to each side, with zeros beyond the map.

    It is scipy's `uniform_filter` to the bit, whose import would take a fifth of a run's start.
    """
    side = 2 * reach + 1
    for _axis in range(2 if reach else 0):
        changes = np.zeros((len(cells) + 2 * reach, cells.shape[1]))  # as the square slides on
        changes[reach : reach + len(cells)] = cells
        changes[side:] -= changes[:-side].copy()
        cells = (changes.cumsum(axis=0)[side - 1 :] / side).T
    return np.ascontiguousarray(cells)
