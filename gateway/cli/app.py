"""The commands, one module each. A module imports what is heavy inside its command, so --help is quick."""

from importlib.metadata import version
from typing import Annotated

import typer

from gateway.cli import check, cluster_commands, generate, plan, workbooks

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    plan.plan,
    check.check,
    workbooks.init,
    workbooks.convert,
    generate.example,
    generate.generate,
):
    app.command()(command)
cluster_commands.register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"chainplan {version('chainplan')}")
        raise typer.Exit


@app.callback()
def chainplan(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """An open production planner for networks of process plants."""
