"""The stages of a run that trains the general network."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from statistics import geometric_mean

from rich.progress import Progress
from sb3_contrib import MaskablePPO

from benchmarks.episodes.episode import Episode, play
from benchmarks.training.buffer import TimeAwareBuffer
from benchmarks.training.general.imitation import Imitation
from benchmarks.training.general.policy import GeneralPolicy
from benchmarks.training.general.reinforce import Reinforce
from benchmarks.training.reinforcement import ROLLOUT
from benchmarks.training.run import Run
from benchmarks.training.stages import Stages
from planners import make_planner
from planners.learned.weights import SHIPPED, read_weights, width_of
from sar_gym.env import SaREnv
from sar_gym.sb3 import SaRVecEnv

_FEW_LEGS, _MOST_LEGS = 3, 12
# In steps. The optimiser starts anew in each leg, and must get to warm up.
_SHORTEST_LEG, _USUAL_LEG = 100_000, 1_000_000
_INSTANT = 1e-9  # s, the cost of a mission that is complete at its start


class GeneralStages(Stages):
    policy: GeneralPolicy

    def __init__(self, run: Run, env: SaREnv, bar: Progress) -> None:
        self._start = SHIPPED if run.recipe.start == "learned" else run.recipe.start
        super().__init__(run, env, bar)
        if self._start:
            self.policy.load_weights(self._start)
        self._learner = Reinforce(self.policy, run.scenario, self.recipe)

    def _make_model(self) -> MaskablePPO:
        """PPO takes no step here. The model is the form in which a user's own loop can go on."""
        width = width_of(read_weights(self._start)) if self._start else self.recipe.width
        return MaskablePPO(
            GeneralPolicy,
            SaRVecEnv(1, scenario=self.run.scenario, columns="all"),
            n_steps=ROLLOUT,
            gamma=1.0,
            rollout_buffer_class=TimeAwareBuffer,
            policy_kwargs={"width": width},
            seed=self.recipe.stage_seed(0),
            device="cpu",
        )

    def _imitate(self) -> None:
        recipe = self.recipe
        if self.teacher is None:
            self._validate("start", 0)
            return
        imitation = Imitation(self.policy, self.env, self.teacher)
        task = self.bar.add_task("imitation", total=recipe.rounds * recipe.episodes)
        for stage in range(recipe.rounds):
            seed = recipe.stage_seed(stage)
            imitation.collect(range(seed, seed + recipe.episodes), partial(self.bar.advance, task))
            self._validate("imitation", imitation.steps, imitation.fit(seed))

    def _reinforce(self) -> None:
        steps, points = self.recipe.steps, self.run.points
        few = min(max(steps // _SHORTEST_LEG, 1), _FEW_LEGS)
        legs = min(max(steps // _USUAL_LEG, few), _MOST_LEGS, steps)
        done = sum(point.phase == "reinforce" for point in points)
        if done == legs:
            return
        imitated = points[-1 - done].steps
        task = self.bar.add_task("REINFORCE", total=steps)
        for leg in range(done + 1, legs + 1):
            taken, doubt = self._learner.run_leg(
                self.recipe.stage_seed(len(points)),
                points[-1].steps - imitated,
                steps * leg // legs,
                lambda taken: self.bar.update(task, completed=taken),
            )
            self.model.logger.record("train/doubt", doubt)
            self._validate("reinforce", imitated + taken)
            self._save_checkpoint()

    def _ratio(self, episodes: Sequence[Episode]) -> float:
        """Worlds last from seconds to hours, so a mean of costs would measure only the largest."""
        return _typical_cost(episodes) / self._greedy_cost

    @cached_property
    def _greedy_cost(self) -> float:
        greedy = make_planner("greedy", self.env)
        return _typical_cost([play(self.env, greedy, x) for x in self.recipe.validation_seeds])


def _typical_cost(episodes: Sequence[Episode]) -> float:
    return geometric_mean(max(episode.cost, _INSTANT) for episode in episodes)
