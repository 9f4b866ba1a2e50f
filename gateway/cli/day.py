"""Registers the commands of the planner's day."""

import typer

from gateway.cli import actuals, nightly, promising, scenarios, tracing

_PANEL = "The planner's day"


def register(app: typer.Typer) -> None:
    for command in (
        promising.available,
        promising.inquire,
        promising.promise,
        promising.promises,
        tracing.pegging,
        actuals.actual,
        nightly.nightly,
    ):
        app.command(rich_help_panel=_PANEL)(command)
    groups = {
        "bom": tracing.bom,
        "batch": tracing.batch,
        "master-data": actuals.master_data,
        "scenario": scenarios.scenario,
    }
    for name, group in groups.items():
        app.add_typer(group, name=name, rich_help_panel=_PANEL)
