"""`chainplan model`."""

from typing import TYPE_CHECKING

import typer

from gateway.cli import console
from gateway.cli.remote import with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

model = typer.Typer(no_args_is_help=True, help="Chain-planner models: several plants, planned as one.")


@model.command("list")
@with_client
def list_models(client: "Client") -> None:
    """List the open models."""
    rows = [(row["model"], row["name"], ", ".join(row["plants"])) for row in client.models()]
    print_table(("model", "name", "plants"), rows)


@model.command("open")
@with_client
def open_model(client: "Client", name: str, plants: list[str]) -> None:
    """Open a model on some plants, and print its number."""
    console.say(client.open_model(name, plants)["model"])


@model.command()
@with_client
def close(client: "Client", number: int) -> None:
    """Close a model."""
    console.say(f"Closed at revision {client.close_model(number)['revision']}")
