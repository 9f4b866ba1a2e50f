"""Registers the commands that run a cluster, talk to one, or read its log."""

import typer

from gateway.cli import (
    audit,
    backup,
    changes,
    day,
    demo,
    models,
    node,
    optimizing,
    proposals,
    supplies,
    tokens,
    up,
    users,
)

_CLUSTER = "Cluster and log"
_LIVE = "In a running cluster"


def register(app: typer.Typer) -> None:
    for command in (demo.demo, up.up, node.node, up.publish, backup.backup, backup.restore):
        app.command(rich_help_panel=_CLUSTER)(command)
    audit.audit.command("export")(backup.backup)
    audit.audit.command()(backup.restore)
    app.add_typer(audit.audit, name="audit", rich_help_panel=_CLUSTER)
    for request in (
        changes.status,
        changes.change,
        changes.undo,
        changes.revert,
        changes.watch,
        proposals.repair,
        optimizing.optimize,
    ):
        app.command(rich_help_panel=_LIVE)(request)
    groups = {
        "token": tokens.token,
        "proposal": proposals.proposal,
        "shipment": supplies.shipment,
        "purchase": supplies.purchase,
        "model": models.model,
        "optimization": optimizing.optimization,
        "user": users.user,
    }
    for name, group in groups.items():
        app.add_typer(group, name=name, rich_help_panel=_LIVE)
    day.register(app)
