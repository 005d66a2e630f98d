import pytest

from benchmarks import play
from planners import Replanner, Visit, make_planner
from sar_gym import Happening, SaREnv, load_scenario
from sar_gym.world.world import World
from tests.worlds import lone

SNAIL = {"count": 1, "seats": 1, "water": 1, "sight": 0.01, "speed": 0.02}
REPLANNERS = ["rhp10", "anneal", "auction", "robocup", "milp"]


class Idle(Replanner):
    def plan(self, situation):
        return {int(carrier.agent): [] for carrier in situation.carriers}


def test_the_greedy_rule_takes_over_from_a_plan_that_leaves_everyone_standing():
    env = SaREnv(lone(victims={"at": [[1.0, 0.0]]}))
    assert play(env, Idle(env.briefing), 0).finished
    first = next(entry for entry in env.log if entry.what == Happening.GIVEN)
    assert first.time == pytest.approx(3, abs=0.1)  # the first wait to end after 2.5 of them


def fetcher(scenario, name):
    """The type of the agent that is first sent to the victim."""
    env = SaREnv(scenario)
    play(env, make_planner(name, env), 0)
    victims = env.briefing.actions.victims
    sent = next(e.agent for e in env.log if e.what == Happening.GIVEN and e.action in victims)
    return list(scenario.agents)[env.snapshot().agent_type[sent]]


@pytest.mark.parametrize("name", REPLANNERS)
def test_a_long_search_is_no_standstill(name):
    scout = {"count": 1, "sight": 0.35, "speed": 0.2}
    scenario = lone(
        {"sight": 0.01},
        agents={"ground": SNAIL, "drone": scout},  # the snail is asked first
        victims={"count": 1, "region": [[1.0, 0.5], [1.1, 0.6]]},
    )
    assert fetcher(scenario, name) == "helicopter"


@pytest.mark.parametrize("name", REPLANNERS)
def test_nor_is_waiting_for_the_only_scout_to_join(name):
    scenario = lone(
        {"sight": 0.01, "water": 5},
        agents={"ground": SNAIL, "drone": {"count": 0, "sight": 5.0}},
        victims={"count": 1, "region": [[1.0, 0.5], [1.1, 0.6]]},
        fires={"at": [[-1.0, -0.6]], "health": 0.05},  # so that one waits with room in its tank
        events=[{"time": 20, "join": "drone"}],
    )
    assert fetcher(scenario, name) == "helicopter"


def test_an_agent_whose_fresh_plan_is_masked_acts_greedily():
    class Mistaken(Replanner):
        def plan(self, situation):
            hospital = self.briefing.actions.hospitals[0]
            return {int(c.agent): [Visit(hospital, 0.0, 0.0, 0.0)] for c in situation.carriers}

    world = World(load_scenario("small"))
    observation = world.reset(0)
    chosen = Mistaken(world.briefing).act(observation)
    assert chosen == make_planner("greedy", world).act(observation) != 0
