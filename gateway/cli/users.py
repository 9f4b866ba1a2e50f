"""`chainplan user`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.remote import with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

user = typer.Typer(no_args_is_help=True, help="Manage users and their keys. For administrators.")


@user.command("list")
@with_client
def list_users(client: "Client") -> None:
    """Show each user's role."""
    rows = [(row["name"], row["role"], ", ".join(row["plants"])) for row in client.users()]
    print_table(("name", "role", "plants"), rows)


@user.command()
@with_client
def add(
    client: "Client",
    name: str,
    role: Annotated[str, typer.Option(help="viewer, planner, chain_planner or administrator.")],
    plant: Annotated[list[str] | None, typer.Option(help="A planner's plant; may be repeated.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Give a user a new role and key.")] = False,
) -> None:
    """Add a user and print their key, which cannot be read again."""
    console.say(client.add_user(name, role, plant or (), replace)["key"])


@user.command()
@with_client
def remove(client: "Client", name: str) -> None:
    """Withdraw a user's key."""
    console.say(f"Removed at revision {client.remove_user(name)['revision']}")
