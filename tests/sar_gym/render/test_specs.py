"""A wrapped env can be made again from its spec, through JSON."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from sar_gym.render import Film, RouteLog, Tape, Watch

OPTIONS = {
    "width": np.int64(320),
    "speed": np.float32(4),
    "zoom": np.float32(2),
    "centre": np.array([0.5, 0.25]),
    "team_view": np.True_,
}
PLAIN = {"width": 320, "speed": 4, "zoom": 2, "centre": [0.5, 0.25], "team_view": True}


@pytest.mark.parametrize("wrapper", [Film, Watch, Tape, RouteLog])
def test_numpy_numbers_and_paths_survive(wrapper, tmp_path, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    film = tmp_path / "a.mp4"
    given, recorded = {
        Film: (
            {"path": film, "fps": np.int32(2), **OPTIONS},
            {"path": str(film), "fps": 2, **PLAIN},
        ),
        Watch: (OPTIONS, PLAIN),
        Tape: ({"caption": np.str_("mine")}, {"caption": "mine"}),
        RouteLog: ({}, {}),
    }[wrapper]
    with wrapper(gym.make("sar_gym:SaREnv-v0", scenario="small"), **given) as env:
        spec = EnvSpec.from_json(env.spec.to_json())
    assert spec.additional_wrappers[-1].kwargs == recorded
    with gym.make(spec) as again:
        assert type(again) is wrapper
        again.reset(seed=0)
    assert film.exists() == (wrapper is Film)
