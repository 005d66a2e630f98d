from pathlib import Path

import nbclient
import nbformat

NOTEBOOK = Path(__file__).parents[3] / "examples" / "train.ipynb"
TINY = """
scenario = "small"
recipe = Recipe("greedy", rounds=1, episodes=4, steps=256, envs=2, validation=2, lines="greedy")
episodes, more_steps = 2, 256
my_scenario, tuning = "small", replace(tuning, steps=1, envs=1, validation=2)
"""


def test_it_runs_at_a_tiny_size(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    (sizes,) = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    sizes.source += TINY
    nbclient.execute(notebook, cwd=tmp_path, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    results = [out["data"] for out in outputs if out["output_type"] == "execute_result"]
    curve, table, tuned, own = results
    assert "image/png" in curve
    assert "shipped" in table["text/plain"]
    assert "tuned" in tuned["text/plain"]
    assert "own.npz" in own["text/plain"]
    cursor_up = "\x1b[1A"
    assert not any(cursor_up in output.get("text", "") for output in outputs)
