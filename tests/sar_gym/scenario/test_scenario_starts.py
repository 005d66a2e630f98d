import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks import play
from planners import make_planner
from sar_gym import load_scenario
from sar_gym.scenario import AgentType
from sar_gym.scenario.geography import geography_of
from sar_gym.world.world import World

PLACES = [[-1.4, 0.6], [-1.2, 0.6], [-0.4, -0.7]]  # the first two are 0.2 m apart, less rounding
SPLIT = {"map.rows": ["CCFC"]}  # the forest cuts the city in two for the AGVs
NO_ZONE = """
extends = "paper"
map.start = false
agents.drone = false
agents.ground = false
agents.helicopter.at = [[1.6, 1.0], [0, 0]]
agents.agv.at = [[-1.4, 0.6]]
"""


def starts(scenario, seed):
    world = World(scenario)
    world.reset(seed)
    return world.snapshot().agent_xy


def test_agents_start_at_their_places_and_nothing_else_moves():
    paper, placed = load_scenario("paper"), load_scenario("paper", {"agents.agv.at": PLACES})
    for seed in range(3):
        assert starts(placed, seed)[23:].tolist() == PLACES
    assert (starts(placed, 0)[:23] == starts(paper, 0)[:23]).all()


def test_at_and_count_replace_one_another(write):
    parent = write('extends = "paper"\nagents.agv.at = [[-1, 0], [-1, 0.5]]', "parent.toml")
    placed = load_scenario(parent)
    assert placed.agents["agv"].count == 2
    assert placed.set("agents.agv.at.0", False).agents["agv"].count == 1
    child = load_scenario(write('extends = "parent.toml"\nagents.agv.count = 3'))
    assert child.agents == placed.set("agents.agv.count", 3).agents == load_scenario("paper").agents


def test_a_count_that_contradicts_the_places_is_refused(refusal):
    placed = load_scenario("paper", {"agents.agv.at": PLACES})
    more = dataclasses.replace(placed.agents["agv"], count=5)
    assert "count is 5, but `at` lists 3" in refusal(placed, {"agents.agv": more})


def test_the_text_comes_back_equal(write):
    scenario = load_scenario(write(NO_ZONE))
    text = scenario.to_toml()
    assert "at = [[-1.4, 0.6]]" in text
    assert "start" not in text
    assert load_scenario(write(text, "again.toml")) == scenario


def test_a_type_that_was_pickled_without_places_is_equal():
    old = AgentType(1, 0.3, 0.2)
    del vars(old)["at"]
    assert {pickle.loads(pickle.dumps(old))} == {AgentType(1, 0.3, 0.2)}


def test_random_robots_keep_away_from_fixed_ones_that_come_later():
    changes = {"agents.ground.robot": True, "agents.ground.count": 2}
    scenario = load_scenario("paper", changes | {"agents.agv.at": [[-1.3, -0.6]]})
    for seed in range(20):
        assert pdist(starts(scenario, seed)[[0, 1, -1]]).min() >= 0.2


def test_a_type_reaches_the_area_of_its_places():
    geography = geography_of(load_scenario("paper", SPLIT | {"agents.agv.at": [[1.2, 0]]}))
    assert geography.reachable("agv").tolist() == [[False, False, False, True]]


def test_a_victim_in_sight_of_a_place_needs_no_search(refusal):
    changes = {"rules.sector": 2, "victims.missing.at": [[1, 0.5]]}
    assert "no agent's sight" in refusal("paper", changes)
    load_scenario("paper", changes | {"agents.drone.at": [[0, 0], [1, 0.3]]})


@pytest.mark.parametrize("zone", [False, [[-1, -0.5], [-1, -0.5]]])
def test_a_joiner_appears_in_the_start_zone_or_else_at_a_place(write, zone):
    changes = {"map.start": zone, "events": [{"time": 0, "join": "agv"}]}
    scenario = load_scenario(write(NO_ZONE), changes)
    assert starts(scenario, 0)[-1].tolist() == (zone[0] if zone else [-1.4, 0.6])


def test_a_map_with_no_start_zone_is_played_and_drawn(write):
    scenario = load_scenario(write(NO_ZONE), {"fires": False})
    env = gym.make("sar_gym:SaREnv-v0", scenario=scenario, render_mode="rgb_array")
    assert play(env, make_planner("greedy", env), 0).finished
    assert np.ptp(env.render()) > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"agents.agv.at": [[-1.7, 0]]}, "agents.agv.at: [-1.7, 0.0] is off the map"),
        ({"agents.agv.at": [[-1, 0], [1, 0]]}, "[1.0, 0.0], on 'forest', is closed to this type"),
        ({"agents.agv.at": [[1, 0]]}, "[1.0, 0.0], on 'forest', is closed to this type"),
        (SPLIT | {"agents.agv.at": [[-1, 0], [1, 0]]}, "cuts [1.0, 0.0] off from [-1.0, 0.0]"),
        ({"agents.agv.at": [[-1, 0], [-1, 0.19]]}, "is 0.19 m from the agv at [-1.0, 0.0]"),
        (
            {"agents.ground": {"robot": True, "at": [[-1, 0]]}, "agents.agv.at": [[-1, 0]]},
            "is 0 m from the ground at",
        ),
        (
            {"agents.ground": {"robot": True, "at": [[-1, 0]]}, "map.start": [[-1, 0], [-1, 0.1]]}
            | {"agents.agv.count": 1},
            "as far from those with `at`",
        ),
        (
            SPLIT | {"agents.agv.at": [[1, 0]], "events": [{"time": 1, "join": "agv"}]},
            "joins in the start zone, which has no way to these places",
        ),
        ({"map.start": False}, "map.start: this key is missing. Add it, or give agents.ground"),
        ({"agents.agv.count": False}, "agents.agv.count: this key is missing"),
        ({"agents.agv.at": [-1, 0]}, "agents.agv.at.0: -1 is not two numbers"),
    ],
)
def test_a_bad_start_is_refused_with_its_cause(changes, message, refusal):
    assert message in refusal("paper", changes)
