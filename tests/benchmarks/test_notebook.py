import base64
import re
from pathlib import Path

import imageio_ffmpeg
import nbclient
import nbformat

from benchmarks import show
from tests.sar_gym.render.stage import ERRAND

QUICKSTART = Path(__file__).parents[2] / "examples" / "quickstart.ipynb"


def test_one_call_plays_names_and_functions_inline(tmp_path):
    def idle(obs):
        return 0

    clip = show(["greedy", idle], ERRAND.set("rules.time_limit", 6), width=320, speed=10)
    assert re.fullmatch(
        r"greedy: finished in 3\.9\d s\nidle: ran out of time at 6.00 s", repr(clip)
    )
    film = base64.b64decode(re.search(r'base64,([^"]+)"', clip._repr_html_())[1])
    (tmp_path / "clip.mp4").write_bytes(film)
    assert next(imageio_ffmpeg.read_frames(str(tmp_path / "clip.mp4")))["size"][0] == 2 * 320 + 8


def test_the_quickstart_runs_and_shows_its_pictures(tmp_path):
    notebook = nbformat.read(QUICKSTART, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    ]
    assert sum("image/png" in data for data in shown) == 2  # a frame and a timeline
    assert sum("<video" in data.get("text/html", "") for data in shown) == 1
    assert "nearest_job" in shown[-1]["text/plain"]
    assert "Unfinished" not in shown[-1]["text/plain"]
