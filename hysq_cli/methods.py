"""hysq methods"""

from __future__ import annotations

from typing import Annotated, Any

import typer

from hysq_cli.options import Json, Settings, load_scenario
from hysq_cli.output import print_json, print_table


def command(
    scenario: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="Say which methods apply to this.")
    ] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """List the methods, and for a scenario why any of them does not apply."""
    import analytic
    from hysq import InputError

    if settings and scenario is None:
        raise InputError(f"--set {settings[0]}: there is no scenario to change. Name one.")
    node = None if scenario is None else load_scenario(scenario, settings)
    rows: list[dict[str, Any]] = []
    for method in analytic.methods():
        row = {key: getattr(method, key) for key in ("name", "kind", "transient", "accuracy", "summary", "source")}
        row["supports"] = sorted(method.supports)
        if node is not None:
            reasons = method.objections(node)
            row |= {"applies": not reasons, "objections": reasons}
        rows.append(row)
    if json:
        print_json({"methods": rows})
        return
    table = []
    for row in rows:
        kind = f"{row['kind']} bound" if row["kind"] in ("lower", "upper") else row["kind"]
        last = [row["summary"]] if node is None else ["yes" if row["applies"] else "no", "; ".join(row["objections"])]
        table.append([row["name"], kind + ", transient" * row["transient"], row["accuracy"], *last])
    print_table(["method", "kind", "accuracy", *(["summary"] if node is None else ["applies", "why not"])], table)
