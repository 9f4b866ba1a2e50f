"""`chainplan model`."""

import typer

from gateway.cli import console
from gateway.cli.remote import Data, Key, Url, connected
from gateway.cli.tables import print_table

model = typer.Typer(no_args_is_help=True, help="Chain-planner models: several plants, planned as one.")


@model.command("list")
def list_models(data: Data = None, url: Url = None, key: Key = None) -> None:
    """List the open models."""
    with connected(data, url, key) as client:
        rows = [(row["model"], row["name"], ", ".join(row["plants"])) for row in client.models()]
    print_table(("model", "name", "plants"), rows)


@model.command("open")
def open_model(name: str, plants: list[str], data: Data = None, url: Url = None, key: Key = None) -> None:
    """Open a model on some plants, and print its number."""
    with connected(data, url, key) as client:
        console.say(client.open_model(name, plants)["model"])


@model.command()
def close(number: int, data: Data = None, url: Url = None, key: Key = None) -> None:
    """Close a model."""
    with connected(data, url, key) as client:
        console.say(f"Closed at revision {client.close_model(number)['revision']}")
