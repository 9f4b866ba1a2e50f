"""Registers the commands that run a cluster, talk to one, or read its log."""

import typer

from gateway.cli import audit


def register(app: typer.Typer) -> None:
    app.add_typer(audit.audit, name="audit")
