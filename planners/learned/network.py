"""The network in numpy. `benchmarks.training.policy` holds the same one in torch, to train it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from planners.learned.features import NAMES, POOLS, Features
from sar_gym.compiled.records import Floats32, Ints

Weights = Mapping[str, Floats32]  # "LAYER.weight" (outputs, inputs) and "LAYER.bias" (outputs,)


def layer_sizes(width: int) -> dict[str, tuple[int, int]]:
    """The inputs and outputs of each layer."""
    tasks, carriers, mission = (len(NAMES[name]) for name in ("tasks", "carriers", "mission"))
    return {
        "task_in": (tasks, width),
        "mission_in": (mission, width),
        "task_out": (width, width),
        "carrier": (carriers, width // 2),
        "context_in": (POOLS * width + width // 2 + mission, 2 * width),
        "context_out": (2 * width, width),
        "judge_in": (width, width),
        "judge_out": (width, width // 2),
        "score": (width // 2, 1),
    }


def scores(weights: Weights, features: Features) -> Floats32:
    """(choices,) the higher the better, for the features of one observation."""

    def linear(name: str, inputs: Floats32) -> Floats32:
        return inputs @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    mission = features.mission[0]
    tasks = _relu(linear("task_in", features.tasks) + linear("mission_in", mission))
    tasks = _relu(linear("task_out", tasks))
    carriers = _relu(linear("carrier", features.carriers))
    pooled = [_means(tasks, features.pool, POOLS), _means(carriers, features.fleet, 1), mission]
    context = _relu(linear("context_in", np.concatenate(pooled)))
    judged = _relu(linear("judge_in", tasks[features.choices]) + linear("context_out", context))
    return linear("score", _relu(linear("judge_out", judged)))[:, 0]


def _relu(values: Floats32) -> Floats32:
    return np.maximum(values, 0)


def _means(rows: Floats32, pool: Ints, pools: int) -> Floats32:
    """Each pool's sum over one more than its size, so that its size shows too."""
    members = (pool == np.arange(pools)[:, None]).astype(np.float32)
    return (members @ rows / (members.sum(axis=1, keepdims=True) + 1)).ravel()
