"""What the commands that talk to a running cluster share."""

import inspect
import json
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from domain.model.errors import InputError
from gateway.cli import console

if TYPE_CHECKING:
    from gateway.client import Client

_PANEL = "Connection"
Data = Annotated[
    Path | None,
    typer.Option(envvar="CHAINPLAN_DATA", help="The running cluster's data folder.", rich_help_panel=_PANEL),
]
Url = Annotated[
    str | None,
    typer.Option(envvar="CHAINPLAN_URL", help="Or its address, with a key.", rich_help_panel=_PANEL),
]
Key = Annotated[
    str | None,
    typer.Option(
        envvar="CHAINPLAN_KEY", help="With --data, the administrator's by default.", rich_help_panel=_PANEL
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Reason = Annotated[str, typer.Option(help="Why; kept in the audit trail.")]
Id = Annotated[str | None, typer.Option(help="A repeat with the same id takes effect once.")]
Seconds = Annotated[float | None, typer.Option(help="How long to search.")]
Evaluations = Annotated[int | None, typer.Option(help="How many plans to try.")]
Workers = Annotated[int | None, typer.Option(help="Search processes; one a core if not given.")]
ChangePrice = Annotated[
    float | None, typer.Option(help="The price of each campaign that the search changes.")
]
HeldTokens = Annotated[
    list[str] | None, typer.Option("--token", help="A token that you hold; may be repeated.")
]


@contextmanager
def _connected(
    data: Path | None, url: str | None, key: str | None, options: Container[str]
) -> Iterator["Client"]:
    """A refusal ends the command: with 1 for a broken rule, else with 2."""
    from gateway.client import ApiError, Client

    if url and key:
        client = Client(url, key)
    elif data and not url:
        client = Client.from_folder(data, key)
    else:
        raise InputError("name the cluster with --data, or with --url and --key")
    with client:
        try:
            yield client
        except ApiError as error:
            for problem in error.body.get("problems", [error]):
                console.error(problem)
            if "id" in error.body and "id" in options:
                console.note(f"It may have been stored. Repeat the command with --id {error.body['id']}")
            raise typer.Exit(1 if error.body.get("rule") else 2) from error


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options that name a cluster, in place of its first parameter, a client."""

    def run(*, data: Data = None, url: Url = None, key: Key = None, **options: Any) -> None:
        with _connected(data, url, key, options) as client:
            command(client, **options)

    _, *own = inspect.signature(command).parameters.values()
    *connection, _ = inspect.signature(run).parameters.values()
    # Typer reads a command's options from these.
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *connection)}
    vars(run)["__signature__"] = inspect.Signature([*own, *connection])
    return run


def print_json(answer: object) -> None:
    print(json.dumps(answer), flush=True)


def answered(answer: object, as_json: bool) -> bool:
    """Prints the answer if JSON was asked for, and says whether it did."""
    if as_json:
        print_json(answer)
    return as_json
