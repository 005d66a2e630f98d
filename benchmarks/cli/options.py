"""Options that several commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from benchmarks.output.text import scenario_names

if TYPE_CHECKING:
    from sar_gym.families import Family
    from sar_gym.scenario.model import Scenario

PlannerOption = Annotated[
    str,
    typer.Option(
        "--planner",
        metavar="NAME",
        help="A built-in planner, learned:PATH or my_module:MyPlanner. "
        "Options follow after colons: rhp10:nodes=5000.",
    ),
]
ScenarioOption = Annotated[
    str,
    typer.Option(
        "--scenario",
        metavar="NAME|FILE",
        help="A built-in scenario, a file, a family's world like wildland:3, "
        "or wildland:* for the world of each seed.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change one value of the scenario, as in agents.drone.count=4. May be repeated.",
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="The seed of the world.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
RobotsOption = Annotated[
    bool, typer.Option("--robots", help="Drive the `robot` agents as Robotarium robots.")
]
BackendOption = Annotated[
    str | None,
    typer.Option(
        "--backend",
        metavar="builtin|rps",
        help="The robots' simulator, builtin unless given. Implies --robots.",
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", min=1, help="Worker processes. One for each core unless given."),
]
ClusterOption = Annotated[
    str | None,
    typer.Option("--cluster", metavar="ADDRESS", help="Play on the workers of a Dask scheduler."),
]


def chosen_scenario(name: str, changes: list[str] | None, seed: int | None = None) -> Scenario:
    """The scenario that --scenario and --set describe. Of a family, it is the seed's world."""
    from sar_gym.scenario.families.family import Family, named
    from sar_gym.scenario.loader import load_scenario, parse_overrides

    family = named(name)
    source = family.draw(seed) if isinstance(family, Family) and seed is not None else name
    return load_scenario(source, parse_overrides(changes or []))


def chosen_worlds(name: str, changes: list[str] | None) -> Scenario | Family:
    """The same for commands that play many seeds, and so take a whole family."""
    from sar_gym.scenario.loader import load_worlds, parse_overrides

    return load_worlds(name, parse_overrides(changes or []))


def split_scenarios(given: list[str]) -> list[str]:
    """The names in a repeated --scenario, each once."""
    return list(dict.fromkeys(name for text in given for name in scenario_names(text)))


def chosen_backend(robots: bool, backend: str | None) -> str | None:
    """The back end that --robots and --backend ask for, or None for no robots."""
    return backend or ("builtin" if robots else None)
