"""hysq check-solver"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from hysq_cli.options import VERDICT_STATUS, Json, Seed
from hysq_cli.output import print_json, progress_bar


def command(
    solver: Annotated[
        str, typer.Argument(metavar="SOLVER", help="FILE.py:NAME, one of our methods, or an installed solver.")
    ],
    features: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Features to test on, or 'all'. Default: those that it declares, or else those whose keys it reads.",
        ),
    ] = None,
    cases: Annotated[int | None, typer.Option(help="Scenarios to draw. Default: 300.")] = None,
    scenario: Annotated[
        list[str] | None, typer.Option("--scenario", metavar="SCENARIO", help="Try this one too. Repeatable.")
    ] = None,
    seed: Seed = None,
    timeout: Annotated[float | None, typer.Option(help="Seconds for one call. Default: 20.")] = None,
    budget: Annotated[float | None, typer.Option(help="Seconds for the whole search. Default: 300.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for counterexamples. Default: counterexamples.")
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write JUnit XML. Default: junit.xml in --out, if given.")
    ] = None,
    json: Json = False,
) -> None:
    """Search for a small scenario on which a solver is wrong."""
    from validation.kit import check_solver

    with progress_bar() as progress:
        check = check_solver(
            solver,
            features=",".join(features) if features else None,
            cases=cases,
            scenarios=scenario or (),
            seed=seed,
            timeout=timeout,
            budget=budget,
            out=out or "counterexamples",
            junit=junit or (out and out / "junit.xml"),
            progress=progress,
        )
    if json:
        print_json(check.to_dict())
    else:
        print(check)
    raise typer.Exit(VERDICT_STATUS[check.verdict])
