"""An SB3 policy made for the problem: one network, shared by all rows of `tasks`, scores each."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from planners.learned.features import POOLS, READS, Features, features_of, require_columns
from planners.learned.network import Weights, layer_sizes
from planners.learned.weights import read_weights, width_of, write_weights
from sar_gym.io.files import replacing
from sar_gym.io.options import whole
from sar_gym.model.columns import Observation

UNLISTED = -1e4  # the logit of an action that is masked or not on the shortlist
_OPTIONS = ("optimizer_class", "optimizer_kwargs")  # SB3's others shape layers that are not here


def refuse_tracing() -> None:
    """A traced graph would hold the example's features as constants, and be wrong on any other."""
    if torch.jit.is_tracing() or torch.compiler.is_exporting():
        raise RuntimeError(
            "This policy cannot be traced or exported as a graph, because its features are not "
            "worked out in torch. Write its weights with policy.export(PATH), and deploy "
            "learned:PATH, which needs only numpy."
        )


class Network(nn.Module):
    """The twin of `planners.learned.network`, for batches, and with a value for the learner."""

    def __init__(self, width: int, actions: int) -> None:
        super().__init__()
        self.actions = actions
        self.layers = nn.ModuleDict(
            {name: nn.Linear(*sizes) for name, sizes in layer_sizes(width).items()}
        )
        self.critic = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))
        with torch.no_grad():  # so that it starts with no preference
            self.layers["score"].get_parameter("weight").mul_(0.01)

    def forward(self, features: Features) -> tuple[Tensor, Tensor]:
        """Logits (batch, actions) and values (batch, 1)."""
        refuse_tracing()
        layers, mission, choices = self.layers, features.mission, features.choices
        batch, owner = len(mission), features.pool // POOLS
        asked = layers["mission_in"](mission).index_select(0, owner)
        tasks = layers["task_in"](features.tasks).add_(asked).relu_()
        tasks = layers["task_out"](tasks).relu_()
        carriers = layers["carrier"](features.carriers).relu_()
        pooled = [
            _means(tasks, features.pool, batch * POOLS).view(batch, -1),
            _means(carriers, features.fleet, batch),
            mission,
        ]
        context = layers["context_in"](torch.cat(pooled, dim=1)).relu_()
        shared = layers["context_out"](context).index_select(0, owner[choices])
        judged = layers["judge_in"](tasks.index_select(0, choices)).add_(shared).relu_()
        scores = layers["score"](layers["judge_out"](judged).relu_())[:, 0]
        logits = scores.new_full((batch, self.actions), UNLISTED)
        return logits.index_put((owner[choices], features.action), scores), self.critic(context)


def _means(rows: Tensor, pool: Tensor, pools: int) -> Tensor:
    sums = rows.new_zeros(pools, rows.shape[1]).index_add_(0, pool, rows)
    return sums / (torch.bincount(pool, minlength=pools) + 1)[:, None]


def _sample(log_probs: Tensor) -> Tensor:
    """(batch, 1) with one random number for each row; torch.multinomial takes one an action."""
    below = log_probs.softmax(dim=1).cumsum(dim=1)
    total = below[:, -1:]
    return torch.searchsorted(below, total * (1 - torch.rand_like(total)))


class TaskPolicy(MaskableMultiInputActorCriticPolicy):
    """The network of `learned:paper`, as a policy: `MaskablePPO(TaskPolicy, env)`.

    Its weights fit any number of tasks and agents. It reads the observation as the env gives it,
    so do not normalise that. Its `policy_kwargs` are `width`, which is the size of the layers and
    by default that of the shipped weights, and SB3's `optimizer_class` and `optimizer_kwargs`.
    """

    _default_width = 64

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Discrete,
        lr_schedule: Schedule,
        width: int | None = None,
        **options: Any,
    ) -> None:
        parts = observation_space.spaces if isinstance(observation_space, spaces.Dict) else {}
        policy = type(self).__name__
        match {key: part.shape for key, part in parts.items()}:
            case {"agents": (_, agents), "mission": (mission,), "tasks": (_, tasks)}:
                self._require_columns(agents=agents, mission=mission, tasks=tasks)
            case _:
                raise ValueError(f"{policy} needs the Dict observation of SaREnv-v0, as it comes")
        if "use_sde" in options:  # which PPO and A2C always pass
            raise ValueError(f"{policy} is a policy for sb3-contrib's MaskablePPO")
        for name in options.keys() - _OPTIONS:
            raise ValueError(f"{policy} has no {name}. It has: width, {', '.join(_OPTIONS)}")
        self.width = self._default_width if width is None else whole("width", width, 1)
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _require_columns(self, **widths: int) -> None:
        require_columns("TaskPolicy", READS, **widths)

    def _new_network(self, actions: int) -> Any:
        return Network(self.width, actions)

    def _build(self, lr_schedule: Schedule) -> None:
        self.network = self._new_network(int(self.action_space.n))  # type: ignore[attr-defined]
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        stock = super()._get_constructor_parameters()
        names = ("observation_space", "action_space", "lr_schedule", *_OPTIONS)
        return {name: stock[name] for name in names} | {"width": self.width}

    def weights(self) -> Weights:
        """A copy of the arrays that the `learned` planner runs on."""
        tensors = self.network.layers.state_dict()
        return {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}

    def load_weights(self, path: str | os.PathLike[str]) -> None:
        """Take the layers from a weights file, to train them further. The file holds no critic.

        Raises:
            ValueError: If the file holds the other network, or one of another width.
        """
        weights, own = read_weights(path), self.weights()
        if weights.keys() != own.keys():
            raise ValueError(f"{path} holds another network than that of {type(self).__name__}.")
        if (width := width_of(weights)) != self.width:
            raise ValueError(f"{path} holds a network of width {width}, and not {self.width}.")
        self.network.layers.load_state_dict({k: torch.tensor(x) for k, x in weights.items()})

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write a weights file for `learned:PATH`."""
        with replacing(Path(path)) as draft, draft.open("wb") as file:
            write_weights(self.weights(), file)

    def tensors(self, features: Features) -> Features:
        """The same features as tensors on the policy's device."""
        return Features(*(torch.from_numpy(array).to(self.device) for array in features))

    def forward(
        self, obs: Any, deterministic: bool = False, action_masks: np.ndarray | None = None
    ) -> tuple[Tensor, Tensor, Tensor]:
        log_probs, values = self._evaluate(obs, action_masks)
        actions = log_probs.argmax(dim=1, keepdim=True) if deterministic else _sample(log_probs)
        return actions[:, 0], values, log_probs.gather(1, actions)[:, 0]

    def evaluate_actions(
        self, obs: Any, actions: Tensor, action_masks: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        log_probs, values = self._evaluate(obs, action_masks)
        entropy = -(log_probs.softmax(dim=1) * log_probs).sum(dim=1)
        return values, log_probs.gather(1, actions.view(-1, 1))[:, 0], entropy

    def get_distribution(
        self, obs: Any, action_masks: np.ndarray | None = None
    ) -> MaskableDistribution:
        return self.action_dist.proba_distribution(
            action_logits=self._evaluate(obs, action_masks)[0]
        )

    def predict_values(self, obs: Any) -> Tensor:
        return self._evaluate(obs, None)[1]

    def _evaluate(self, obs: dict[str, Tensor], masks: Any) -> tuple[Tensor, Tensor]:
        """Log-probabilities and values. A torch distribution would cost as much as the network."""
        refuse_tracing()
        logits, values = self._judge({key: value.cpu().numpy() for key, value in obs.items()})
        if masks is not None:
            allowed = torch.as_tensor(masks, dtype=torch.bool, device=logits.device)
            logits = torch.where(allowed.view_as(logits), logits, 2 * UNLISTED)
        return logits.log_softmax(dim=1), values

    def _judge(self, observations: Observation) -> tuple[Tensor, Tensor]:
        """Logits (batch, actions) and values (batch, 1)."""
        return self.network(self.tensors(features_of(observations)))  # type: ignore[no-any-return]
