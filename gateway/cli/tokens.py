"""`chainplan token`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.remote import Reason, with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

token = typer.Typer(no_args_is_help=True, help="Take and give back the right to change a plant.")
Seconds = Annotated[float | None, typer.Option(help="How long the token lasts; 300 by default.")]


@token.command("list")
@with_client
def list_tokens(client: "Client") -> None:
    """Show who holds each plant's token."""
    columns = ("plant", "holder", "expires", "changed_at")
    print_table(columns, ([plant[column] for column in columns] for plant in client.plants()))


@token.command()
@with_client
def take(client: "Client", plant: str, seconds: Seconds = None) -> None:
    """Take a plant's token, and print it."""
    console.say(client.take_token(plant, seconds)["token"])


@token.command()
@with_client
def renew(client: "Client", plant: str, token: str, seconds: Seconds = None) -> None:
    """Keep a token for longer."""
    console.say(f"Held until {client.renew_token(plant, token, seconds)['expires']}")


@token.command()
@with_client
def release(client: "Client", plant: str, token: str) -> None:
    """Give a token back."""
    console.say(f"Released at revision {client.release_token(plant, token)['revision']}")


@token.command()
@with_client
def revoke(client: "Client", plant: str, reason: Reason = "") -> None:
    """Take a token from its holder. For administrators."""
    console.say(f"Revoked at revision {client.revoke_token(plant, reason)['revision']}")
