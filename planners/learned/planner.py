"""`learned`: one pass of a small network for each decision."""

from __future__ import annotations

import os
from collections.abc import Mapping

from planners.base import SCENE_RULES, Planner
from planners.greedy import Greedy
from planners.learned import network
from planners.learned.features import features_of
from planners.learned.general import network as general
from planners.learned.general.features import Reader
from planners.learned.general.widening import widened
from planners.learned.network import Weights
from planners.learned.weights import SHIPPED, read_weights
from planners.observation.decoder import Decoded
from sar_gym.model.briefing import Briefing
from sar_gym.model.columns import Observation
from sar_gym.model.static import WAIT


class Learned(Planner):
    """`weights` is a file from `sar-gym train`, or its arrays. By default, the shipped ones.

    `"paper"` stands for the weights that were trained on that scenario alone.
    """

    def __init__(
        self, briefing: Briefing, weights: str | os.PathLike[str] | Weights = SHIPPED
    ) -> None:
        if not isinstance(weights, str | os.PathLike | Mapping) or weights == "":
            raise ValueError(f"learned:PATH needs the path of a weights file, not {weights!r}")
        self.weights = weights if isinstance(weights, Mapping) else read_weights(weights)
        if general.is_general(self.weights):
            self._layers, self._reader = general.layers_of(self.weights), Reader()
        else:
            vars(self)["supports"] = SCENE_RULES
        super().__init__(briefing)

    def brief(self, briefing: Briefing) -> None:
        """The same weights play every world."""

    def act(self, observation: Observation) -> int:
        if general.is_general(self.weights):
            return self._by_general_network(observation) or self._past_a_standstill(observation)
        features = features_of(observation)
        if len(features.action) == 1:
            return int(features.action[0])
        return int(features.action[network.scores(self.weights, features).argmax()])

    def _by_general_network(self, observation: Observation) -> int:
        count = self._reader.read(widened(self.briefing, observation))
        tables = self._reader.tables
        if count == 1:
            return int(tables.actions[0])
        choices, sorts = tables.choice_values[:count], tables.sorts[:count]
        best = general.scores(self._layers, choices, tables.mission_values, sorts).argmax()
        return int(tables.actions[best])

    def _past_a_standstill(self, observation: Observation) -> int:
        """The shortlist picks bases on the way to a far task by straight lines, which can fail."""
        if "endurance" not in self.briefing.field_rules:
            return WAIT
        seen = Decoded(self.briefing, observation)
        if seen.is_anyone_at_work or not seen.time:
            return WAIT
        action = Greedy(self.briefing).act(observation)
        return action if action in self.briefing.actions.bases else WAIT
