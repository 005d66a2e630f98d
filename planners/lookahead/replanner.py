"""The receding horizon itself: make a plan, follow its beginning, and plan again."""

from __future__ import annotations

import math

import numpy as np

from planners.base import Planner
from planners.decode import asked_agent, is_scout, mission_time
from planners.greedy import Greedy
from planners.lookahead.sweep import Sweep
from planners.schedule import Plan, Schedule
from planners.situation import Situation, read_situation
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import AGENT, TASK, Observation
from sar_gym.model.static import WAIT
from sar_gym.options import positive

_PATIENCE = 2.5  # waits for which the whole fleet may stand still before the greedy rule steps in


class Replanner(Planner):
    """Subclass it and write `plan`.

    It plans again after `interval` seconds (by default the scenario's `wait`), on news, and when
    the plan has nothing allowed for the asked agent. Scouts go by `search`.

    Attributes:
        greedy: The baseline, to fall back on.
    """

    def __init__(self, briefing: Briefing, *, interval: float | None = None) -> None:
        super().__init__(briefing)
        self.interval = briefing.rules.wait if interval is None else positive("interval", interval)
        self.greedy = Greedy(briefing)
        self._sweep = Sweep(briefing)
        Replanner.reset(self)

    def plan(self, situation: Situation) -> Plan:
        """Meanwhile `schedule` still holds what is left of the last plan."""
        raise NotImplementedError(f"{type(self).__name__} must define plan(situation)")

    def search(self, observation: Observation) -> int:
        """A sector, or wait, for a scout or for a carrier that the plan leaves idle."""
        return self._sweep.choose(observation)

    def reset(self, seed: int | None = None) -> None:
        self._plan: Plan = {}
        self._seen: Observation | None = None  # these two: what the plan was made from
        self._situation: Situation | None = None
        self._still_since = math.inf  # s, while nobody works and nothing new turns up

    @property
    def schedule(self) -> Schedule:
        queues = (tuple(self._plan.get(agent, ())) for agent in range(self.briefing.agents))
        return Schedule(0.0 if self._situation is None else self._situation.time, tuple(queues))

    def act(self, observation: Observation) -> int:
        agent = asked_agent(observation)
        if agent is None:
            return WAIT
        if is_scout(observation):
            return self.search(observation)
        time = mission_time(self.briefing, observation)
        if self._is_stale(observation, agent, time):
            self.replan(observation)
        action = self._next_task(observation, agent) or self.search(observation)
        at_work = action != WAIT or observation["agents"][:, AGENT.busy].any()
        self._still_since = math.inf if at_work else min(self._still_since, time)
        if time - self._still_since > _PATIENCE * self.briefing.rules.wait:
            # The plan counts on an agent that is not coming, such as a robot whose way is blocked.
            return self.greedy.act(observation)
        return action

    def replan(self, observation: Observation) -> None:
        """Plan afresh from an observation, whether or not an agent is being asked."""
        if self._seen is not None and _has_news(self._seen, observation):
            self._still_since = math.inf
        situation = read_situation(self.briefing, observation, self._situation)
        self._plan = self.plan(situation) if len(situation.carriers) else {}
        self._situation = situation
        self._seen = {key: value.copy() for key, value in observation.items()}

    def _is_stale(self, observation: Observation, agent: int, time: float) -> bool:
        if self._seen is None or self._situation is None or agent not in self._plan:
            return True
        queue = self._plan[agent]
        return (
            not 0 <= time - self._situation.time < self.interval
            or (bool(queue) and not observation["action_mask"][queue[0].action])
            or _has_news(self._seen, observation)
        )

    def _next_task(self, observation: Observation, agent: int) -> int:
        queue = self._plan.get(agent)
        if not queue or not observation["action_mask"][queue[0].action]:
            return WAIT
        if len(queue) == 1:
            del self._plan[agent]
        return queue.pop(0).action


def _has_news(then: Observation, now: Observation) -> bool:
    """Whether a victim or a fire has turned up, or the fleet has changed."""
    old, new = then["tasks"].T, now["tasks"].T
    moved = (old[TASK.x] != new[TASK.x]) | (old[TASK.y] != new[TASK.y])
    there = new[TASK.victim] + new[TASK.fire] > 0
    appeared = there & (moved | (old[TASK.victim] + old[TASK.fire] == 0))
    working = (then["agents"][:, AGENT.working], now["agents"][:, AGENT.working])
    return bool(appeared.any()) or not np.array_equal(*working)
