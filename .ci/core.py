"""`record FILE` plays episodes in a full install. `check FILE` must repeat them on Python 3.10."""

import pickle
import sys
from pathlib import Path

from planners import PLANNERS, make_planner
from sar_gym.scenario.model import Scenario
from sar_gym.world.world import World

NEEDS_A_SOLVER = ("milp",)
SMALL_BUDGETS = {"rhp": {"depth": 3}, "anneal": {"forecasts": 200}}


def play(scenario: Scenario, name: str) -> tuple[list[int], float]:
    world, actions = World(scenario), []
    planner, observation = make_planner(name, world, **SMALL_BUDGETS.get(name, {})), world.reset(4)
    while not (world.terminated or world.truncated):
        actions.append(planner.act(observation))
        observation = world.step(actions[-1])
    return [int(action) for action in actions], world.time


def record(path: Path) -> None:
    from sar_gym import load_scenario

    small, river = load_scenario("small"), load_scenario("river", {"rules.time_limit": 20})
    cases = [(small, name) for name in PLANNERS if name not in NEEDS_A_SOLVER] + [(river, "greedy")]
    path.write_bytes(pickle.dumps([(case, play(*case)) for case in cases]))


def check(path: Path) -> None:
    assert sys.version_info[:2] == (3, 10), sys.version
    for package in ("sar_gym", "planners", "robotarium_bridge"):
        for file in Path(package).rglob("*.py"):
            compile(file.read_bytes(), file, "exec")
    for (scenario, name), expected in pickle.loads(path.read_bytes()):
        played = play(scenario, name)
        assert played == expected, (name, played, expected)
        print(f"Python 3.10: {name} on {scenario.name}, {played[1]:.1f} s")


if __name__ == "__main__":
    {"record": record, "check": check}[sys.argv[1]](Path(sys.argv[2]))
