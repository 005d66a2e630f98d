import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from benchmarks import play
from planners import make_planner
from planners.learned.features import NAMES, READS, features_of
from planners.learned.weights import PAPER, read_weights, write_weights
from sar_gym import AGENT, Scenario
from sar_gym.model.columns import COLUMNS, PAPER_COLUMNS
from sar_gym.world.world import World
from tests.random_scenarios import random_scenario

SAMPLE = Path(__file__).with_name("format1.npz")


def changed(tmp_path, **changes):
    with np.load(SAMPLE) as archive:
        arrays = dict(archive) | changes
    np.savez(tmp_path / "mine.npz", **{k: v for k, v in arrays.items() if v is not None})
    return tmp_path / "mine.npz"


def test_the_papers_weights_beat_greedy_and_finish():
    env = gym.make("SaREnv-v0")
    learned, greedy = (
        [play(env, make_planner(name, env), seed) for seed in range(30)]
        for name in ("learned:paper", "greedy")
    )
    assert all(episode.finished for episode in learned)
    assert sum(e.makespan for e in learned) < 0.72 * sum(e.makespan for e in greedy)
    assert PAPER.stat().st_size < 2_000_000


@pytest.mark.parametrize("seed", range(12))
def test_the_same_weights_give_allowed_actions_on_any_scenario(seed):
    world = World(random_scenario(seed))
    planner = make_planner("learned:paper", world.briefing)
    observation = world.reset(seed)
    for _ in range(300):
        features = features_of(observation)
        assert all(np.isfinite(array).all() for array in features)
        assert observation["action_mask"][features.action].all()
        action = planner.act(observation)
        if world.terminated or world.truncated:
            break
        observation = world.step(action)


def test_weights_that_always_prefer_to_wait_still_finish():
    env = gym.make("SaREnv-v0", scenario="small")
    weights = {name: np.zeros_like(array) for name, array in read_weights(SAMPLE).items()}
    planner = make_planner("learned", env, weights=weights)  # all scores tie, and wait comes first
    assert play(env, planner, 0).finished


@pytest.mark.uncompiled
def test_features_of_a_scene_worked_out_by_hand():
    """Length 1 is 1.6 m and time 1 is 3.2 s. A tank is the helicopter's 5."""
    fire = {"at": [[0.3, -0.6]], "health": 0.5, "count": False, "region": False}
    scenario = Scenario.from_dict(
        {
            "extends": "small",
            "map": {"start": [[-1.3001, -0.6001], [-1.3, -0.6]]},
            "agents": {"agv": False},
            "victims": {"missing": {"at": [[-1.3, 0.8]], "count": False, "region": False}},
            "fires": {"wildfire": fire | {"growth": 0.01}},
        }
    )
    world = World(scenario)
    world.reset(0)
    actions = world.briefing.actions
    features = features_of(world.step(actions.fires.start))  # the ground robot sets off with 1
    rows = [dict(zip(NAMES["tasks"], row, strict=True)) for row in np.sinh(features.tasks)]
    assert features.action.tolist() == [0, actions.victims.start, actions.fires.start]
    victim, fire = rows[3], rows[4]
    expected = {
        "travel": 2.7 / 3.2,
        "finish": 4.2 / 3.2,
        "to_hospital": 0.5,
        "detour": 4.3 / 3.2 - 0.375,
    }
    assert {name: victim[name] for name in expected} == pytest.approx(expected, abs=0.02)
    assert victim["rival"] == pytest.approx((15.5 + 21.26) / 3.2, abs=0.05)
    expected = {"need": 1, "shortfall": (5.31 - 1) / 5, "left": (6.55 - 6) / 5, "puts_out": 0}
    assert {name: fire[name] for name in expected} == pytest.approx(expected, abs=0.01)


def test_a_batch_has_the_features_of_its_members():
    envs = gym.make_vec("SaREnv-v0", 3, scenario="river")
    planner = make_planner("greedy", envs)
    observations, _ = envs.reset(seed=0)
    for _ in range(40):
        observations = envs.step(planner.predict(observations)[0])[0]
    batch = features_of(observations)
    members = [features_of({k: v[env] for k, v in observations.items()}) for env in range(3)]
    for name in ("tasks", "carriers", "mission", "action"):
        joined = np.concatenate([getattr(member, name) for member in members])
        np.testing.assert_allclose(getattr(batch, name), joined, atol=1e-6)


def test_the_order_of_the_agents_does_not_matter():
    world = World(Scenario.from_dict({"extends": "paper"}))
    planner, observation = make_planner("learned:paper", world.briefing), world.reset(0)
    for _ in range(100):
        action = planner.act(observation)
        assert observation["agents"][:, AGENT.asked].any()
        assert planner.act(observation | {"agents": observation["agents"][::-1]}) == action
        observation = world.step(action)


@pytest.mark.parametrize(
    ("weights", "actions"),
    [(SAMPLE, "6 6 6 3 3 4 5 5 5 1 1 2 2"), (PAPER, "6 3 4 5 6 6 0 2 0 2 0 0 0")],
    ids=["format 1", "paper"],
)
def test_stored_weights_take_the_same_actions_without_torch_or_numba(weights, actions):
    script = f"""
import sys
sys.modules.update(torch=None, numba=None, gymnasium=None)
from planners import make_planner
from sar_gym import load_scenario
from sar_gym.world.world import World
world = World(load_scenario("small"))
planner, observation = make_planner({f"learned:{weights}"!r}, world.briefing), world.reset(0)
while not world.terminated:
    print(action := planner.act(observation), end=" ")
    observation = world.step(action)
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == actions


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observation_version": 1}, "1 if it was made for SaREnv-v0"),
        ({"format": 5}, "format 5; this release reads 2, 4"),
        ({"format": 2}, "damaged: it needs columns"),
        (
            {
                "format": 2,
                "columns.tasks": ["x", "fog"],
                "columns.agents": [],
                "columns.mission": 4,
            },
            "lacks: tasks.fog, mission.4",
        ),
        ({"format": None}, "holds no sar-gym weights"),
        ({"format": [1, 1]}, "holds no sar-gym weights"),
        ({"score.bias": None}, "needs score.bias"),
        ({"score.bias": [0.0, 0.0]}, r"needs score.bias, floats of shape \(1,\)"),
        ({"score.bias": [np.nan]}, "NaN"),
        ({"score.bias": np.array([{}])}, "not an .npz file of plain arrays"),
    ],
)
def test_weights_that_do_not_fit_are_refused_with_the_reason(changes, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_weights(changed(tmp_path, **changes))


@pytest.mark.parametrize(
    "contents", [b"", b"text", SAMPLE.read_bytes()[:2000]], ids=["empty", "text", "cut"]
)
def test_a_file_that_is_no_archive_is_refused(contents, tmp_path):
    (tmp_path / "mine.npz").write_bytes(contents)
    with pytest.raises(ValueError, match=r"not an \.npz file"):
        read_weights(tmp_path / "mine.npz")


def test_a_wrong_path_is_refused(tmp_path):
    env = gym.make("SaREnv-v0")
    (tmp_path / "weights.npz").touch()
    with pytest.raises(ValueError, match=r"no weights file .* Did you mean .*weights\.npz"):
        make_planner(f"learned:{tmp_path}", env)
    with pytest.raises(ValueError, match="needs the path"):
        make_planner("learned:", env)


@pytest.fixture(scope="module")
def observations():
    """A batch from all through an episode."""
    env = gym.make("SaREnv-v0")
    planner, seen = make_planner("greedy", env), []
    play(env, lambda observation: seen.append(observation) or planner.act(observation), 0)
    return {key: np.stack([each[key] for each in seen]) for key in seen[0]}


def test_the_named_columns_are_exactly_those_that_the_features_read(observations):
    expected, random = features_of(observations), np.random.default_rng(0)

    def matters(key, column):
        array = observations[key].copy()
        values = array[..., column]
        values[:] = random.uniform(0, 0.9, values.shape) * random.integers(2, size=values.shape)
        return not all(map(np.array_equal, features_of(observations | {key: array}), expected))

    read = {
        key: [n for k, n in enumerate(PAPER_COLUMNS[key]) if matters(key, k)]
        for key in PAPER_COLUMNS
    }
    assert read == READS


def test_columns_at_the_end_change_no_action(observations):
    planner = make_planner("learned:paper", gym.make("SaREnv-v0"))
    wider = {key: np.concatenate([observations[key]] * 2, axis=-1) for key in COLUMNS}
    actions = planner.predict(observations)[0]
    assert planner.predict(observations | wider)[0].tolist() == actions.tolist()


def test_an_observation_is_refused_only_for_a_column_that_is_read(observations):
    features_of(observations | {"tasks": observations["tasks"][..., :-1]})
    with pytest.raises(ValueError, match=r"lacks: tasks\.spreads, tasks\.cooldown\.$"):
        features_of(observations | {"tasks": observations["tasks"][..., :-3]})


def test_weights_of_format_1_are_saved_whole_with_their_columns_named(tmp_path):
    with (tmp_path / "new.npz").open("wb") as file:
        write_weights(read_weights(SAMPLE), file)
    with np.load(SAMPLE) as old, np.load(tmp_path / "new.npz") as new:
        layers = {name: old[name] for name in old.files if "." in name}
        assert new["format"] == 2
        assert {key: new[f"columns.{key}"].tolist() for key in COLUMNS} == READS
    np.testing.assert_equal(read_weights(tmp_path / "new.npz"), layers)
