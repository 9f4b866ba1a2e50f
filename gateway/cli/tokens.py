"""`chainplan token`."""

from typing import Annotated

import typer

from gateway.cli import console
from gateway.cli.remote import Data, Key, Reason, Url, connected
from gateway.cli.tables import print_table

token = typer.Typer(no_args_is_help=True, help="Take and give back the right to change a plant.")
Seconds = Annotated[float | None, typer.Option(help="How long the token lasts; 300 by default.")]


@token.command("list")
def list_tokens(data: Data = None, url: Url = None, key: Key = None) -> None:
    """Show who holds each plant's token."""
    with connected(data, url, key) as client:
        columns = ("plant", "holder", "expires", "changed_at")
        print_table(columns, ([plant[column] for column in columns] for plant in client.plants()))


@token.command()
def take(plant: str, seconds: Seconds = None, data: Data = None, url: Url = None, key: Key = None) -> None:
    """Take a plant's token, and print it."""
    with connected(data, url, key) as client:
        console.say(client.take_token(plant, seconds)["token"])


@token.command()
def renew(
    plant: str, token: str, seconds: Seconds = None, data: Data = None, url: Url = None, key: Key = None
) -> None:
    """Keep a token for longer."""
    with connected(data, url, key) as client:
        console.say(f"Held until {client.renew_token(plant, token, seconds)['expires']}")


@token.command()
def release(plant: str, token: str, data: Data = None, url: Url = None, key: Key = None) -> None:
    """Give a token back."""
    with connected(data, url, key) as client:
        console.say(f"Released at revision {client.release_token(plant, token)['revision']}")


@token.command()
def revoke(plant: str, reason: Reason = "", data: Data = None, url: Url = None, key: Key = None) -> None:
    """Take a token from its holder. For administrators."""
    with connected(data, url, key) as client:
        console.say(f"Revoked at revision {client.revoke_token(plant, reason)['revision']}")
