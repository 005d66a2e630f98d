"""`sar-gym scenario`: list, show and check scenarios."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from benchmarks.cli.options import SetOption, chosen_scenario
from benchmarks.text import printable

if TYPE_CHECKING:
    from sar_gym.scenario.model import Scenario

app = typer.Typer(help="List, show and check scenarios.", no_args_is_help=True)


@app.command("list")
def list_builtins() -> None:
    """List the built-in scenarios and what each tests."""
    from sar_gym.scenario.loader import builtin_scenarios, load_scenario

    names = builtin_scenarios()
    width = max(map(len, names))
    for name in names:
        print(f"{name:<{width}}  {load_scenario(name).description}")


@app.command()
def show(
    source: Annotated[str, typer.Argument(metavar="NAME|FILE", help="A built-in or a file.")],
    changes: SetOption = None,
) -> None:
    """Print a scenario as one file that extends nothing."""
    # Bytes, so that a redirected copy is UTF-8 whatever the terminal's code page.
    typer.echo(chosen_scenario(source, changes).to_toml().encode(), nl=False)


@app.command()
def check(
    sources: Annotated[list[str], typer.Argument(metavar="NAME|FILE...", help="One or more.")],
    changes: SetOption = None,
) -> None:
    """Check that scenarios load and can be finished. Exits 2 if one cannot."""
    from sar_gym.scenario.model import ScenarioError

    refused = False
    for source in sources:
        try:
            line = printable(f"{source}: OK. {_summary(chosen_scenario(source, changes))}")
        except ScenarioError as error:
            print(f"Error: {error}", file=sys.stderr)
            refused = True
        else:
            encoding = sys.stdout.encoding or "utf-8"
            print(line.encode(encoding, "backslashreplace").decode(encoding))
    if refused:
        raise typer.Exit(2)


def _summary(scenario: Scenario) -> str:
    from sar_gym.scenario.geography import sector_grid

    fleet = ", ".join(f"{kind.count} {name}" for name, kind in scenario.agents.items())
    victims = sum(group.total for group in scenario.victims.values())
    fires = sum(group.total for group in scenario.fires.values())
    width, height = scenario.map.size
    columns, rows = sector_grid(scenario)
    return (
        f"Fleet: {fleet}. Victims: {victims}. Fires: {fires}. Events: {len(scenario.events)}. "
        f"Map: {width:g} x {height:g} m, {columns} x {rows} sectors."
    )
