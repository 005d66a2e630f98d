import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from robotarium_bridge.backends import Builtin, Errors, PoseTracker, Rps, backend_named
from sar_gym.io.install import install_command

BOTH = pytest.mark.parametrize("backend", [Builtin, Rps])


def test_both_back_ends_move_alike():
    start = [(0.0, 0.0, 0.3), (1.0, 0.5, -2.0)]
    builtin, rps = Builtin(start), Rps(start)
    for commands in np.random.default_rng(0).uniform((-0.1, 0), (0.1, 1.5), (200, 2, 2)).tolist():
        builtin.step(commands)
        rps.step(commands)
    np.testing.assert_allclose(builtin.poses, rps.poses, atol=1e-9)


@BOTH
@pytest.mark.parametrize(
    ("poses", "command", "expected"),
    [
        ([(0, 0, 0), (0.1, 0, 0)], (0, 0), Errors(2, 0, 0)),
        ([(0, 0, 0), (1.7, 0, 0)], (0, 0), Errors(0, 2, 0)),
        ([(0, 0, 0), (1.0, 0, 0)], (0.2, 1.0), Errors(0, 0, 2)),
        ([(0, 0, 0), (1.0, 0, 0)], (0.1, 1.0), Errors(0, 0, 0)),
    ],
)
def test_each_kind_of_error_is_counted_for_its_own_run_only(backend, poses, command, expected):
    simulator = backend(poses)
    for _ in range(2):
        simulator.step([command, command])
    assert simulator.errors() == expected


def test_builtin_also_counts_noses_that_are_too_close():
    simulator = Builtin([(0, 0, 0), (0.18, 0, np.pi)])
    simulator.step([(0, 0), (0, 0)])
    assert simulator.errors().collisions == 1


@BOTH
def test_poses_that_were_read_stay_as_they_were(backend):
    simulator = backend([(0.0, 0.0, 0.0)])
    before = simulator.poses
    simulator.step([(0.1, 0.0)])
    assert before == [(0.0, 0.0, 0.0)] != simulator.poses


@pytest.mark.parametrize("testbed", [False, True])
def test_version_2_is_opened_counted_and_closed_by_its_own_names(monkeypatch, testbed):
    seen = {}

    class Version2:
        def __init__(self, **options):
            seen.update(options)
            self._errors = {"robots_too_close": 1, "exceeded_actuator_limits": 3}

        def get_poses(self):
            return seen["initial_conditions"] + 0.01

        def debug(self):
            seen["closed"] = True

    monkeypatch.setitem(sys.modules, "rps.robotarium", SimpleNamespace(Robotarium=Version2))
    simulator = Rps([(0.0, 1.0, 2.0)], testbed=testbed)
    simulator.finish()
    assert (seen["skip_initialization"], seen["closed"]) == (not testbed, True)
    assert simulator.poses == [(0.01, 1.01, 2.01)]
    assert simulator.errors() == Errors(1, 0, 3)


def test_a_missing_simulator_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "rps.robotarium", None)
    with pytest.raises(ImportError, match=re.escape(install_command("robotarium"))):
        backend_named("rps")


def test_the_tracker_is_as_late_and_as_noisy_as_asked():
    tracker = PoseTracker(0.005, 2, np.random.default_rng(0))
    errors = [tracker.see([(float(tick), 0.0, 0.0)])[0][0] - (tick - 2) for tick in range(2000)][2:]
    assert np.mean(errors) == pytest.approx(0, abs=5e-4)
    assert np.std(errors) == pytest.approx(0.005, rel=0.1)
