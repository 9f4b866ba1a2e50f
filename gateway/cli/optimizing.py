"""`chainplan optimize` and `chainplan optimization`: a search inside the running cluster."""

from typing import TYPE_CHECKING, Annotated

import typer

from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.outcomes import Json, print_review
from gateway.cli.remote import Evaluations, HeldTokens, Reason, Seconds, Workers, with_client
from gateway.cli.tables import print_table
from optimizer.options import Method, Progress

if TYPE_CHECKING:
    from gateway.client import Client

optimization = typer.Typer(no_args_is_help=True, help="See, accept or cancel what `optimize` started.")


def follow(client: "Client", number: int) -> Json:
    """Shows the search's progress, and returns its last status."""
    from gateway.cli.progress import progress_display

    with progress_display(client.optimization(number)["options"].get("method", "auto")) as show:
        for status in client.watch_optimization(number):
            if status["progress"]:
                show(Progress(**status["progress"]))
    if status["status"] == "failed":
        raise InputError(f"optimization {number} failed: {status['error']}")
    return status


def _print_status(status: Json) -> None:
    console.say(f"Optimization {status['optimization']}: {status['status']}. {status['error']}".strip())
    if review := status.get("review"):
        console.say(f"Cost {review['cost']:,.2f}, against {review['present_cost']:,.2f}.")
        print_review(review)
    elif status["found_cost"] is not None:
        console.say(f"The search found a cost of {status['found_cost']:,.2f}.")
    for statement in status["quality"]:
        console.say(statement)
    if status["status"] == "finished":
        console.say(f"`chainplan optimization accept {status['optimization']}` makes it the live plan.")
    elif "revision" in status:
        console.say(f"`chainplan revert {status['revision']}` takes it back.")


@with_client
def optimize(
    client: "Client",
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    seed: int = 1,
    workers: Workers = None,
    method: Method = "auto",
    apply: Annotated[
        bool, typer.Option("--apply", help="Accept it if it is better and nothing clashes.")
    ] = False,
    reason: Reason = "",
) -> None:
    """Optimize the live network while planners go on working. Ctrl-C cancels."""
    options = {
        "seconds": seconds,
        "evaluations": evaluations,
        "seed": seed,
        "workers": workers,
        "method": method,
    }
    number = client.start_optimization(apply=apply, reason=reason, **options)["optimization"]
    try:
        status = follow(client, number)
    except KeyboardInterrupt:
        status = client.cancel_optimization(number)
    _print_status(status)


@optimization.command("list")
@with_client
def list_optimizations(client: "Client") -> None:
    """List them all."""
    columns = ("optimization", "status", "user", "found_cost")
    print_table(columns, ([row[column] for column in columns] for row in client.optimizations()))


@optimization.command()
@with_client
def show(client: "Client", number: int) -> None:
    """Show what a result carries over, and what clashes."""
    _print_status(client.optimization(number))


@optimization.command()
@with_client
def accept(
    client: "Client",
    number: int,
    despite_clashes: Annotated[bool, typer.Option("--despite-clashes", help="Let the result win.")] = False,
    tokens: HeldTokens = None,
) -> None:
    """Make a result the live plan."""
    _print_status(client.accept_optimization(number, despite_clashes, tokens or ()))


@optimization.command()
@with_client
def cancel(client: "Client", number: int) -> None:
    """Stop a search, or discard its result."""
    _print_status(client.cancel_optimization(number))
