import dataclasses
from collections import Counter
from statistics import geometric_mean

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from benchmarks import play
from benchmarks.training import GeneralPolicy, Recipe, TaskPolicy, train
from benchmarks.training.general import reinforce, stages
from benchmarks.training.general.decisions import batch_of, decision_in
from benchmarks.training.general.reinforce import Reinforce
from planners import make_planner
from planners.learned.general.features import Reader
from planners.learned.weights import SHIPPED, read_weights
from sar_gym import SaREnv
from sar_gym.sb3 import SaRVecEnv
from sar_gym.world.world import World
from tests.benchmarks.commands import refusal, rows, sar_gym

TINY = Recipe("greedy", rounds=2, episodes=3, steps=6000, envs=1, width=8, validation=2, lines="")


def opinionated(policy_class, env):
    torch.manual_seed(0)
    policy = policy_class(env.observation_space, env.action_space, lambda _: 0.0, width=16)
    policy.network.layers["score"].weight.data *= 1000
    return policy


def test_the_command_trains_over_all_families(tmp_path):
    tiny = "--teacher greedy --rounds 1 --episodes 4 --steps 1 --envs 1 --validation 3"
    command = f"train --scenario mixed:* {tiny} --lines greedy --out"
    ran = sar_gym(command, tmp_path)
    assert ran.code == 0, ran
    curve = rows(tmp_path / "curve.csv")
    assert [row["phase"] for row in curve] == ["imitation", "reinforce"]
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    logged = [event.value for event in events.Scalars("validation/ratio")]
    env = SaREnv("mixed:*")
    learned, greedy = (
        geometric_mean(play(env, make_planner(name, env), 10_000 + k).cost for k in range(3))
        for name in (f"learned:{tmp_path / 'weights.npz'}", "greedy")
    )
    assert min(logged) == pytest.approx(learned / greedy)
    again = sar_gym(command, tmp_path)
    assert again.out == ran.out  # nothing is left to do
    assert f"from the checkpoint at {int(curve[-1]['steps']):,} steps" in again.err
    assert "--start" in refusal(command, tmp_path, "--steps", 2)
    assert isinstance(MaskablePPO.load(tmp_path / "checkpoints" / "01.zip").policy, GeneralPolicy)


def test_a_stopped_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(stages, "_SHORTEST_LEG", TINY.steps // 2)
    monkeypatch.setattr("benchmarks.training.run.save_figure", lambda *_: None)
    run_leg, legs = Reinforce.run_leg, []

    def leg_that_is_stopped_once(learner, *arguments):
        result = run_leg(learner, *arguments)
        legs.append(learner.policy.weights())
        if len(legs) == 4:
            raise KeyboardInterrupt
        return result

    monkeypatch.setattr(Reinforce, "run_leg", leg_that_is_stopped_once)
    recipe = dataclasses.replace(TINY, also="coalition:0")
    whole = train(tmp_path / "whole", "small", recipe, progress=False)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "stopped", "small", recipe, progress=False)
    resumed = train(tmp_path / "stopped", "small", recipe, progress=False)
    assert not np.array_equal(legs[0]["hidden.weight"], legs[1]["hidden.weight"])
    np.testing.assert_equal(legs[4], legs[1])
    assert [point.ratio for point in resumed.points] == [point.ratio for point in whole.points]


def test_each_further_world_gets_an_eighth_of_the_groups(monkeypatch):
    env, loaded, load = SaREnv("small", columns="all"), [], World.load
    monkeypatch.setattr(World, "load", lambda *both: loaded.append(both[1]) or load(*both))
    monkeypatch.setattr(reinforce, "GROUP", 1)
    recipe = dataclasses.replace(TINY, also="floor:1, floor:2,floor:2", envs=8)
    Reinforce(opinionated(GeneralPolicy, env), env.scenario, recipe).run_leg(5, 0, 1, print)
    names = Counter(built.scenario.name for built in loaded)
    assert names == {"small": 5, "floor:1": 1, "floor:2": 2}


def test_reinforce_learns_from_nothing(tmp_path):
    recipe = Recipe(rounds=0, steps=25_000, envs=16, validation=20, lines="", network="general")
    start, end = train(tmp_path, "small", recipe, progress=False).points
    assert end.ratio < min(0.8 * start.ratio, 0.9)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("--network paper --set rules.return_home=true", "does not see these rules: return_home"),
        ("--network big", "network must be"),
        ("--network paper --also small", "for the general network"),
        ("--start paper", "holds another network"),
        ("--start nowhere.npz", "no weights file"),
        ("--also small,smal", "Did you mean"),
        ("--also " + "small," * 8, "at most 7"),
    ],
)
def test_a_mistake_is_refused_before_a_folder_is_made(mistake, message, tmp_path):
    command = f"train --scenario small --teacher greedy --lines greedy {mistake} --out"
    assert message in refusal(command, tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_torch_and_numpy_choose_the_same_actions():
    env = SaREnv("evacuation:*")
    policy, seen = opinionated(GeneralPolicy, env), []
    planner = make_planner("learned", env, weights=policy.weights())

    def act(observation):
        seen.append((observation, planner.act(observation)))
        return seen[-1][1]

    play(env, act, 0)
    play(env, act, 1)
    batch = {key: np.stack([observation[key] for observation, _ in seen]) for key in seen[0][0]}
    actions = [action for _, action in seen]
    assert len(set(actions)) > 3
    assert policy.predict(batch, deterministic=True)[0].tolist() == actions


def test_reinforce_and_ppo_give_a_choice_the_same_probability():
    env, reader = SaREnv("paper", columns="all"), Reader()
    policy, (observation, _) = opinionated(GeneralPolicy, env), env.reset(seed=0)
    count = reader.read(observation)
    batch = batch_of([decision_in(reader.tables, count, row) for row in range(count)])
    tensors = policy.obs_to_tensor({k: np.stack([x] * count) for k, x in observation.items()})[0]
    expected = policy.evaluate_actions(tensors, torch.tensor(reader.tables.actions[:count]))[1:]
    torch.testing.assert_close(policy.network.log_probs(batch), expected)


def test_stock_maskable_ppo_trains_stored_weights_further(tmp_path):
    envs = SaRVecEnv(2, scenario="coalition:*")
    opinionated(GeneralPolicy, envs).export(tmp_path / "mine.npz")
    before = read_weights(tmp_path / "mine.npz")
    model = MaskablePPO(GeneralPolicy, envs, n_steps=32, n_epochs=1, policy_kwargs={"width": 16})
    model.policy.load_weights(tmp_path / "mine.npz")
    np.testing.assert_equal(model.policy.weights(), before)
    model.learn(64).save(tmp_path / "model")
    after = MaskablePPO.load(tmp_path / "model").policy.weights()
    assert not np.array_equal(before["hidden.weight"], after["hidden.weight"])
    with pytest.raises(ValueError, match="width 16, and not 96"):
        MaskablePPO(GeneralPolicy, envs, n_steps=32).policy.load_weights(tmp_path / "mine.npz")
    with pytest.raises(ValueError, match='columns="all"'):
        MaskablePPO(GeneralPolicy, SaRVecEnv(1))


def test_the_shipped_weights_fit_the_default_policy_and_any_preset(tmp_path):
    model = MaskablePPO(GeneralPolicy, SaRVecEnv(1, columns="all"))
    model.policy.load_weights(SHIPPED)
    recipe = dataclasses.replace(TINY, rounds=0, steps=1, start="learned")
    for weights in (model.policy.weights(), read_weights(train(tmp_path, "small", recipe).weights)):
        np.testing.assert_equal(weights, read_weights(SHIPPED))


class Deployed(torch.nn.Module):
    """As SB3's own page on exporting wraps a policy."""

    def __init__(self, policy):
        super().__init__()
        self.policy = policy

    def forward(self, observation):
        return self.policy(observation, deterministic=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("policy_class", [TaskPolicy, GeneralPolicy])
@pytest.mark.parametrize(
    "deploy",
    [
        torch.jit.trace,
        torch.export.export,
        lambda module, inputs: torch.onnx.export(module, (*inputs, {}), "a.onnx", dynamo=False),
        lambda module, inputs: torch.onnx.export(module, (), kwargs={"observation": inputs[0]}),
    ],
    ids=["trace", "export", "traced onnx", "onnx"],
)
def test_a_graph_that_would_hold_one_observations_features_is_refused(policy_class, deploy, home):
    env = SaREnv("small", columns="all")
    policy = opinionated(policy_class, env)
    example = policy.obs_to_tensor(env.reset(seed=0)[0])[0]
    with pytest.raises(RuntimeError, match=r"policy\.export\(PATH\)"):
        deploy(Deployed(policy), (example,))
