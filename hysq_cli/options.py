"""Arguments that several commands share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hysq import Scenario

Source = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML or JSON file, or a packaged example.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Times = Annotated[
    list[float] | None, typer.Option("--at", metavar="T", help="A time after the initial state. Repeatable.")
]
Seed = Annotated[int | None, typer.Option(help="Reproduces a run. Drawn and reported when absent.")]
Workers = Annotated[int | None, typer.Option(help="Cores to use. Default: all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the work to a Dask cluster.")]


def load_scenario(source: str, settings: list[str] | None) -> Scenario:
    """The scenario that SCENARIO and --set describe."""
    from hysq import load
    from hysq.overrides import parse_setting

    return load(source, dict(map(parse_setting, settings or [])))
