from itertools import pairwise, permutations

import numpy as np
import pytest

from benchmarks import play
from planners import make_planner
from planners.learned.general.features import Reader
from planners.learned.general.tables import CHOICE_NAMES
from sar_gym import SaREnv, Scenario
from sar_gym.model.columns import TASK
from sar_gym.model.static import FIRE, JOB, VICTIM
from tests.planners.learned.test_general import observations, trapped
from tests.random_scenarios import random_field_scenario

ORIGIN = [[0, 0]]


def open_ground(agents, rules=None, **tasks):
    rules = {"time_limit": 5000, "tick": 0.01, "reach": 0.001, "wait": 10} | (rules or {})
    rules["max_fires"] = len(tasks.get("fires", ()))
    ground = {"size": [400, 400], "hospitals": ORIGIN, "bases": ORIGIN}
    scenario = {"rules": rules, "map": ground, "agents": agents, **tasks}
    return SaREnv(Scenario.from_dict(scenario), columns="all")


def outcomes(env, observation, field, orders=8):
    """For each choice, the least under any rule. Makespans are in seconds."""
    reader = Reader(orders)
    count, tables = reader.read(observation), reader.tables
    unit = env.briefing.units.seconds if field == "makespan" else 1
    least = tables.outcomes[field][:count].min(axis=1) * unit
    return dict(zip(tables.actions[:count].tolist(), least.tolist(), strict=True))


def about(*values):
    return pytest.approx(values, abs=2)  # agents brake as they arrive


@pytest.mark.uncompiled
def test_a_team_starts_when_its_last_member_is_there():
    env = SaREnv(trapped())
    makespans = outcomes(env, env.reset(seed=0)[0], "makespan")
    assert tuple(makespans.values()) == about(10 + 60 + 120 + 30, 60 + 120 + 30)


@pytest.mark.uncompiled
def test_the_order_of_two_round_trips_decides_who_is_lost():
    near = {"at": [[30, 0]], "known": True}
    far = {"at": [[0, 100]], "known": True, "people": 2, "survives": 205}
    env = open_ground(
        {"van": {"at": ORIGIN, "speed": 1, "seats": 2}}, victims={"near": near, "far": far}
    )
    observation, _ = env.reset(seed=0)
    lost, makespans = (outcomes(env, observation, x) for x in ("lost", "makespan"))
    near, far = env.briefing.actions.victims
    assert (lost[0], lost[near], lost[far]) == (2, 2, 0)
    assert (makespans[near], makespans[far]) == about(60, 260)


@pytest.mark.uncompiled
def test_a_fire_grows_between_pours():
    """It needs 6 at first and gains 0.1 a second. Pours of 5 come after 10 s and 30 s."""
    fire = {"at": [[10, 0]], "health": 0.6, "water": 10, "growth": 0.01, "radius": 0.001}
    env = open_ground({"engine": {"at": ORIGIN, "speed": 1, "water": 5}}, fires={"house": fire})
    makespans = outcomes(env, env.reset(seed=0)[0], "makespan")
    assert (makespans[env.briefing.actions.fires[0]],) == about(30)
    assert (play(env, make_planner("greedy", env), 0).makespan,) == about(30)


@pytest.mark.uncompiled
def test_an_agent_that_lacks_the_range_goes_by_a_base_and_ends_at_home():
    """Both jobs in one tour would take 90 + 127 + 90 s."""
    env = open_ground(
        {"drone": {"at": ORIGIN, "speed": 1, "endurance": 200}},
        {"return_home": True},
        jobs={"masts": {"at": [[90, 0], [0, 90]]}},
    )
    makespans = outcomes(env, env.reset(seed=0)[0], "makespan")
    assert tuple(makespans[job] for job in env.briefing.actions.jobs) == about(360, 360)


@pytest.mark.parametrize("seed", range(6))
def test_the_best_rollout_of_one_van_is_near_the_optimum_and_never_below(seed):
    places = np.random.default_rng(seed).uniform(-150, 150, (4, 2)).tolist()
    van = {"at": ORIGIN, "speed": 2, "seats": 2, "service": {"victim": 5, "hospital": 9}}
    env = open_ground({"van": van}, victims={"all": {"at": places, "known": True}})

    def tour(stops):
        legs = np.diff([*ORIGIN, *stops, *ORIGIN], axis=0)
        return np.hypot(*legs.T).sum() / 2 + 5 * len(stops) + 9

    optimum = min(
        sum(tour(order[a:b]) for a, b in pairwise(cuts))
        for order in permutations(places)
        for cuts in ([0, 2, 4], [0, 2, 3, 4], range(5))
    )
    best = min(outcomes(env, env.reset(seed=0)[0], "makespan").values())
    assert optimum <= best < 1.1 * optimum


@pytest.mark.parametrize("seed", range(6))
def test_more_orders_never_end_worse(seed):
    env = SaREnv(f"coalition:{seed}")
    for observation in observations(env, seed, 10):
        costs = []
        for reader in (Reader(1), Reader(8)):
            count = reader.read(observation)
            found, loss = reader.tables.outcomes[:count], reader.tables.outlook.totals.loss
            costs.append(found["makespan"] + loss * found["lost"] + found["late"] / 5)
        assert (costs[1] <= costs[0]).all()


def test_a_large_world_is_rolled_out_on_a_sample_that_still_warns_a_slow_agent():
    places = np.random.default_rng(0).uniform(100, 200, (500, 2)).tolist()
    agents = {"slow": {"at": ORIGIN, "speed": 0.1}, "fast": {"at": ORIGIN * 8, "speed": 10}}
    env, reader = open_ground(agents, jobs={"masts": {"at": places}}), Reader()
    observation, _ = env.reset(seed=0)
    reader.read(observation)
    assert 80 < reader.tables.outlook.sites["to_do"].sum() < 140
    makespans = outcomes(env, observation, "makespan")
    assert makespans.pop(0) < 100 < 1400 < min(makespans.values())


def test_the_types_that_can_serve_follow_from_their_share_of_the_fleet():
    def fleet(count, *skills):
        return {"at": ORIGIN * count, "speed": 1, "seats": 1, "water": 1, "skills": list(skills)}

    env = open_ground(
        {"a": fleet(1), "b": fleet(2, "medic"), "c": fleet(4, "hose"), "d": fleet(8, "medic")},
        victims={"hurt": {"at": [[9, 9]], "known": True, "needs": ["medic"]}},
        fires={"house": {"at": [[5, 5]], "health": 1, "water": 1, "radius": 1, "needs": ["hose"]}},
        jobs={"mast": {"at": [[1, 7]]}},
    )
    reader = Reader()
    reader.read(env.reset(seed=0)[0])
    servers = {site.sort: site.servers for site in reader.tables.outlook.sites}
    assert [servers[sort] for sort in (VICTIM, FIRE, JOB)] == [0b1010, 0b0100, 0b1111]


def test_a_scout_may_not_wait_and_finds_people_sooner_on_the_likely_side():
    hikers = {"count": 1, "likelihood": {"around": [150, 0], "median": 30, "sigma": 0.3}}
    agents = {
        "drone": {"at": [[100, 0]], "speed": 5, "sight": 30},
        "van": {"at": ORIGIN, "speed": 5, "seats": 1, "sight": 1},
    }
    env, reader = open_ground(agents, {"sector": 40}, victims={"hikers": hikers}), Reader()
    observation, _ = env.reset(seed=0)
    count, tables = reader.read(observation), reader.tables
    actions = tables.actions[:count]
    assert set(actions) <= set(env.briefing.actions.sectors)
    delays = tables.choice_values[:count, CHOICE_NAMES.index("search_delay")]
    east = observation["tasks"][actions, TASK.x]
    assert east[delays.argmin()] > east[delays.argmax()]


def test_a_reader_carries_nothing_over_from_one_observation_to_the_next():
    used = Reader()
    for seed in range(10):
        env = SaREnv(random_field_scenario(seed) if seed % 2 else f"mixed:{seed}", columns="all")
        for observation in observations(env, seed, 7):
            fresh = Reader()
            count = fresh.read(observation)
            assert used.read(observation) == count
            for name, rows in (("choice_values", count), ("mission_values", None)):
                np.testing.assert_equal(*(getattr(x.tables, name)[:rows] for x in (used, fresh)))
