"""`sar-gym optimum`"""

from pathlib import Path
from typing import Annotated

import typer

from benchmarks.cli.stopping import show_finished


def optimum(
    only: Annotated[
        str, typer.Option(metavar="A,B", help="The studies to make.")
    ] = "distance,scaling",
    planners: Annotated[
        str | None, typer.Option(metavar="A,B", help="For distance. All unless given.")
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, help="For distance, of each planner.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0,
    victims: Annotated[
        str, typer.Option(metavar="M,N", help="For scaling, the sizes of the instances.")
    ] = "2,3,4,5,6,7,8,12,16,24",
    repeats: Annotated[int, typer.Option(min=1, help="For scaling, seeds of each size.")] = 3,
    deadline: Annotated[float, typer.Option(help="For scaling, seconds for one solve.")] = 30.0,
    plot: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Save a plot of the scaling.")
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown tables.")] = False,
) -> None:
    """Measure planners against the proven optimum, and time the proof as tasks grow."""
    from benchmarks.episodes.spec import built_in_planners, to_specs
    from benchmarks.optimum.distance import Distances, distance_table, measure_distances
    from benchmarks.optimum.scaling import Size, grown, measure_scaling, plot_scaling, scaling_table
    from benchmarks.output.table import Table
    from benchmarks.results.plots import save_figure
    from sar_gym.io.files import check_path
    from sar_gym.io.options import one_of, positive

    def show(table: Table) -> None:
        print(table.markdown() if markdown else table.text(), end="\n\n", flush=True)

    studies = [one_of("--only", name.strip(), "distance", "scaling") for name in only.split(",")]
    specs = to_specs(planners or built_in_planners())
    positive("--deadline", deadline)
    counts = _counts(victims)
    grown(counts[-1])  # refuses more fires than there is room for
    if plot is not None:
        if "scaling" not in studies:
            raise ValueError("--plot draws the scaling study, which --only leaves out.")
        plot = check_path(plot, (".png", ".svg", ".pdf"))  # now, not after minutes of solving

    def show_scaling(sizes: list[Size]) -> None:
        show(scaling_table(sizes, deadline))
        if plot is not None:
            save_figure(plot_scaling(sizes), plot)

    if "distance" in studies:
        distances = measure_distances(specs, range(seed, seed + episodes))
        show_finished(distances, lambda done: show(distance_table(Distances.of(done))))
    if "scaling" in studies:
        show_finished(measure_scaling(counts, range(seed, seed + repeats), deadline), show_scaling)


def _counts(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) > 0 for word in words):
        raise ValueError(f"--victims must be whole numbers from 1 up, as in 2,4,8, not {text!r}.")
    return sorted(set(map(int, words)))
