"""The outcome of a benchmark, and its tables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.files import write_whole
from benchmarks.folder import PLOT, SUMMARY_CSV, SUMMARY_MARKDOWN, csv_line
from benchmarks.paper import CAVEAT, PaperTable, paper_table
from benchmarks.records import Result
from benchmarks.summary import CONFIDENCE, Estimate, Summary, summarize
from benchmarks.table import BLANK, Table, figure, number
from sar_gym.scenario.model import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SEEDS_SHOWN = 12


@dataclass(frozen=True, repr=False)
class Comparison:
    """Every episode of a benchmark. Print it, or index it: `comparison["rhp10"].median`."""

    scenarios: Mapping[str, Scenario]  # by label
    results: tuple[Result, ...]
    bounds: Mapping[tuple[str, int], float]  # s, by scenario and seed
    backend: str | None = None

    @cached_property
    def planners(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(result.planner for result in self.results))

    @property
    def baseline(self) -> str:
        """The planner that ratios are to: greedy if it played, else the first."""
        return "greedy" if "greedy" in self.planners else self.planners[0]

    @cached_property
    def summaries(self) -> tuple[Summary, ...]:
        return tuple(
            summarize(
                results,
                [] if planner == self.baseline else self.episodes(self.baseline, scenario),
                self.bounds,
            )
            for scenario in self.scenarios
            for planner in self.planners
            if (results := self.episodes(planner, scenario))
        )

    def episodes(self, planner: str, scenario: str) -> list[Result]:
        return [r for r in self.results if (r.planner, r.scenario) == (planner, scenario)]

    def summaries_on(self, scenario: str) -> list[Summary]:
        return [summary for summary in self.summaries if summary.scenario == scenario]

    def __getitem__(self, key: str | tuple[str, str]) -> Summary:
        """By planner; by planner and scenario where there are several scenarios."""
        found = [s for s in self.summaries if key in (s.planner, (s.planner, s.scenario))]
        if len(found) != 1:
            choices = [(summary.planner, summary.scenario) for summary in self.summaries]
            raise KeyError(f"{key!r} does not pick one of {choices}")
        return found[0]

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables())

    def to_markdown(self) -> str:
        return "\n\n".join(table.markdown() for table in self._tables()) + "\n"

    def plot(self) -> Figure:
        """Each planner's makespans, with a panel for each scenario."""
        from benchmarks.plots import plot_makespans

        return plot_makespans(self)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write summary.csv, summary.md and makespans.png."""
        from benchmarks.plots import save_figure

        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        rows = [self._csv_row(summary) for summary in self.summaries]
        lines = [csv_line(rows[0].keys()), *(csv_line(row.values()) for row in rows)]
        write_whole(folder / SUMMARY_CSV, "".join(lines))
        write_whole(folder / SUMMARY_MARKDOWN, self.to_markdown())
        save_figure(self.plot(), folder / PLOT)

    def paper(self, scenario: str) -> PaperTable | None:
        table = paper_table(self.scenarios[scenario], robots=self.backend is not None)
        return table if table and table.rows.keys() & set(self.planners) else None

    def _csv_row(self, summary: Summary) -> dict[str, object]:
        row: dict[str, object] = {}
        for name, value in vars(summary).items():
            if name in ("mean", "mean_ratio", "median_ratio"):
                names = (name, f"{name}_low", f"{name}_high")
                row |= zip(names, value or (None, None, None), strict=True)
            else:
                row[name] = value
        return row | {"gap": summary.gap, "baseline": self.baseline}

    def _tables(self) -> Iterator[Table]:
        for scenario in self.scenarios:
            tables = (
                self._makespans(scenario),
                self._ratios(scenario),
                self.beside_paper(scenario),
                self._counters(scenario),
                self.unfinished(scenario),
            )
            yield from (table for table in tables if table.rows)

    def _makespans(self, scenario: str) -> Table:
        summaries = self.summaries_on(scenario)
        seeds = [result.seed for result in self.results if result.scenario == scenario]
        robots = f", with {self.backend} robots" if self.backend else ""
        rows = [
            [
                summary.planner,
                number(summary.mean.value),
                number(summary.median),
                number(summary.sd),
                str(summary.unfinished),
                number(summary.gap, "+.0%"),
                figure(summary.planning_time),
            ]
            for summary in summaries
        ]
        notes = ["Planning is CPU seconds an episode."]
        if (bound := summaries[0].lower_bound) is not None:
            notes[0] += f" The mean lower bound is {bound:.1f} s."
        return Table(
            f"Makespan in seconds on {scenario}{robots}, seeds {min(seeds)} to {max(seeds)}",
            ["planner", "mean", "median", "σ", "unfinished", "gap to bound", "planning"],
            rows,
            notes,
        )

    def _ratios(self, scenario: str) -> Table:
        return Table(
            f"Ratio to {self.baseline} on the same seeds, with {CONFIDENCE:.0%} intervals",
            ["planner", "of means", "of medians"],
            [
                [summary.planner, interval(summary.mean_ratio), interval(summary.median_ratio)]
                for summary in self.summaries_on(scenario)
                if summary.mean_ratio is not None
            ],
        )

    def beside_paper(self, scenario: str) -> Table:
        """Our figures and the paper's, in its own layout. It has no rows on other scenarios."""
        paper = self.paper(scenario)
        if paper is None:
            return Table("", [], [])
        rows = []
        for summary in self.summaries_on(scenario):
            if summary.planner not in paper.rows:
                continue
            ours = [summary.mean.value, summary.median, summary.sd]
            seconds = zip(ours, paper.rows[summary.planner], strict=True)
            row = [summary.planner, *(f"{number(a)} ({b:.2f})" for a, b in seconds)]
            ratios = (summary.mean_ratio, summary.median_ratio)
            for ratio, theirs in zip(ratios, paper.ratios(summary.planner), strict=True):
                comparable = ratio and theirs and self.baseline == "greedy"
                row.append(f"{ratio.value:.3f} ({theirs:.3f})" if ratio and comparable else BLANK)
            rows.append(row)
        return Table(
            f"Ours, and in brackets {paper.name} of Emam et al. (2020)",
            ["planner", "mean", "median", "σ", "mean/greedy", "median/greedy"],
            rows,
            [paper.note, CAVEAT],
        )

    def _counters(self, scenario: str) -> Table:
        summaries = [summary for summary in self.summaries_on(scenario) if summary.counters]
        names = list(dict.fromkeys(name for summary in summaries for name in summary.counters))
        return Table(
            "The planners' own counts, mean of an episode",
            ["planner", *names],
            [[s.planner, *(figure(s.counters.get(name)) for name in names)] for s in summaries],
        )

    def unfinished(self, scenario: str) -> Table:
        seeds: dict[tuple[str, str], list[str]] = {}
        for planner in self.planners:
            for result in self.episodes(planner, scenario):
                if not result.finished:
                    why = result.error or "ran out of time"
                    seeds.setdefault((planner, why), []).append(str(result.seed))
        rows = []
        for (planner, why), found in seeds.items():
            more = len(found) - _MOST_SEEDS_SHOWN
            shown = ", ".join(found[:_MOST_SEEDS_SHOWN]) + (f" and {more} more" * (more > 0))
            rows.append([planner, shown, why])
        limit = self.scenarios[scenario].rules.time_limit
        title = f"Unfinished, and counted at the time limit of {limit:g} s"
        return Table(title, ["planner", "seeds", "why"], rows, words=3)


def interval(estimate: Estimate | None, form: str = ".3f") -> str:
    if estimate is None:
        return BLANK
    value, low, high = (number(part, form) for part in estimate)
    return value if estimate.low is None else f"{value} ({low} to {high})"
