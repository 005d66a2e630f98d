"""An MP4 or GIF file that frames are streamed to, through ffmpeg."""

from __future__ import annotations

import contextlib
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from sar_gym.io.files import PathLike, check_path, put_in_place
from sar_gym.io.processes import deaf_to_ctrl_c
from sar_gym.render.options import FPS

if TYPE_CHECKING:
    from sar_gym.render.drawing.painter import Frame

GIF_FPS = 20  # a GIF counts hundredths of a second, so it cannot show 30 evenly
MOST_FPS = {".mp4": 240, ".gif": 50}  # browsers slow a faster GIF down

# Without the colour tags, players guess the matrix and some shift every hue.
_MP4 = "-vf scale=out_color_matrix=bt709 -colorspace bt709 -c:v libx264 -preset veryfast -crf 20"
_MP4 += " -pix_fmt yuv420p -movflags +faststart draft.mp4"
# A GIF's palette needs every frame first. They wait on disk, not in memory.
_LOSSLESS = "-c:v libx264rgb -preset ultrafast -qp 0 frames.nut"
_PALETTE = "-i frames.nut -vf palettegen -update 1 palette.png"
_GIF = "-i frames.nut -i palette.png -lavfi paletteuse=dither=none:diff_mode=rectangle draft.gif"


def check_film_path(path: PathLike) -> Path:
    return check_path(path, MOST_FPS)


class Video:
    """The file appears at `close`, whole. With no frames, or on a failure, none is written."""

    def __init__(self, path: PathLike, fps: float | None = None) -> None:
        self.path = check_film_path(path)
        self._suffix = self.path.suffix.lower()
        self.fps = fps if fps is not None else GIF_FPS if self._suffix == ".gif" else FPS
        if not 1 <= self.fps <= (most := MOST_FPS[self._suffix]):
            raise ValueError(f"fps must be 1 to {most} for a {self._suffix} file, not {fps!r}")
        self._encoder: subprocess.Popen[bytes] | None = None

    def write(self, frame: Frame) -> None:
        if self._encoder is None:
            # On the film's own disk, so that the finished file moves in one step.
            self._folder = Path(tempfile.mkdtemp(prefix=".draft-", dir=self.path.parent))
            height, width, _ = frame.shape
            source = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {self.fps} -i -"
            output = _LOSSLESS if self._suffix == ".gif" else _MP4
            self._encoder = self._start(f"{source} {output}")
        assert self._encoder.stdin
        try:
            self._encoder.stdin.write(frame.data)
        except OSError:
            self.close()  # raises what ffmpeg said
            raise

    def close(self, keep: bool = True) -> None:
        encoder, self._encoder = self._encoder, None
        if encoder is None:
            return
        try:
            if keep:
                self._finish(encoder)
                for command in (_PALETTE, _GIF) if self._suffix == ".gif" else ():
                    self._finish(encoder := self._start(command))
                put_in_place(self._folder / f"draft{self._suffix}", self.path)
        finally:
            with contextlib.suppress(OSError), encoder:  # closes its pipe, and waits
                encoder.kill()
            shutil.rmtree(self._folder, ignore_errors=True)  # a virus scanner may hold a file

    def _start(self, arguments: str) -> subprocess.Popen[bytes]:
        from imageio_ffmpeg import get_ffmpeg_exe

        with (self._folder / "errors.txt").open("ab") as errors:
            return subprocess.Popen(
                [get_ffmpeg_exe(), "-v", "error", *arguments.split()],
                cwd=self._folder,
                stdin=subprocess.PIPE,
                stderr=errors,
                **deaf_to_ctrl_c(),  # Ctrl-C stops the episode, and the film so far is kept
            )

    def _finish(self, ffmpeg: subprocess.Popen[bytes]) -> None:
        assert ffmpeg.stdin
        with contextlib.suppress(OSError):  # a broken pipe: the exit status tells why
            ffmpeg.stdin.close()
        if ffmpeg.wait():
            said = (self._folder / "errors.txt").read_text(errors="replace").strip()
            raise OSError(f"ffmpeg could not write {self.path}: {said or ffmpeg.returncode}")
