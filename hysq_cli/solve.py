"""hysq solve"""

from __future__ import annotations

from typing import Annotated

import typer

from hysq_cli.options import Json, Settings, Source, Times, load_scenario
from hysq_cli.output import print_json, print_notes, print_table


def command(
    scenario: Source,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="See `hysq methods`. Default: the best exact one.")
    ] = None,
    at: Times = None,
    tolerance: Annotated[float | None, typer.Option(help="For iterative and transient methods.")] = None,
    max_iterations: Annotated[int | None, typer.Option(help="The most sweeps, rounds or time steps.")] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Solve the node's Markov chain: its steady state, or its course over time with --at."""
    import analytic

    node = load_scenario(scenario, settings)
    solution = analytic.solve(node, method, at=at or None, tolerance=tolerance, max_iterations=max_iterations)
    print_notes(solution.notes)
    if json:
        print_json(solution.to_dict())
        return
    kind = (
        solution.kind
        if solution.proven is None
        else f"{'proven' if solution.proven else 'unproven'} {solution.kind} bound"
    )
    facts = [f"{solution.method} ({kind})", f"{solution.states:,} states", f"{solution.seconds:.3g} s"]
    for label, value in (("residual", solution.residual), ("error bound", solution.error_bound)):
        facts += [] if value is None else [f"{label} {value:.1e}"]
    print(", ".join(facts))
    columns = {f"t = {instant.time:.12g}": instant.measures for instant in solution.transient}
    if not any(solution.measures is instant.measures for instant in solution.transient):
        columns["steady state" if columns else "value"] = solution.measures
    print_table(
        ["measure", *columns], [[name, *(one.get(name) for one in columns.values())] for name in solution.measures]
    )
