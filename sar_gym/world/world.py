"""One world, from Python: the rules of `SaREnv-v0` without Gymnasium."""

from __future__ import annotations

import math
import operator
import secrets
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sar_gym.compiled.jit import bind
from sar_gym.compiled.records import read_only
from sar_gym.compiled.reference import address, pinned
from sar_gym.model.briefing import columns_for
from sar_gym.model.columns import COLUMN_SETS, Observation
from sar_gym.model.current import CurrentBriefing
from sar_gym.model.static import WAIT
from sar_gym.scenario.model import Point, Scenario
from sar_gym.world.dynamics.blocking import set_blocked
from sar_gym.world.dynamics.start import seed_stream
from sar_gym.world.dynamics.targets import allowed, is_at
from sar_gym.world.kernels import NO_ACTION, RESET, Report, advance, put
from sar_gym.world.log import Entry, entries, most_entries_in_a_step
from sar_gym.world.snapshot import Snapshot
from sar_gym.world.state import NEVER, WORKING, States, allocate, state_of
from sar_gym.world.survey import take_snapshot
from sar_gym.world.tables import Built

_UNTIL_ASKED, _NO_TIME = (0, NEVER), (0, 0)
_F32, _I8 = np.dtype(np.float32), np.dtype(np.int8)
_UNOBSERVED = (np.zeros(0, _I8), np.zeros((0, 0), _F32), np.zeros((0, 0), _F32), np.zeros(0, _F32))
_BOUND: list[Any] = []  # `advance` for the types that all worlds share, once the first has played


def as_observation(arrays: Sequence[NDArray[Any]]) -> Observation:
    """From arrays in the order of `ObservationArrays`."""
    mask, tasks, agents, mission = arrays
    return {"action_mask": mask, "agents": agents, "mission": mission, "tasks": tasks}


class World:
    """`step` goes from one decision to the next. `assign` and `tick` do the same in slow motion.

    `state` is the live, true state, for control loops that cannot afford a snapshot on each tick.
    `rows` pads the observation to so many actions and agents, with zeros at the end.
    With `reuses`, each reset and step returns read-only views of the same arrays.
    """

    columns, rows, reuses = "paper", None, False  # in a pickle of the first release
    _report: Report | None  # None until the first reset

    def __init__(
        self,
        scenario: Scenario,
        columns: str | None = None,
        rows: tuple[int, int] | None = None,
        reuses: bool = False,
    ) -> None:
        built = Built(scenario)
        self.columns, self.rows, self.reuses = columns_for(built.briefing, columns), rows, reuses
        self.current_briefings = (CurrentBriefing(built.briefing),)
        self._begin(built, secrets.randbits(64))

    def load(self, built: Built) -> None:
        """Play another scenario from the next `reset` on. It must fit `rows`."""
        self._begin(built, self.next_seed)
        self.current_briefings[0].change(built.briefing)

    @property
    def next_seed(self) -> int:
        """That of the episode which a `reset` with no seed starts."""
        return int(self.state.mission.stream)

    def reset(self, seed: int | None = None) -> Observation:
        """Start the seed's episode or, with no seed, the one that follows the last."""
        if seed is not None:
            self.state.mission.stream = seed_stream(seed)
        self._report = None
        return self._observe(RESET, _NO_TIME, self.reuses)

    def step(self, action: int) -> Observation:
        """Give the asked agent its task, and tick until an agent is to be asked."""
        is_over = self.terminated or self.truncated or self._report is None
        if is_over or type(action) is not int or not 0 <= action < self._actions:
            action = self._checked(action)
        return self._observe(action, _UNTIL_ASKED, self.reuses)

    def end_step(self) -> Observation:
        """What `step` would have returned, after `assign` and `tick` have done its work."""
        return self._observe(NO_ACTION, _UNTIL_ASKED, self.reuses)

    def observe(self) -> Observation:
        """The observation as things stand, in new arrays, with no time passing."""
        self._require_start()
        return self._observe(NO_ACTION, _NO_TIME, False)

    def assign(self, action: int) -> bool:
        """Give the asked agent its task. False if the action was masked, and so counted as wait."""
        self._advance(self._checked(action), _NO_TIME, _UNOBSERVED)
        return not self.info["invalid_action"]

    def allows(self, action: int) -> bool:
        """The asked agent's mask for one action, without the cost of an observation."""
        action = self._checked(action)
        if action == WAIT or self.asked < 0 or action >= self.briefing.actions.total:
            return action == WAIT
        return bool(allowed(self._static, self.state, self.asked, action))

    def tick(self, poses: Mapping[int, Point] | None = None, *, times: int = 1) -> None:
        """Let time pass. The agents in `poses` are put there, and do not move by themselves."""
        self._require_running()
        driven = [self.state.agents[index] for index in poses or () if self._is_working(index)]
        self.place(poses or {})
        for agent in driven:
            agent.driven = True
        self._advance(NO_ACTION, (int(times), int(times)), _UNOBSERVED)
        for agent in driven:
            agent.driven = False

    def place(self, poses: Mapping[int, Point]) -> None:
        """Put working agents somewhere, with no time passing."""
        for index, (x, y) in poses.items():
            if not (math.isfinite(x) and math.isfinite(y)):
                raise ValueError(f"the pose of agent {index} must be finite, not {(x, y)}")
            if self._is_working(index):
                put(self._static, self.state, int(index), float(x), float(y))
                agent = self.state.agents[index]
                may_go_home = self.scenario.rules.return_home and agent.wake == NEVER
                if may_go_home and not is_at(self._static, agent, agent.home_x, agent.home_y):
                    agent.wake = self.state.mission.next_wake = 0

    def block(self, agent: int, action: int) -> None:
        """Mask a target for an agent, and release it if it is on its way there."""
        self._set_blocked(agent, action, True)

    def unblock(self, agent: int, action: int) -> None:
        """Undo `block`."""
        self._set_blocked(agent, action, False)

    @property
    def info(self) -> dict[str, Any]:
        """The `info` that the env returns."""
        return self.new_info()

    def new_info(self) -> dict[str, Any]:
        """`info` for the env's step, where the cost of a property would show."""
        time, found, saved, burning, started, blocked, asked, invalid, lost, deadlocks = (
            self._report or self._require_start()
        )
        return {
            "time": time,
            "victims_found": found,
            "victims_saved": saved,
            "fires_burning": burning,
            "fires_started": started,
            "spreads_blocked": blocked,
            "agent": asked,
            "invalid_action": invalid,
            "saved": saved,
            "lost": lost,
            "deadlocks": deadlocks,
        }

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return float(self.info["time"])

    @property
    def asked(self) -> int:
        """The agent that the next action is for, or -1."""
        return int(self.info["agent"])

    @property
    def log(self) -> list[Entry]:
        """What has happened in this episode."""
        return entries(self._static.params, self.state)

    def snapshot(self) -> Snapshot:
        """The true state, for drawing and checking."""
        self._require_start()
        return take_snapshot(self._static, self.state)

    def __getstate__(self) -> dict[str, Any]:
        kept: tuple[str, ...] = (
            "scenario",
            "columns",
            "reward",
            "terminated",
            "truncated",
            "_report",
            "_states",
        )
        kept += ("rows", "reuses", "current_briefings")
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        vars(self).update(kept)
        self._attach(Built(self.scenario))
        vars(self).setdefault("current_briefings", (CurrentBriefing(self.briefing),))
        self.current_briefings[0].briefing = self.briefing
        # Unpickled arrays can be read-only or unaligned views of the pickle's own buffer.
        self._states = States(*(array.copy() for array in kept["_states"]))
        self.state = state_of(self._states, 0)

    def _begin(self, built: Built, stream: int) -> None:
        self.terminated = self.truncated = False
        self.reward = 0.0  # of the step that has just ended
        self._report = None
        self._attach(built)
        self._states = allocate(self._static, self._hidden, 1, 4 * self._spare_entries, blocks=True)
        self.state = state_of(self._states, 0)
        self.state.mission.stream = stream

    def _attach(self, built: Built) -> None:
        self.scenario, self.briefing = built.scenario, built.briefing
        self._built, self._static, self._hidden = built, built.static, built.hidden
        self._actions, fleet = self.rows or (self.briefing.actions.total, self.briefing.agents)
        tasks, agents, mission = map(len, COLUMN_SETS[self.columns].values())
        self._shapes = (self._actions, tasks), (fleet, agents), mission
        self._spare_entries = most_entries_in_a_step(self._static, self._hidden)
        self._kernel: Any = None
        if self.reuses:
            floats = [np.zeros(shape, _F32) for shape in self._shapes]
            self._reused: tuple[Any, ...] = (np.zeros(self._actions, _I8), *floats)
            self._views = as_observation([read_only(array) for array in self._reused])

    def _observe(self, action: int, ticks: tuple[int, int], reused: bool) -> Observation:
        if reused:
            self._advance(action, ticks, self._reused, True)
            return self._views.copy()
        task_shape, agent_shape, mission_shape = self._shapes
        out = mask, tasks, agents, mission = (
            np.empty(self._actions, _I8),
            np.empty(task_shape, _F32),
            np.empty(agent_shape, _F32),
            np.empty(mission_shape, _F32),
        )
        self._advance(action, ticks, out)
        # As `as_observation`, without the cost of a call.
        return {"action_mask": mask, "agents": agents, "mission": mission, "tasks": tasks}

    def _advance(
        self, action: int, ticks: tuple[int, int], out: tuple[Any, ...], reused: bool = False
    ) -> None:
        if self._kernel is None:
            self._pinned = fixed = self._built.pinned, pinned(self.state, alike=True)
            if not _BOUND:
                _BOUND.append(bind(advance, *fixed, 0, ticks, out, reused))
            self._kernel = partial(_BOUND[0], *map(address, fixed))
        outcome = self._kernel(action, ticks, out, reused)
        self._report, self.reward, self.terminated, self.truncated, entries_left = outcome
        if entries_left < self._spare_entries:
            log = self._states.log
            longer = np.zeros((1, 2 * log.size), log.dtype)
            longer[:, : log.size] = log
            self._states = self._states._replace(log=longer)
            self.state, self._kernel = state_of(self._states, 0), None

    def _set_blocked(self, index: int, action: int, blocked: bool) -> None:
        if action not in range(WAIT + 1, total := self.briefing.actions.total):
            raise ValueError(f"only actions 1 to {total - 1} can be masked, not {action}")
        if self._is_working(index):
            set_blocked(self._static, self.state, index, action, blocked)
            self._advance(NO_ACTION, _NO_TIME, _UNOBSERVED)

    def _is_working(self, index: int) -> bool:
        self._require_start()
        if index not in range(self.briefing.agents):
            raise ValueError(f"agents run from 0 to {self.briefing.agents - 1}, not {index!r}")
        return bool(self.state.agents[index].status == WORKING)

    def _checked(self, action: int) -> int:
        if self.terminated or self.truncated or self._report is None:
            self._require_running()
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        if not 0 <= number < self._actions:
            raise ValueError(f"an action is an integer from 0 to {self._actions - 1}: {action!r}")
        return number

    def _require_start(self) -> Report:
        if self._report is None:
            raise RuntimeError("no episode has begun: call reset() first")
        return self._report

    def _require_running(self) -> None:
        self._require_start()
        if self.terminated or self.truncated:
            raise RuntimeError("the episode has ended: call reset() first")
