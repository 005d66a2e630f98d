"""A training run's folder: its settings, its learning curve, its checkpoints and its weights."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.output.files import locked, write_whole
from benchmarks.output.text import csv_line
from benchmarks.results.plots import save_figure
from benchmarks.training.curve import Point, plot_curve
from benchmarks.training.recipe import Recipe
from sar_gym.families import Family
from sar_gym.io.files import spare_will_do
from sar_gym.scenario.loader import to_record
from sar_gym.scenario.model import Scenario
from sar_gym.scenario.reading.writer import without_paths

FORMAT = 1
_RECORD = "run.json"
_LATER_OPTIONS = ("network", "start", "also", "step_size", "exploration")  # older records lack them


@dataclass
class Run:
    """A training run and its folder, as `train` returns it."""

    folder: Path
    scenario: Scenario | Family
    recipe: Recipe
    lines: dict[str, float] = field(default_factory=dict)  # other planners' `Point.score`
    points: list[Point] = field(default_factory=list)  # the learning curve

    @property
    def weights(self) -> Path:
        """The file for `learned:PATH`: the weights at the best point."""
        return self.folder / "weights.npz"

    @property
    def checkpoint(self) -> Path:
        """The model at the last point, for `MaskablePPO.load`."""
        return self.folder / "checkpoints" / f"{len(self.points) - 1:02}.zip"

    @property
    def best(self) -> Point:
        """The point of the curve with the lowest `score`."""
        return min(reversed(self.points), key=lambda point: point.score)

    def plot(self) -> Figure:
        """The learning curve, beside the means of the planners in `lines`."""
        title = f"{self.scenario.name}, {self.recipe.validation} validation seeds"
        return plot_curve(title, self.points, self.lines)

    def save(self) -> None:
        """Write the settings and the learning curve into the folder."""
        record = {"format": FORMAT, **self._settings(), "line_means": self.lines}
        record["points"] = [point._asdict() for point in self.points]
        if self.points:
            table = "".join(map(csv_line, [Point._fields, *self.points]))
            with spare_will_do():
                write_whole(self.folder / "curve.csv", table)
            save_figure(self.plot(), self.folder / "curve.png")
        write_whole(self.folder / _RECORD, json.dumps(record, indent=1) + "\n")

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Hold the folder, and take up what an earlier run with these settings left in it."""
        record = self.folder / _RECORD
        if not record.exists() and any(self.folder.glob("[!.]*")):
            raise ValueError(f"{self.folder} holds other files. Choose another --out.")
        self.folder.mkdir(parents=True, exist_ok=True)
        with locked(self.folder):
            if record.exists():
                self._resume(record)
            else:
                self.save()
            yield

    def _settings(self) -> dict[str, object]:
        return dataclasses.asdict(self.recipe) | {"scenario": to_record(self.scenario)}

    def _resume(self, path: Path) -> None:
        cure = "Choose another --out, or delete that folder."
        try:
            record = json.loads(path.read_text(encoding="utf-8"))
            if (found := record["format"]) != FORMAT:
                raise ValueError(f"it has format {found}, and this release reads {FORMAT}")
            settings = self._settings()
            record = {name: getattr(Recipe, name) for name in _LATER_OPTIONS} | record
            for stored in (record, settings):
                stored["scenario"] = without_paths(str(stored["scenario"]))
            changed = [name for name, value in settings.items() if record[name] != value]
            self.lines = dict(record["line_means"])
            self.points = [Point(**point) for point in record["points"]]
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"Cannot read {path}: {error}. {cure}") from error
        if changed:
            differences = ", ".join(changed)
            if changed == ["steps"] and self.points and self.best.ratio is not None:
                cure = f"To train its weights further, pass --start {self.weights} and a new --out."
            raise ValueError(f"{self.folder} holds a run that differs in {differences}. {cure}")
