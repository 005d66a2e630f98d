"""That the right things are timed. How long they take is for the command to show."""

import itertools
import json
import sys

import gymnasium as gym
import pytest

from benchmarks.speed import maps, processes, sections, stepping, training, worlds
from sar_gym import load_scenario
from sar_gym.families import Family
from sar_gym.world.world import World
from tests.benchmarks.commands import refusal, sar_gym


def test_only_step_and_reset_are_timed_and_actions_are_masked(monkeypatch):
    clock, resets = [0.0], []

    class Slow(gym.Wrapper):
        def step(self, action):
            clock[0] += 1
            *outcome, info = self.env.step(action)
            assert not info["invalid_action"]
            return *outcome, info

        def reset(self, **options):
            clock[0] += 10
            resets.append(options)
            return self.env.reset(**options)

    monkeypatch.setattr(stepping, "perf_counter", lambda: clock[0])
    stepper = stepping.single(Slow(gym.make("SaREnv-v0", scenario="small")), masked=True)
    spent = sum(seconds for _, seconds in itertools.islice(stepper, 300))
    assert len(resets) > 1
    assert spent == 300 + 10 * (len(resets) - 1)


def test_rounds_take_turns():
    order = []

    def stepper(name, steps):
        while True:
            order.append(name)
            yield steps, 1.0

    rates = stepping.measure_rates({"a": stepper("a", 6), "b": stepper("b", 2)}, stepping.ROUNDS)
    assert order[-2 * stepping.ROUNDS :] == ["a", "b"] * stepping.ROUNDS
    assert stepping.median_ratio(rates["a"], rates["b"]) == 3


def test_a_peer_has_rows_only_if_it_is_installed(monkeypatch):
    peers = {name: lambda name=name: {name: iter(())} for name in ("json", "no_such_package")}
    monkeypatch.setattr(stepping, "_PEERS", peers)
    monkeypatch.setattr(stepping, "LANDSCAPE", "small")
    assert stepping.missing_peers() == ["no_such_package"]
    assert stepping.all_steppers().keys() & peers.keys() == {"json"}


def test_a_call_of_jumanji_counts_a_step_for_each_env():
    pytest.importorskip("jumanji")
    assert [steps for steps, _ in itertools.islice(stepping._jumanji(3), 2)] == [3, 3]


def test_a_tick_is_measured_without_the_call_around_it(monkeypatch):
    clock, tick = [0.0], World.tick

    def costly(world, poses=None, *, times=1):
        before = world.time
        tick(world, poses, times=times)
        clock[0] += 500 + 2 * (world.time - before) / world.scenario.rules.tick

    monkeypatch.setattr(World, "tick", costly)
    monkeypatch.setattr(stepping, "SAMPLES", 3)
    monkeypatch.setattr(stepping, "perf_counter", lambda: clock[0])
    assert stepping.tick_seconds(load_scenario("small")) == pytest.approx(2)


def test_a_command_is_measured_in_a_process_of_its_own():
    if sys.platform == "linux":  # this process holds numba, and is several times as large
        cost = processes.command_cost("--help")
        assert 5e6 < cost.peak_bytes < 60e6
        assert cost.processor_seconds > 0
    with pytest.raises(ChildProcessError, match="No such command"):
        processes.command_cost("nothing")


def test_every_section_reports(monkeypatch):
    commands = []

    def cost(*args, cold=False, compile_first=True):
        commands.append((*args, cold))
        return processes.Cost((30.0 if compile_first else 8.0) if cold else 1.0, 10**8, 0.5)

    monkeypatch.setattr(sections, "command_cost", cost)
    monkeypatch.setattr(sections, "_SIZES", ("small", "paper"))
    monkeypatch.setattr(sections, "_FRAMES", 2)
    monkeypatch.setattr(stepping, "SAMPLES", 2)
    monkeypatch.setattr(stepping, "LANDSCAPE", "small")
    for name, value in {"FAMILIES": ["floor"], "ENVS": 4, "MEMBERS": 2, "RESETS": 2}.items():
        monkeypatch.setattr(worlds, name, value)
    figures = json.loads(sar_gym("speed --seconds 0.01 --planners greedy --episodes 1 --json").out)
    assert figures.keys() == {"machine", *sections.SECTIONS, *worlds.WORLD_SECTIONS}
    assert {stepping.SINGLE, stepping.VECTOR} < figures["steps"].keys()
    assert figures["steps"][stepping.CARTPOLE]["ratio_to_CartPole-v1"] == 1
    assert 0 <= figures["decisions"]["greedy"]["median"] <= figures["decisions"]["greedy"]["p99"]
    assert figures["startup"].pop("processor") == dict.fromkeys(figures["startup"], 0.5)
    assert figures["startup"] == {"help": 1, "start": 1, "warm": 1, "first": 8, "cold": 30}
    assert ("run", "--planner", "greedy", "--scenario", "paper", False) in commands
    assert figures["frames"]["paper"]["width"] == 960
    assert figures["rules"][stepping.SINGLE]["ratio"] > 0
    assert min(figures["families"]["floor"].values()) > 0


def test_ppo_is_timed_with_the_shares_of_its_parts(monkeypatch):
    pytest.importorskip("sb3_contrib")
    monkeypatch.setattr("benchmarks.training.reinforcement.ROLLOUT", 4)
    monkeypatch.setattr(training, "OPTIONS", {"envs": 2, "width": 2})
    figures = json.loads(sar_gym("speed --only ppo --json").out)["ppo"]
    assert min(figures.values()) > 0
    assert figures["share_of_env"] + figures["share_of_updates"] < 1


def test_the_world_with_every_rule_has_them_all_and_the_papers_size():
    paper, field = (World(load_scenario(x)).briefing for x in ("paper", worlds.EVERY_RULE))
    assert set(field.field_rules) == set(Family("mixed").field_rules)
    assert (field.actions.total, field.agents) == (paper.actions.total, paper.agents)


def test_tables_and_mistakes():
    shown = sar_gym("speed --only decisions --planners greedy --episodes 1 --markdown").out
    assert "| planner | median | 99th percentile |" in shown
    assert "steps, decisions" in refusal("speed --only step")
    assert "needs --only maps" in refusal("speed --scenario park")


def test_a_map_is_loaded_twice_in_new_processes_with_one_new_cache(monkeypatch):
    caches, real = [], maps.in_new_process

    def noted(code, args, settings):
        caches.append(settings.get("SAR_GYM_CACHE"))
        return real(code, args, settings)

    monkeypatch.setattr(maps, "in_new_process", noted)
    monkeypatch.setattr(maps, "_PLANNERS", ("greedy",))
    shown = sar_gym("speed --only maps --scenario river --episodes 1 --json").out
    figures = json.loads(shown)["maps"]["river"]
    assert figures["cells"] == 160
    assert min(figures[key] for key in ("load", "second_load", "greedy")) > 0
    assert None not in caches
    assert caches[0] != caches[1] == caches[2]


def test_growth_compares_ten_times_the_cells(monkeypatch):
    def load(source, changes, *_):
        width, height = changes.get("map.size", load_scenario(source).map.size)
        return dict.fromkeys(["cells", "load", "added"], width * height)

    monkeypatch.setattr(maps, "_load", load)
    assert sar_gym("speed --only growth").out.count(" 10.0\n") == 3


def test_routes_are_set_beside_fast_marching_and_a_scen_file(monkeypatch, tmp_path):
    pytest.importorskip("skfmm")
    monkeypatch.setattr(maps, "_FINE_CELLS", 2e5)
    monkeypatch.setattr(maps, "_SPECKLED_SIDE", 24)
    (tmp_path / "a.map").write_text("type octile\nheight 4\nwidth 5\nmap\n" + ".....\n" * 4)
    (tmp_path / "a.map.scen").write_text("version 1\n0\ta.map\t5\t4\t0\t0\t4\t3\t10\n")
    command = "speed --only routes --scenario river --json --scen"
    figures = json.loads(sar_gym(command, tmp_path / "a.map.scen").out)["routes"]
    assert figures["a.map.scen"]["most"] == pytest.approx(-0.5)
    assert figures["river, rover; fast marching at 35×"]["mean_difference"] < 0.03
    assert "no MovingAI .scen file" in refusal(command, tmp_path / "a.map")
