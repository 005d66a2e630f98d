"""Episodes of a release, as the actions taken and a checksum of all that each step returned.

To pin a later release, run this file from this checkout with that release first on PYTHONPATH:
`python -P tests/sar_gym/pin/episodes.py OUT.json`. Never record over an earlier release's file.
"""

import json
import sys
import zlib
from pathlib import Path

import gymnasium as gym
import numpy as np

from planners import make_planner
from sar_gym import builtin_scenarios

CASES = Path(__file__).parents[2] / "cases"
ARRAYS = ("action_mask", "agents", "mission", "tasks")
COUNTS = ("victims_found", "victims_saved", "fires_burning", "fires_started", "spreads_blocked")
INFO = ("time", *COUNTS, "agent", "invalid_action")
MOST_STEPS = 1200
# The seed, and the share of actions that are drawn at random in place of greedy's.
PLAYS = ((0, 0.0), (1, 0.3), (2, 0.9))


def source(name):
    """A built-in's name, or a file among the test cases."""
    return name if name in builtin_scenarios() else CASES / f"{name}.toml"


def checksum(observation, reward, terminated, truncated, info):
    numbers = np.array([reward, terminated, truncated, *(info[key] for key in INFO)], np.float64)
    arrays = [*(observation[key] for key in ARRAYS), numbers]
    described = b"".join(f"{a.dtype}{a.shape}".encode() + a.tobytes() for a in arrays)
    return f"{zlib.crc32(described):08x}"


def log_checksum(log):
    return f"{zlib.crc32(np.array(log, np.float64).tobytes()):08x}"


def record(name, seed, randomness):
    env = gym.make("sar_gym:SaREnv-v0", scenario=source(name)).unwrapped
    greedy, rng = make_planner("greedy", env), np.random.default_rng(seed)
    observation, info = env.reset(seed=seed)
    actions, sums, ended = [], [checksum(observation, 0.0, False, False, info)], False
    while not ended and len(actions) < MOST_STEPS:
        action = greedy.act(observation)
        if rng.random() < randomness:
            mask = observation["action_mask"] | (rng.random() < 0.1)  # a few are masked ones
            action = int(rng.choice(np.flatnonzero(mask)))
        observation, *outcome = env.step(action)
        actions.append(str(action))
        sums.append(checksum(observation, *outcome))
        ended = outcome[1] or outcome[2]
    return {
        "scenario": name,
        "seed": seed,
        "actions": " ".join(actions),
        "checksums": " ".join(sums),
        "log": log_checksum(env.log),
    }


if __name__ == "__main__":
    names = [*builtin_scenarios(), *sorted(path.stem for path in CASES.glob("*.toml"))]
    episodes = [record(name, *play) for name in names for play in PLAYS]
    Path(sys.argv[1]).write_text(json.dumps(episodes, indent=0) + "\n", "utf-8")
