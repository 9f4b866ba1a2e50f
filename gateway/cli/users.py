"""`chainplan user`."""

from typing import Annotated

import typer

from gateway.cli import console
from gateway.cli.remote import Data, Key, Url, connected
from gateway.cli.tables import print_table

user = typer.Typer(no_args_is_help=True, help="Manage users and their keys. For administrators.")


@user.command("list")
def list_users(data: Data = None, url: Url = None, key: Key = None) -> None:
    """Show each user's role."""
    with connected(data, url, key) as client:
        rows = [(row["name"], row["role"], ", ".join(row["plants"])) for row in client.users()]
    print_table(("name", "role", "plants"), rows)


@user.command()
def add(
    name: str,
    role: Annotated[str, typer.Option(help="viewer, planner, chain_planner or administrator.")],
    plant: Annotated[list[str] | None, typer.Option(help="A planner's plant; may be repeated.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Give a user a new role and key.")] = False,
    data: Data = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Add a user and print their key, which cannot be read again."""
    with connected(data, url, key) as client:
        console.say(client.add_user(name, role, plant or (), replace)["key"])


@user.command()
def remove(name: str, data: Data = None, url: Url = None, key: Key = None) -> None:
    """Withdraw a user's key."""
    with connected(data, url, key) as client:
        console.say(f"Removed at revision {client.remove_user(name)['revision']}")
