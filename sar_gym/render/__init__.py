"""Pictures of a mission: a window, films, timelines and routes. See docs/rendering.md."""

import os

from sar_gym.render.film import Film, save_film
from sar_gym.render.route_log import RouteLog, save_routes
from sar_gym.render.tape import Tape
from sar_gym.render.timeline import plot_timeline
from sar_gym.render.watch import Watch, replay
from sar_gym.render.window import NoDisplayError, WindowClosed

# pygame is imported with the first frame, and would greet on stdout, in the midst of `--json`.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

__all__ = [
    "Film",
    "NoDisplayError",
    "RouteLog",
    "Tape",
    "Watch",
    "WindowClosed",
    "plot_timeline",
    "replay",
    "save_film",
    "save_routes",
]
