"""The general network in torch, and as an SB3 policy."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from benchmarks.training.general.decisions import Batch, batch_of, decision_in
from benchmarks.training.policy import UNLISTED, TaskPolicy, refuse_tracing
from planners.learned.features import require_columns
from planners.learned.general.features import READS, Reader
from planners.learned.general.network import layer_sizes
from planners.learned.general.tables import MISSION_NAMES
from sar_gym.model.columns import MISSION, Observation
from sar_gym.model.static import SORTS

_NEGLIGIBLE = -30  # below it, gradients become subnormal numbers, which are slow


class GeneralNetwork(nn.Module):
    """The twin of `planners.learned.general.network`, for batches, and with a critic for PPO."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.ModuleDict(
            {name: nn.Linear(*sizes) for name, sizes in layer_sizes(width).items()}
        )
        inputs = len(MISSION_NAMES)
        self.critic = nn.Sequential(nn.Linear(inputs, width), nn.ReLU(), nn.Linear(width, 1))
        with torch.no_grad():  # so that it starts with no preference
            for name in ("score", "direct"):
                for parameter in self.layers[name].parameters():
                    parameter.mul_(0.01)

    def forward(self, batch: Batch) -> Tensor:
        """(choices,) their scores."""
        refuse_tracing()
        layers, choices = self.layers, batch.choices
        context = layers["mission_in"](batch.missions).index_select(0, batch.owner)
        first = layers["choice_in"](choices).add_(context).relu_()
        every = layers["score"](layers["hidden"](first).relu_()) + layers["direct"](choices)
        return (every * choices[:, : len(SORTS)]).sum(dim=1)  # type: ignore[no-any-return]

    def log_probs(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """(decisions,) the log-probability of what was chosen, and the entropy of the choice."""
        scores, decisions = self(batch), len(batch.missions)
        # Padding each decision to the longest shortlist would cost more than the layers do.
        best = scores.new_zeros(decisions)
        best.scatter_reduce_(0, batch.owner, scores.detach(), "amax", include_self=False)
        scores = scores - best[batch.owner]
        odds = scores.clamp(min=_NEGLIGIBLE).exp()
        total = odds.new_zeros(decisions).index_add_(0, batch.owner, odds)
        mean = odds.new_zeros(decisions).index_add_(0, batch.owner, odds * scores) / total
        return scores[batch.chosen] - total.log(), total.log() - mean


class GeneralPolicy(TaskPolicy):
    """The network of `learned`, as a policy: `MaskablePPO(GeneralPolicy, env)`.

    It sees every field rule, and needs an env with `columns="all"`. Its options and methods are
    those of `TaskPolicy`.
    """

    _default_width = 96

    def _require_columns(self, **widths: int) -> None:
        if widths["mission"] == len(MISSION):
            raise ValueError('GeneralPolicy needs an env that is made with columns="all"')
        require_columns("GeneralPolicy", READS, **widths)

    def _new_network(self, actions: int) -> Any:
        self._actions, self._reader = actions, Reader()
        return GeneralNetwork(self.width)

    def _judge(self, observations: Observation) -> tuple[Tensor, Tensor]:
        decisions, actions, reader = [], [], self._reader
        for arrays in zip(*(observations[key] for key in READS), strict=True):
            count = reader.read(dict(zip(READS, arrays, strict=True)))
            decisions.append(decision_in(reader.tables, count, 0))
            actions.append(reader.tables.actions[:count].copy())
        batch = Batch(*(tensor.to(self.device) for tensor in batch_of(decisions)))
        logits = batch.choices.new_full((len(decisions), self._actions), UNLISTED)
        at = batch.owner, torch.from_numpy(np.concatenate(actions)).to(self.device)
        return logits.index_put(at, self.network(batch)), self.network.critic(batch.missions)
