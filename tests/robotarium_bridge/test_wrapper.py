import copy
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from benchmarks import play
from planners import make_planner
from robotarium_bridge import RobotariumBridge
from sar_gym import Happening, ScenarioError, load_scenario
from tests.robotarium_bridge.floors import short_scenario

ERRORS = ("collisions", "boundary_errors", "actuator_errors", "infeasible")
SERVED = (Happening.PICKED_UP, Happening.DELIVERED, Happening.REFILLED, Happening.POURED)


def bridged(scenario, **options):
    return RobotariumBridge(gym.make("SaREnv-v0", scenario=scenario), **options)


def assert_safe(env):
    report = env.report()
    assert [report[name] for name in ERRORS] == [0, 0, 0, 0]
    assert report["closest"] > 0.11
    assert report["closest_noses"] > 0.135


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_it_is_a_gymnasium_env_with_the_same_spaces():
    env = bridged(short_scenario(), pose_noise=0.005)
    assert env.observation_space == env.unwrapped.observation_space
    assert env.action_space == env.unwrapped.action_space
    env.reset(seed=0)
    env.action_space.seed(0)
    check_env(env, skip_render_check=True)


@pytest.mark.parametrize(
    ("planner", "options"),
    [
        ("greedy", {"backend": "builtin"}),
        ("rhp10", {"backend": "rps"}),
        ("rhp10", {"pose_noise": 0.005, "delay": 2}),
    ],
)
def test_the_paper_mission_is_finished_safely(planner, options):
    env = bridged("paper", **options)
    assert play(env, make_planner(planner, env), 10_000).finished
    assert_safe(env)


def test_ten_robots_under_random_orders_stay_safe():
    zone = [[-1.5, -0.9], [-0.3, 0.3]]
    changes = {"agents.agv.count": 10, "map.start": zone, "rules.time_limit": 30}
    env = bridged(load_scenario("paper", changes), backend="rps", pose_noise=0.005, delay=2)
    play(env, make_planner("random", env), 10_000)
    assert_safe(env)


def test_the_world_has_the_robots_where_they_are_and_serves_only_there():
    env = bridged(short_scenario(), pose_noise=0.005, delay=2)
    core, trail = env.unwrapped, {}

    def record():
        state, robots = core.snapshot(), core.overlays["robots"]
        assert [tuple(state.agent_xy[agent]) for agent in robots] == [
            p[:2] for p in robots.values()
        ]
        trail[state.time] = robots, state

    core.on_tick.append(record)
    assert play(env, make_planner("greedy", env), 10_000).finished
    times = list(trail)
    served = [entry for entry in core.log if entry.what in SERVED]
    assert len(served) > 5
    for entry in served:
        goal = trail[times[times.index(entry.time) - 1]][1].agent_goal[entry.agent]
        assert math.dist(trail[entry.time][0][entry.agent][:2], goal) <= 0.05
    poses = np.array([list(robots.values()) for robots, _ in trail.values()])
    dx, dy = np.diff(poses[..., :2], axis=0).transpose(2, 0, 1)
    sideways = dy * np.cos(poses[:-1, :, 2]) - dx * np.sin(poses[:-1, :, 2])
    assert np.abs(sideways).max() < 1e-12
    assert np.hypot(dx, dy).max() <= 0.2 * 0.033


def test_the_view_is_given_waypoints_that_lead_to_the_target():
    env = bridged(short_scenario())
    planner = make_planner("greedy", env)
    observation, info = env.reset(seed=10_000)
    while info["time"] == 0:
        observation, *_, info = env.step(planner.act(observation))
    state, waypoints = env.unwrapped.snapshot(), env.unwrapped.overlays["waypoints"]
    assert min(math.dist(w[-1], state.agent_goal[a]) for a, w in waypoints.items() if w) < 0.05


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_in_mid_episode_goes_on_as_the_original_does(clone):
    env = bridged(short_scenario(), pose_noise=0.005)
    planner = make_planner("greedy", env)
    observation, info = env.reset(seed=10_000)
    while info["time"] < 2:
        observation, *_, info = env.step(planner.act(observation))
    twin = clone(env)
    while info["time"] < 6:
        action = planner.act(observation)
        observation, *_, info = env.step(action)
        assert twin.step(action)[-1] == info
    np.testing.assert_array_equal(
        twin.unwrapped.snapshot().agent_xy, env.unwrapped.snapshot().agent_xy
    )


def test_autoreset_may_lie_inside_or_outside():
    bare = [gym.make("SaREnv-v0", scenario=short_scenario(), time_limit=2) for _ in range(2)]
    inside = RobotariumBridge(gym.wrappers.Autoreset(bare[0]))
    outside = gym.wrappers.Autoreset(RobotariumBridge(bare[1]))
    planner, endings = make_planner("greedy", inside), 0
    observation, _ = inside.reset(seed=10_000)
    outside.reset(seed=10_000)
    while endings < 2:
        action = planner.predict(observation)[0]
        observation, _, _, truncated, _ = inside.step(action)
        np.testing.assert_equal(observation, outside.step(action)[0])
        endings += truncated


def wreck_on(depot, **changes):
    """The first robot fails at once, so near the depot that no other robot can serve it."""
    scenario = short_scenario(**changes, events=[{"time": 0.01, "fail": "agv"}])
    env = bridged(scenario)
    env.reset(seed=10_000)
    x, y, _ = next(iter(env.unwrapped.overlays["robots"].values()))
    return bridged(scenario.set(f"map.{depot}", [[x, y]]))


@pytest.mark.parametrize("depot", ["bases", "hospitals"])
@pytest.mark.parametrize("planner", ["greedy", "rhp10"])
def test_where_a_wreck_blocks_a_depot_the_others_take_over(depot, planner):
    walker = {"count": 1, "water": 1, "seats": 1, "sight": 0.35, "speed": 0.1}
    env = wreck_on(depot, **{"agents.walker": walker, "fires.wildfire.water": 12.0})
    assert play(env, make_planner(planner, env), 10_000).finished
    assert 0 < env.report()["blocked"] <= 2
    assert_safe(env)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"map.size": [4.0, 2.0]}, "map is 4 by 2 m, and the floor is 3.2 by 2 m"),
        ({"agents.agv.count": 21, "map.start": [[-1.6, -1], [0, 1]]}, "21 robots"),
        ({"agents.agv.robot": False}, "no robots"),
        ({"agents.agv.at": [[-1.6, 0]]}, r"\[-1.6, 0.0\], not 0.02 m inside the floor"),
        ({"rules.tick": 0.1}, "tick is 0.1 s"),
        ({"rules.reach": 0.01}, "reach is 0.01 m"),
        ({"events": [{"time": 1, "join": "agv"}]}, r"robot \(agv\) join"),
    ],
)
def test_a_scenario_that_does_not_fit_is_refused_with_the_reason(changes, reason):
    scenario = load_scenario("paper", changes)
    with pytest.raises(ScenarioError, match=f"does not fit the Robotarium.*{reason}"):
        bridged(scenario)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "ros"}, "There are: builtin, rps"),
        ({"pose_noise": math.nan}, "pose_noise"),
        ({"delay": -1}, "delay"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bridged("paper", **options)


def test_numpy_arguments_survive_the_spec():
    env = bridged("paper", pose_noise=np.float32(0.25), delay=np.int64(2))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert isinstance(again, RobotariumBridge)
    wanted = {"backend": "builtin", "pose_noise": 0.25, "delay": 2}
    assert again.spec.additional_wrappers[-1].kwargs == wanted


def test_an_env_is_bridged_once():
    with pytest.raises(ValueError, match="only once"):
        RobotariumBridge(bridged("paper"))
