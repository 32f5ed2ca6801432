"""The command table, and the one place where errors become exit statuses."""

from __future__ import annotations

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

# Each command is the function `command` of the module of its name. Those modules import the libraries
# inside that function, so that --help is instant.
_COMMANDS = (
    "validate",
    "simulate",
    "solve",
    "bound",
    "check-solver",
    "fit",
    "sweep",
    "optimize",
    "reproduce",
    "export",
    "methods",
    "examples",
    "schema",
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"hysq {version('hysq')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate, solve and validate autoscaling queues.

    Exit status: 0 done or passed, 1 a validation failed, 2 bad input or a method that does not apply,
    3 inconclusive or not converged.
    """


for _name in _COMMANDS:
    app.command(_name)(import_module(f"hysq_cli.{_name.replace('-', '_')}").command)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit."""
    # Our matrices are small, and threads that wait for a busy core slow them a hundredfold.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack a character of a user's text.
    try:
        app(arguments, prog_name="hysq")
    except Exception as error:
        from hysq.errors import HysqError

        if not isinstance(error, HysqError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
