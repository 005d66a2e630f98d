"""Every planner on every scenario, written into a page between its markers."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.episodes.spec import PlannerSpec
from benchmarks.experiments.experiment import Experiment
from benchmarks.experiments.workers import Workers
from benchmarks.output.files import write_whole
from benchmarks.output.table import BLANK, Table, figure, number
from benchmarks.output.text import to_markdown
from benchmarks.results.comparison import Comparison
from benchmarks.results.folder import check_folder, open_folder
from benchmarks.results.plots import plot_tradeoff, save_figure
from benchmarks.results.report import beside_paper, interval, unfinished
from benchmarks.results.summary import Summary
from benchmarks.results.versions import versions
from sar_gym.scenario.model import Scenario

START, END = "<!-- leaderboard: start -->", "<!-- leaderboard: end -->"
PLOT = "img/tradeoff.png"  # beside the page
EVALUATION_SEEDS = 1000  # from 0 up; tuning and training use later ones


def episode_limits(
    usual: Mapping[str, int],
    texts: Iterable[str],
    scenarios: Iterable[str],
    planners: Sequence[str],
) -> dict[str, int]:
    """The usual limits, changed by texts such as `100`, `large=10` and `large/milp=0`."""
    known = {"", *usual, *planners}
    for scenario in scenarios:
        known |= {scenario, *(f"{scenario}/{planner}" for planner in planners)}
    limits = dict(usual)
    for text in texts:
        name, _, count = (part.strip() for part in text.rpartition("="))
        if name not in known:
            raise ValueError(f"--episodes {text}: no scenario or planner here is called {name!r}.")
        if not count.isdecimal() or int(count) > EVALUATION_SEEDS:
            raise ValueError(f"--episodes {text}: give a number from 0 to {EVALUATION_SEEDS}.")
        limits[name] = int(count)
    return limits


def plan_experiments(
    scenarios: Mapping[str, Scenario], specs: Sequence[PlannerSpec], limits: Mapping[str, int]
) -> dict[Path, Experiment]:
    """Each pair has a folder of its own, so that one planner can be added or played again."""
    found = {}
    for label, scenario in scenarios.items():
        for spec in specs:
            names = ("", label, spec.label, f"{label}/{spec.label}")
            if seeds := range(min(limits[name] for name in names if name in limits)):
                folder = Path(_folder_name(label), _folder_name(spec.label))
                bound = spec is specs[0]
                found[folder] = Experiment({label: scenario}, [spec], seeds, bound=bound)
    if not found:
        raise ValueError("--episodes leaves nothing to play.")
    return found


def run_experiments(
    experiments: Mapping[Path, Experiment], out: Path, workers: Workers
) -> Comparison:
    for folder, experiment in experiments.items():  # refuse now, not an hour in
        experiment.check()
        check_folder(out / folder, experiment.settings())
    parts = []
    for folder, experiment in experiments.items():
        caption = f"{experiment.specs[0].label} on {next(iter(experiment.scenarios))}"
        with open_folder(out / folder, experiment.settings()) as kept:
            parts.append(experiment.complete(kept, workers, caption))
    return Comparison(
        scenarios={label: world for part in parts for label, world in part.scenarios.items()},
        results=tuple(result for part in parts for result in part.results),
        bounds={key: bound for part in parts for key, bound in part.bounds.items()},
    )


def around_markers(page: Path) -> tuple[str, str]:
    """The page's text before and after the generated part."""
    if not page.is_file():
        raise ValueError(f"There is no page {page}. Run this in the repository, or give --page.")
    text = page.read_bytes().decode()
    if text.count(START) != 1 or text.count(END) != 1 or text.index(END) < text.index(START):
        raise ValueError(f"{page} must hold the line {START} and, after it, {END}, once each.")
    return text.partition(START)[0], text.partition(END)[2]


def publish(comparison: Comparison, page: Path, command: str) -> None:
    (page.parent / PLOT).parent.mkdir(exist_ok=True)
    save_figure(plot_tradeoff(comparison), page.parent / PLOT)
    used = ", ".join(f"{name} {versions()[name]}" for name in ("sar-gym", "python", "numba"))
    blocks = [
        f"Written by `{command}`, with {used}.",
        overview(comparison).markdown(),
        f"![Mean makespan against planning time, for each scenario]({PLOT})",
    ]
    for label, scenario in comparison.scenarios.items():
        tables = (
            _standings(comparison, label),
            beside_paper(comparison, label),
            unfinished(comparison, label),
        )
        blocks += [f"### {to_markdown(label)}", to_markdown(scenario.description)]
        blocks += [table.markdown() for table in tables if table.rows]
    before, after = around_markers(page)
    write_whole(page, "\n\n".join([before + START, *filter(None, blocks), END + after]))


def overview(comparison: Comparison) -> Table:
    ratios = {(s.planner, s.scenario): s.mean_ratio for s in comparison.summaries}
    rows = []
    for planner in comparison.planners:
        if planner != comparison.baseline:
            cells = (ratios.get((planner, scenario)) for scenario in comparison.scenarios)
            rows.append([planner, *(number(r.value, ".2f") if r else BLANK for r in cells)])
    return Table(
        f"Mean makespan over {comparison.baseline}'s on the same seeds. Lower is better",
        ["planner", *comparison.scenarios],
        rows,
    )


def _standings(comparison: Comparison, scenario: str) -> Table:
    def rank(summary: Summary) -> float:
        return summary.mean_ratio.value if summary.mean_ratio else 1.0

    summaries = comparison.summaries_on(scenario)
    header = ["planner", "episodes", "mean", "median", "σ", "unfinished"]
    header += ["ratio of means", "ratio of medians", "gap to bound", "planning"]
    rows = [
        [
            summary.planner,
            str(summary.episodes),
            interval(summary.mean, ".1f"),
            number(summary.median),
            number(summary.sd),
            str(summary.unfinished),
            interval(summary.mean_ratio),
            interval(summary.median_ratio),
            number(summary.gap, "+.0%"),
            figure(summary.planning_time),
        ]
        for summary in sorted(summaries, key=rank)
    ]
    bound = summaries[0].lower_bound
    notes = [] if bound is None else [f"The mean lower bound is {bound:.1f} s."]
    return Table("Makespan and planning time in seconds", header, rows, notes)


def _folder_name(label: str) -> str:
    is_device = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", label)  # on Windows
    if re.fullmatch(r"[a-z0-9_]{1,40}", label) and not is_device:
        return label
    plain = re.sub(r"\W+", "-", label)[:40]
    return f"{plain}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"
