import pickle
import subprocess
import sys
from statistics import geometric_mean

import numpy as np
import pytest

from benchmarks import play
from planners import make_planner
from planners.learned.general.features import READS, Reader
from planners.learned.general.network import layer_sizes
from planners.learned.general.tables import CHOICE_NAMES
from planners.learned.general.widening import widened
from planners.learned.weights import SHIPPED, read_weights, write_weights
from sar_gym import SaREnv, Scenario
from sar_gym.model.columns import COLUMNS
from sar_gym.model.static import HOME, VICTIM, WAIT
from tests.random_scenarios import random_field_scenario, random_scenario


def weights_that_prefer(*sorts):
    weights = {}
    for layer, (inputs, outputs) in layer_sizes(4).items():
        weights[f"{layer}.weight"] = np.zeros((outputs, inputs), np.float32)
        weights[f"{layer}.bias"] = np.zeros(outputs, np.float32)
    weights["score.bias"][list(sorts)] = 9
    weights["direct.weight"][:, CHOICE_NAMES.index("travel")] = -1
    return weights


def features(observation):
    reader = Reader()
    count, tables = reader.read(observation), reader.tables
    return tables.actions[:count], tables.choice_values[:count], tables.mission_values


def observations(env, seed, every=1):
    greedy, seen = make_planner("greedy", env), []
    play(env, lambda observation: seen.append(observation) or greedy.act(observation), seed)
    return seen[:300:every]


def trapped(scale=1):
    """A truck is asked first. It takes 60 s to the party, and the ambulance 30 s."""
    origin, team = [[0, 0]], {"cutter": 1, "medic": 1}
    party = {"known": True, "people": 2, "team": team, "duration": 120, "survives": 600}
    return Scenario.from_dict(
        {
            "rules": {"time_limit": 1800, "tick": 1, "reach": 0.01 * scale, "wait": 10},
            "map": {"size": [800 * scale, 200 * scale], "hospitals": origin},
            "agents": {
                "truck": {"at": origin, "speed": 5 * scale, "skills": ["cutter"]},
                "ambulance": {"at": origin, "speed": 10 * scale, "seats": 2, "skills": ["medic"]},
            },
            "victims": {"trapped": {"at": [[300 * scale, 0]], **party}},
        }
    )


@pytest.mark.uncompiled
@pytest.mark.parametrize("scale", [1, 0.01, 50])
def test_features_of_a_team_worked_out_by_hand_at_any_scale(scale):
    env = SaREnv(trapped(scale))
    victim = env.briefing.actions.victims[0]

    def read(observation):
        actions, choices, _ = features(observation)
        assert actions.tolist() == [WAIT, victim]
        return dict(zip(CHOICE_NAMES, 3 * choices[1] / (3 - abs(choices[1])), strict=True))

    truck = read(env.reset(seed=0)[0])
    seconds = {name: value * 60 / truck["travel"] for name, value in truck.items()}
    expected = {"service": 120, "rival_lead": -30, "start": 60, "idle": 0, "team_travel": 30}
    assert {name: seconds[name] for name in expected} == pytest.approx(expected, abs=0.1)
    assert (truck["gathering"], truck["completes"], truck["fits"]) == (0, 0, 0)

    ambulance = read(env.step(victim)[0])
    seconds = {name: value * 30 / ambulance["travel"] for name, value in ambulance.items()}
    expected = {"start": 60, "idle": 30, "onward": 30, "slack": 600 - 30 - 120 - 30}
    assert {name: seconds[name] for name in expected} == pytest.approx(expected, abs=0.1)
    assert (ambulance["gathering"], ambulance["completes"], ambulance["fill"]) == (1, 1, 1)


@pytest.mark.parametrize("seed", range(12))
def test_choices_are_allowed_and_features_are_bounded(seed):
    for observation in observations(SaREnv(random_field_scenario(seed), columns="all"), seed, 3):
        actions, choices, mission = features(observation)
        assert observation["action_mask"][actions].all()
        assert len(set(actions)) == len(actions)
        assert max(abs(choices).max(), abs(mission).max()) <= 3.001


@pytest.mark.parametrize("sorts", [(WAIT,), (HOME,)], ids=["wait", "home"])
def test_idle_weights_still_finish(sorts):
    for seed in range(12):
        env = SaREnv(f"coalition:{seed}", time_limit=1e6)
        planner = make_planner("learned", env, weights=weights_that_prefer(*sorts))
        assert play(env, planner, seed).finished, seed


def test_padding_changes_no_feature():
    for seed in range(8):
        own, padded = (observations(SaREnv(f"evacuation:{x}"), seed, 4) for x in (seed, "*"))
        assert len(own[0]["agents"]) < len(padded[0]["agents"])
        np.testing.assert_equal([*map(features, own)], [*map(features, padded)])


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_columns_give_the_same_features_where_there_is_no_field_rule(seed):
    narrow, wide = (SaREnv(random_scenario(seed), columns=x) for x in ("paper", "all"))
    found = [features(widened(narrow.briefing, x)) for x in observations(narrow, seed, 3)]
    np.testing.assert_equal(found, [*map(features, observations(wide, seed, 3))])


def test_hidden_field_rules_are_refused():
    env = SaREnv(trapped(), columns="paper")
    with pytest.raises(ValueError, match='columns="all"'):
        play(env, make_planner("learned", env, weights=weights_that_prefer()), 0)


def test_no_column_matters_but_those_that_the_weights_name():
    unread = {key: [x not in READS[key] for x in names] for key, names in COLUMNS.items()}
    for seed in range(8):
        for observation in observations(SaREnv(f"mixed:{seed}", columns="all"), seed, 5):
            spoilt = {key: np.where(unread[key], 0.7, observation[key]) for key in unread}
            np.testing.assert_equal(features(spoilt), features(observation))


def test_its_weights_and_the_planner_can_be_stored(tmp_path):
    weights, env = weights_that_prefer(VICTIM), SaREnv(trapped())
    with (tmp_path / "mine.npz").open("wb") as file:
        write_weights(weights, file)
    np.testing.assert_equal(read_weights(tmp_path / "mine.npz"), weights)
    planner = pickle.loads(pickle.dumps(make_planner(f"learned:{tmp_path / 'mine.npz'}", env)))
    assert play(env, planner, 0).makespan == 210


def test_the_shipped_weights_beat_greedy_on_the_families_and_finish():
    env = SaREnv("mixed:*")
    learned, greedy = (
        [play(env, make_planner(name, env), seed) for seed in range(40)]
        for name in ("learned", "greedy")
    )
    assert all(episode.finished for episode in learned)
    assert geometric_mean(a.cost / b.cost for a, b in zip(learned, greedy, strict=True)) < 0.8
    assert SHIPPED.stat().st_size < 2_000_000


def test_the_shipped_weights_play_the_same_without_torch_or_numba():
    script = """
import sys
sys.modules.update(torch=None, numba=None, gymnasium=None)
from planners import make_planner
from sar_gym import load_scenario
from sar_gym.world.world import World
world = World(load_scenario("small"))
planner, observation = make_planner("learned", world.briefing), world.reset(0)
while not (world.terminated or world.truncated):
    observation = world.step(planner.act(observation))
print(world.time)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    env = SaREnv("small")
    assert float(ran.stdout) == play(env, make_planner("learned", env), 0).makespan


@pytest.mark.parametrize("name", ["learned", "learned:paper"])
def test_any_sample_of_the_observation_space_gets_an_action(name):
    """The compiled features check no bounds, and users pass samples to see that a policy runs."""
    env, random = SaREnv("paper", columns="all"), np.random.default_rng(0)
    planner, (real, _) = make_planner(name, env), env.reset(seed=0)
    env.observation_space.seed(0)
    for share in [1, 0.1, 0.01] * 40:
        sample = env.observation_space.sample()
        mixed = {k: np.where(random.random(x.shape) < share, sample[k], x) for k, x in real.items()}
        with np.errstate(all="ignore"):
            assert planner.act(mixed) in env.action_space
