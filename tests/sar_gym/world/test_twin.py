"""The compiled tick, mask and turn order against their slow twin, tick by tick."""

from dataclasses import replace

import numpy as np
import pytest

from planners import make_planner
from sar_gym import Happening, load_scenario
from sar_gym.world.world import World
from tests.random_scenarios import random_scenario
from tests.sar_gym.world.naive import NaiveWorld
from tests.worlds import ended


def assert_agree(twin, real, size):
    joined = len(twin.agents)
    close = {"rtol": 0, "atol": 1e-7 * size}
    np.testing.assert_allclose([a.xy for a in twin.agents], real.agent_xy[:joined], **close)
    assert [a.task for a in twin.agents] == real.agent_task[:joined].tolist()
    assert [a.water for a in twin.agents] == pytest.approx(real.agent_water[:joined].tolist())
    assert [len(twin.load(a)) for a in twin.agents] == real.agent_load[:joined].tolist()
    assert [victim.status for victim in twin.victims] == real.victim_status.tolist()
    assert twin.searched == real.sector_searched.tolist()
    health = [fire.health if fire else 0 for fire in twin.fires]
    assert health == pytest.approx(real.fire_health.tolist())
    places = [(v.xy, real.victim_xy[k]) for k, v in enumerate(twin.victims) if v.status == 1]
    places += [(fire.xy, real.fire_xy[k]) for k, fire in enumerate(twin.fires) if fire]
    assert all(np.abs(np.subtract(*pair)).max() < close["atol"] for pair in places)


def play_both(scenario, seed, ticks):
    """Half greedy, so that work gets done; else any action, masked ones too."""
    world, rng = World(scenario), np.random.default_rng(seed)
    greedy = make_planner("greedy", world)
    world.reset(seed)
    twin = NaiveWorld(scenario, world.briefing, world.snapshot(), seed)
    while not ended(world) and twin.ticks < ticks:
        assert world.asked == twin.asked()
        if (agent := world.asked) >= 0:
            observation = world.observe()
            assert observation["action_mask"].tolist() == twin.mask(twin.agents[agent])
            action = int(rng.integers(world.briefing.actions.total))
            action = action if rng.random() < 0.5 else greedy.act(observation)
            world.assign(action)
            twin.give(agent, action, world.snapshot().agent_goal[agent])
        else:
            world.tick()
            twin.tick(snapshot := world.snapshot())
            assert_agree(twin, snapshot, max(scenario.map.size))
    assert world.info["spreads_blocked"] == twin.blocked
    return world


def test_paper_with_fires_that_spread_until_the_slots_are_full():
    fast = {"fires.wildfire.growth": 0.3, "fires.wildfire.spread_interval": 2, "rules.max_fires": 9}
    world = play_both(load_scenario("paper", fast), seed=1, ticks=450)
    assert world.info["fires_started"] >= 9
    assert world.info["spreads_blocked"] > 0


def test_river_to_its_end_with_a_failure_and_a_newcomer():
    world = play_both(load_scenario("river"), seed=3, ticks=2000)
    assert world.terminated
    happened = {entry.what for entry in world.log}
    assert happened >= set(Happening) - {Happening.SPREAD, Happening.DROPPED}


@pytest.mark.parametrize("seed", range(16))
def test_random_scenarios(seed):
    scenario = random_scenario(seed)
    later = tuple(event for event in scenario.events if event.time > 0)
    play_both(replace(scenario, events=later), seed, ticks=300)
