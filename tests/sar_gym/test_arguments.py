"""Whatever an env accepts survives its spec, and nothing is ignored in silence."""

import warnings
from pathlib import Path
from types import MappingProxyType

import gymnasium as gym
import minari
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from minari.data_collector import EpisodeBuffer

from planners import make_planner
from sar_gym import MISSION, SaREnv, Scenario, ScenarioError, aec, builtin_scenarios, load_scenario
from sar_gym.sb3 import SaRVecEnv
from sar_gym.shaping import Shaping, VectorShaping
from sar_gym.world.dynamics.start import seed_stream
from tests.random_scenarios import random_scenario
from tests.rasters import countryside, save_ascii, tables_on
from tests.worlds import assert_same

ID = "SaREnv-v0"
TABLES = {"extends": "small", "victims": {"missing": {"count": 2}}}
FACES = {
    "single": lambda **given: gym.make(ID, **given),
    "vector": lambda **given: gym.make_vec(ID, 2, **given),
    "sync": lambda **given: gym.make_vec(ID, 2, "sync", **given),
    "pettingzoo": aec.env,
    "shaped": lambda **given: Shaping(gym.make(ID, **given)),
    "shaped vector": lambda **given: VectorShaping(gym.make_vec(ID, 2, **given)),
}


def through_json(spec):
    return EnvSpec.from_json(spec.to_json())


def a_file():
    Path("mine.toml").write_text('extends = "small"\nrules.wait = 2\n', "utf-8")
    return Path("mine.toml")


def a_raster():
    return tables_on(save_ascii(Path("a.asc"), countryside(0)))


SCENARIOS = {
    "name": lambda: "small",
    "path": a_file,
    "path as text": lambda: str(a_file()),
    "dict": lambda: TABLES,
    "mapping": lambda: MappingProxyType(TABLES | {"rules": {"wait": np.float32(0.3)}}),
    "dict with a raster": a_raster,
    "raster": lambda: Scenario.from_dict(a_raster()),
    **{name: lambda name=name: load_scenario(name) for name in builtin_scenarios()},
    **{f"random {seed}": lambda seed=seed: random_scenario(seed) for seed in range(4)},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_any_scenario_survives_the_spec_and_a_change_of_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    env = gym.make(ID, scenario=SCENARIOS[name]())
    Path("mine.toml").unlink(missing_ok=True)
    monkeypatch.chdir(tmp_path.parent)
    again = gym.make(through_json(env.spec))
    assert again.unwrapped.scenario == env.unwrapped.scenario
    assert again.spec.to_json() == env.spec.to_json()


def test_a_spec_keeps_a_rasters_cells_until_it_is_edited(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    env = gym.make(ID, scenario=a_raster())
    edited = gym.make(env.spec).spec
    edited.kwargs["scenario"]["rules"]["wait"] = 7
    assert gym.make(edited).unwrapped.scenario.rules.wait == 7
    Path("a.asc").unlink()
    assert gym.make(env.spec).unwrapped.scenario == env.unwrapped.scenario


def test_a_mistake_in_a_dict_is_named():
    with pytest.raises(ScenarioError, match="wiat"):
        gym.make(ID, scenario={"extends": "small", "rules": {"wiat": 1}})


def test_numpy_numbers_and_render_options_survive():
    look = {
        "width": 320,
        "zoom": np.float32(2),
        "centre": np.array([0.5, 0]),
        "team_view": np.True_,
    }
    env = gym.make(
        ID, render_mode="rgb_array", time_limit=np.int64(9), render_options=MappingProxyType(look)
    )
    again = gym.make(through_json(env.spec))
    assert_same(env.reset(seed=0)[0], again.reset(seed=0)[0])
    assert again.unwrapped.scenario.rules.time_limit == 9
    np.testing.assert_array_equal(again.render(), env.render())


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_vector_envs_arguments_survive(mode):
    numbers = {"max_episode_steps": np.int32(1), "threads": np.int64(1)}
    envs = gym.make_vec(ID, np.int64(3), scenario=TABLES, autoreset_mode=mode, **numbers)
    again = gym.make_vec(through_json(envs.spec))
    assert again.metadata["autoreset_mode"] == mode
    assert_same(envs.reset(seed=0)[0], again.reset(seed=0)[0])
    assert again.step([0] * 3)[3].all()


def test_the_other_faces_arguments_survive():
    scenario = Scenario.from_dict(TABLES)
    spec = SaRVecEnv(2, scenario=scenario).get_attr("spec")[0]
    assert SaRVecEnv(gym.make_vec(through_json(spec))).get_attr("scenario") == [scenario] * 2
    assert aec.env(**through_json(aec.env(scenario).spec).kwargs).team.scenario == scenario
    separate = gym.make_vec(gym.make(ID, scenario=scenario).spec, 2, "sync")
    assert gym.make_vec(through_json(separate.spec)).get_attr("scenario") == (scenario,) * 2


@pytest.mark.parametrize("named", [False, True])
def test_shaping_survives(named, tmp_path, monkeypatch):
    (tmp_path / "hints.py").write_text(
        f"def clock(seen): return seen['mission'][{MISSION.time}] + 1"
    )
    monkeypatch.syspath_prepend(tmp_path)
    potential = __import__("hints").clock if named else None
    env = Shaping(gym.make(ID, scenario=TABLES), potential, np.float32(0.9))
    again = gym.make(through_json(env.spec))
    assert_same(env.reset(seed=0)[0], again.reset(seed=0)[0])
    assert env.step(0)[1] == again.step(0)[1] != 0


@pytest.mark.filterwarnings("ignore:`.*` is set to None")
def test_a_minari_dataset_replays_in_the_env_that_it_recovers(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = gym.make(ID, scenario=Scenario.from_dict(TABLES))
    planner, steps, actions = make_planner("greedy", env), [], []
    seen = [env.reset(seed=5)[0]]
    while not (steps and steps[-1][1]):
        actions.append(planner.act(seen[-1]))
        observation, *outcome, _ = env.step(actions[-1])
        seen.append(observation)
        steps.append(outcome)
    stacked = {key: [each[key] for each in seen] for key in seen[0]}
    rewards, terminations, truncations = map(list, zip(*steps, strict=True))
    buffer = EpisodeBuffer(
        observations=stacked,
        actions=actions,
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
    )
    minari.create_dataset_from_buffers("sar/greedy-v0", [buffer], env)

    dataset = minari.load_dataset("sar/greedy-v0")
    episode, again = dataset[0], dataset.recover_environment()
    replayed = [again.reset(seed=5)[0], *(again.step(action)[0] for action in episode.actions)]
    assert again.unwrapped.world.terminated
    assert_same({key: [each[key] for each in replayed] for key in stacked}, episode.observations)


@pytest.mark.parametrize("face", FACES)
def test_an_unknown_reset_option_is_named(face):
    env = FACES[face](scenario=TABLES)
    with warnings.catch_warnings(action="error"):
        env.reset(seed=0, options={})
    with pytest.warns(UserWarning, match="ignores the option 'level', 'seed'"):
        env.reset(options={"level": 3, "seed": 1})


@pytest.mark.parametrize("face", FACES)
def test_an_unknown_argument_is_refused(face):
    with pytest.raises(TypeError, match="victims"):
        FACES[face](victims=3)


def test_only_a_vector_env_reads_a_reset_mask():
    envs, options = FACES["vector"](), {"reset_mask": np.array([True, False])}
    envs.reset(seed=0)
    with warnings.catch_warnings(action="error"):
        envs.reset(seed=[1, None], options=options)
    with pytest.warns(UserWarning, match=r"worlds \[1\], so their seeds do nothing"):
        envs.reset(seed=[1, 2], options=options)
    with pytest.warns(UserWarning, match="'reset_mask'"):
        SaREnv().reset(options=options)
    with pytest.warns(UserWarning, match="not a dict"):
        envs.reset(options=["reset_mask"])


def test_sb3s_options_seeds_and_method_arguments_all_count():
    envs = SaRVecEnv(2, scenario="small", max_episode_steps=2)
    envs.set_options({"level": 3})
    envs.seed(2**64)
    with pytest.warns(UserWarning, match="'level'"):
        first = {key: array[0] for key, array in envs.reset().items()}
    assert_same(first, SaREnv("small").reset(seed=2**64)[0])
    envs.step(np.zeros(2, int))
    envs.set_options({"reset_mask": np.array([True, False])})
    envs.reset()
    assert envs.step(np.zeros(2, int))[3][1]["episode"]["l"] == 2
    with pytest.raises(TypeError, match="agent"):
        envs.env_method("action_masks", agent=1)


@pytest.mark.parametrize(
    ("face", "arguments", "message"),
    [
        ("single", {"render_options": {"width": 320}}, "without a render_mode"),
        ("pettingzoo", {"render_options": {"width": 320}}, "without a render_mode"),
        ("single", {"render_mode": "rgb_array", "render_options": {"speed": 2}}, "'speed'"),
        ("vector", {"disable_env_checker": False}, "no checker"),
    ],
)
def test_an_argument_that_would_do_nothing_warns(face, arguments, message):
    with pytest.warns(UserWarning, match=message):
        FACES[face](**arguments)


def test_every_bit_of_a_seed_counts_and_small_seeds_keep_their_worlds():
    seeds = [5, 5 + 2**64, 5 + 2**65, 5 + 2**128, 5 + 2**20000]
    worlds = [SaREnv().reset(seed=seed)[0]["agents"] for seed in seeds]
    assert len({world.tobytes() for world in worlds}) == len(seeds)
    np.testing.assert_array_equal(gym.make_vec(ID, 5).reset(seed=seeds)[0]["agents"], worlds)
    assert [seed_stream(seed) for seed in (0, np.uint64(2**64 - 1))] == [0, 2**64 - 1]
