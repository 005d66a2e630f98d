"""`sar-gym speed`"""

import json
from typing import Annotated

import typer

from benchmarks.cli.options import JsonOption


def speed(
    only: Annotated[
        str, typer.Option(metavar="A,B", help="The sections to measure.")
    ] = "steps,decisions,startup,scale,frames",
    seconds: Annotated[
        float, typer.Option(min=0.001, max=3600, help="Of stepping, for each env.")
    ] = 2.0,
    planners: Annotated[
        str | None, typer.Option(metavar="A,B", help="Whose decisions to time. All unless given.")
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, help="For each planner.")] = 5,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown tables.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Measure the env beside its peers, the planners, and start-up."""
    from joblib import cpu_count

    from benchmarks.entrant import built_in_planners, to_entrants
    from benchmarks.speed.sections import SECTIONS, Effort
    from benchmarks.versions import versions

    names = [name.strip() for name in only.split(",")]
    for name in set(names) - SECTIONS.keys():
        raise ValueError(f"There is no section {name!r}. There are: {', '.join(SECTIONS)}.")
    if not seconds > 0:
        raise ValueError(f"--seconds must be a number above 0, not {seconds}.")
    effort = Effort(seconds, episodes, to_entrants(planners or built_in_planners()))
    machine = {"cores": cpu_count(), **versions()}
    if as_json:
        print(json.dumps({"machine": machine} | {n: SECTIONS[n](effort).figures for n in names}))
        return
    shown = ("cores", "system", "python", "sar-gym", "gymnasium", "numba")
    print(", ".join(f"{name} {machine[name]}" for name in shown), flush=True)
    for name in names:
        table = SECTIONS[name](effort).table
        print(f"\n{table.markdown() if markdown else table.text()}", flush=True)
