"""chainplan check"""

from pathlib import Path
from typing import Annotated

import typer


def check(
    network: Annotated[
        Path, typer.Argument(metavar="NETWORK", help="A workbook, or a folder or zip of CSV files.")
    ],
    plan: Annotated[
        Path | None, typer.Argument(metavar="[PLAN]", help="A plan's folder or workbook.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Validate a network's tables, and check a plan's rules and cost."""
    from gateway.cli.inspection import inspect

    found = inspect(network, plan)
    if as_json:
        typer.echo(found.as_json())
    else:
        found.show()
    raise typer.Exit(2 if found.errors else 1 if found.violations else 0)
