import numpy as np
import pytest

from planners import make_planner
from planners.observation.decoder import read_situation
from planners.observation.situation import NONE
from sar_gym import load_scenario
from sar_gym.world.world import World
from tests.worlds import ended


@pytest.mark.parametrize("name", [pytest.param("small", marks=pytest.mark.uncompiled), "river"])
def test_it_reads_the_truth_and_recalls_only_what_still_holds(name):
    world = World(load_scenario(name))
    briefing, greedy = world.briefing, make_planner("greedy", world)
    observation, recalled = world.reset(3), None
    while not ended(world):
        fresh, truth = read_situation(briefing, observation), world.snapshot()
        recalled = read_situation(briefing, observation, recalled)
        np.testing.assert_array_equal(recalled.direct, fresh.direct)
        np.testing.assert_array_equal(recalled.between, fresh.between)
        for index, carrier in enumerate(fresh.carriers):
            task = 0 if carrier.site == NONE else fresh.sites[carrier.site].action
            assert task == truth.agent_task[carrier.agent]
            assert carrier.water == pytest.approx(truth.agent_water[carrier.agent])
            assert carrier.load == truth.agent_load[carrier.agent]
            there = briefing.travel_time(
                carrier.kind, (carrier.x, carrier.y), briefing.map.bases[0]
            )
            assert fresh.direct[index, 0] == pytest.approx(there, abs=1e-4)
        assert fresh.missing == (truth.victim_status == 0).sum()
        observation = world.step(greedy.act(observation))
