"""hysq export"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from hysq_cli.options import Json, Settings, Source, load_scenario
from hysq_cli.output import print_json, print_notes


def command(
    scenario: Source,
    out: Annotated[Path, typer.Option(metavar="PATH", help="The files' name without its ending, or a folder.")] = Path(
        "chain"
    ),
    format: Annotated[str, typer.Option(help="matrix-market, prism or storm.")] = "matrix-market",
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Write the node's Markov chain for other tools."""
    import analytic

    chain = analytic.chain(load_scenario(scenario, settings))
    files = chain.export(out, format, inputs=[scenario])
    if chain.cut_at is not None:
        print_notes([f"The unlimited queue is cut at {chain.cut_at:,} jobs."])
    if json:
        print_json({"format": format, "states": len(chain), "cut_at": chain.cut_at, "files": list(map(str, files))})
    else:
        print("\n".join(f"Wrote {file}" for file in files))
