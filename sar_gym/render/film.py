"""Films in which simulated time runs evenly."""

from __future__ import annotations

import math
import os
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym

from sar_gym.io.files import PathLike
from sar_gym.io.progress import Progress
from sar_gym.render.follower import Outlet
from sar_gym.render.moment import Moment, Scheduler
from sar_gym.render.options import ROUNDING, Options, View, speed_note
from sar_gym.render.tape import Tape, views_of
from sar_gym.render.video import Video

LAST_FRAME = 1.5  # s for which the end of an episode stays on screen
_PARTS = 100  # in which progress is told


class _Reel:
    """Writes the frames that fall due as simulated time goes by."""

    def __init__(self, views: Sequence[View], path: PathLike, fps: float | None) -> None:
        from sar_gym.render.drawing.painter import Painter

        self.video = Video(path, fps)
        self._painters = [Painter(*view) for view in views]
        self._speed = views[0].speed
        self.frames = 0  # of this episode

    @property
    def due(self) -> float:
        """The simulated time of the next frame."""
        return self.frames * self._speed / self.video.fps

    def write(self, moments: Sequence[Moment], copies: int = 1) -> None:
        from sar_gym.render.drawing.painter import to_frame

        pairs = zip(self._painters, moments, strict=True)
        frame = to_frame(*(painter.paint(now, speed_note(self._speed)) for painter, now in pairs))
        for _ in range(copies):
            self.video.write(frame)
        self.frames += copies

    def advance(self, time: float, moments_at: Callable[[float], Sequence[Moment]]) -> None:
        while self.due <= time + ROUNDING:
            self.write(moments_at(self.due))

    def hold(self, moments: Sequence[Moment]) -> None:
        self.write(moments, math.ceil(LAST_FRAME * self.video.fps))


class Film(Outlet):
    """Streams every episode played through it to one MP4 or GIF, which `close` finishes.

    `options` are those of `Options`. The `planner`'s schedule is drawn.
    """

    def __init__(
        self,
        env: gym.Env,
        path: PathLike,
        planner: Scheduler | None = None,
        *,
        fps: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(env, planner, path=os.fspath(path), fps=fps, **options)
        self._reel = _Reel([View(self._core.scenario, Options.of(**options))], path, fps)
        # Also runs at exit, so that a script that forgets `close` still gets its film.
        self._finish = weakref.finalize(self, self._reel.video.close)

    def close(self) -> None:
        try:
            self._finish()
        finally:
            super().close()

    def _begin(self) -> None:
        self._reel.frames = 0
        self._tick()

    def _tick(self) -> None:
        if self._finish.alive:
            self._reel.advance(self._core.world.time, lambda _: [self._camera.take()])

    def _end(self) -> None:
        if self._finish.alive:
            self._reel.hold([self._camera.take()])


def save_film(
    tapes: Sequence[Tape], path: PathLike, *, fps: float | None = None, **options: Any
) -> Path:
    """Write the tapes side by side on one clock, as an MP4 or GIF. `width` is each one's."""
    reel = _Reel(views_of(tapes, Options.of(**options)), path, fps)
    end = max(tape.duration for tape in tapes)
    try:
        with Progress("drawing the film", _PARTS) as progress:
            for part in range(1, _PARTS + 1):
                reel.advance(end * part / _PARTS, lambda time: [tape.at(time) for tape in tapes])
                progress.advance(1)
        reel.hold([tape.at(end) for tape in tapes])
    except BaseException:
        reel.video.close(keep=False)
        raise
    reel.video.close()
    return reel.video.path
