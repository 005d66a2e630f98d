"""Made-up states to draw, and ways to ask what a frame shows where."""

import gymnasium as gym
import numpy as np

from benchmarks import play
from planners import make_planner
from sar_gym.render.drawing.painter import Painter, to_frame
from sar_gym.render.options import Options
from sar_gym.render.scene import Scene
from sar_gym.scenario.geography import Geography
from sar_gym.scenario.loader import load_scenario
from sar_gym.world.snapshot import AgentStatus, Snapshot, VictimStatus

# One agent crosses 2 m at 0.5 m/s to put out one fire: about 4 s in a single step.
ERRAND = load_scenario(
    "paper",
    {
        **{f"agents.{name}": False for name in ("ground", "drone", "agv")},
        "agents.helicopter.count": 1,
        "map.start": [[-1.001, -0.801], [-0.999, -0.799]],
        "victims.missing": False,
        "fires.wildfire": {"count": 1, "at": [[1.0, -0.8]], "water": 1.0},
    },
)


def make(scenario="paper", render_mode=None, **keywords):
    return gym.make("SaREnv-v0", scenario=scenario, render_mode=render_mode, **keywords)


def play_greedy(env, seed=10000):
    return play(env, make_planner("greedy", env), seed)


class Stage:
    """A painter, and an empty world on which a test puts only what it looks for."""

    def __init__(self, scenario="paper", **options):
        self.scenario = load_scenario(scenario) if isinstance(scenario, str) else scenario
        self.painter = Painter(self.scenario, Options(**options))
        self.area = self.painter.layout.map
        self.sectors = len(Geography(self.scenario).sectors)

    def frame(self, agent=None, victim=None, fire=None, at=(0, 0), scene=None, **fields):
        """`agent` is a type's name, `victim` a status and `fire` a health. Each stands `at`."""
        place, zero = np.array([at], float), np.zeros(1, int)
        state = {
            "time": 0.0,
            "asked": -1,
            "agent_status": [AgentStatus.WORKING if agent else AgentStatus.ABSENT],
            "agent_type": [list(self.scenario.agents).index(agent) if agent else -1],
            "victim_status": [VictimStatus.SAVED if victim is None else victim],
            "fire_health": [fire or 0.0],
            "sector_searched": np.arange(self.sectors) > 0,  # all but the lower left
            **dict.fromkeys(["agent_xy", "agent_goal", "victim_xy", "fire_xy"], place),
            **dict.fromkeys(["agent_water", "agent_load", "agent_task", "fire_group"], zero),
            **dict.fromkeys(["victim_group", "victim_action", "victim_carrier"], zero),
        } | fields
        arrays = {key: np.array(v) if isinstance(v, list) else v for key, v in state.items()}
        return to_frame(self.painter.paint(Scene(Snapshot(**arrays), **(scene or {}))))

    def pixel(self, place):
        """Worked out here, so that a fault in the layout's own sums shows."""
        width, height = self.scenario.map.size
        x = self.area.left + (place[0] / width + 0.5) * self.area.width
        return round(x), round(self.area.top + (0.5 - place[1] / height) * self.area.height)

    def around(self, frame, place, reach=20):
        x, y = self.pixel(place)
        return frame[y - reach : y + reach + 1, x - reach : x + reach + 1]

    def on_map(self, frame):
        return frame[self.area.top : self.area.bottom, self.area.left : self.area.right]


def where(frame, color, tolerance=12):
    return np.abs(frame.astype(int) - color).max(axis=-1) <= tolerance


def count(frame, color, tolerance=12):
    return int(where(frame, color, tolerance).sum())
