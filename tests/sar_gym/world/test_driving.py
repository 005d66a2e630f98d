"""Agents driven from outside, and targets masked from outside."""

import math

import numpy as np
import pytest

from sar_gym import AGENT, Happening, VictimStatus
from sar_gym.world.world import World
from tests.worlds import lone

pytestmark = pytest.mark.uncompiled


@pytest.fixture
def world():
    other = {"count": 1, "seats": 1, "sight": 0.35, "speed": 0.2}
    world = World(lone(agents={"other": other}, victims={"at": [[1.0, 0.0], [1.0, 0.5]]}))
    world.reset(0)
    return world


def test_a_driven_agent_serves_only_when_it_is_there(world):
    world.assign(world.briefing.actions.victims[0])
    for _ in range(3):
        world.tick({0: (0.9, 0.0)})
    assert world.snapshot().agent_xy[0].tolist() == [0.9, 0.0]
    eta = world.observe()["agents"][0, AGENT.eta] * world.briefing.units.seconds
    assert eta == pytest.approx(0.1, abs=0.04)
    world.tick({0: (0.97, 0.0)})
    assert world.snapshot().victim_status[0] == VictimStatus.CARRIED


def test_an_agent_that_is_let_go_moves_on_from_where_it_was_put(world):
    world.assign(world.briefing.actions.victims[0])
    world.tick({0: (1.0, -0.5)})
    world.tick()
    np.testing.assert_allclose(world.snapshot().agent_xy[0], (1.0, -0.5 + 0.5 * 0.033))


def test_a_blocked_target_is_masked_for_that_agent_alone(world):
    victim = world.briefing.actions.victims[0]
    world.assign(victim)
    world.block(0, victim)
    assert (world.asked, world.log[-1].what) == (0, Happening.RELEASED)
    assert not world.allows(victim)
    world.assign(0)
    assert world.asked == 1
    assert world.allows(victim)


def test_an_agent_cut_off_from_every_hospital_puts_its_passengers_down(world):
    actions = world.briefing.actions
    world.assign(actions.victims[0])
    world.tick({0: (1.0, 0.0)})
    world.block(0, actions.hospitals[0])
    assert world.snapshot().victim_status[0] == VictimStatus.FOUND
    assert world.asked == 1  # it has nothing left to choose from
    world.unblock(0, actions.hospitals[0])
    assert world.asked == 0
    assert world.allows(actions.victims[0])


def test_bad_poses_are_refused(world):
    with pytest.raises(ValueError, match="finite"):
        world.tick({0: (math.nan, 0.0)})
    with pytest.raises(ValueError, match="agents run from 0 to 1"):
        world.tick({7: (0.0, 0.0)})
    assert world.time == 0
