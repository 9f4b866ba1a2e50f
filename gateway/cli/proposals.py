"""`chainplan repair` and `chainplan proposal`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from domain.model.errors import InputError
from gateway.cli import console
from gateway.cli.outcomes import print_outcome, print_proposals, print_repair
from gateway.cli.remote import AsJson, HeldTokens, Reason, print_json, with_client

if TYPE_CHECKING:
    from gateway.client import Client

proposal = typer.Typer(no_args_is_help=True, help="See and decide on what the agents propose.")


@with_client
def repair(
    client: "Client",
    apply: Annotated[bool, typer.Option("--apply", help="Commit it, if the tokens are free.")] = False,
    model: Annotated[int | None, typer.Option(help="Change only this chain-planner model's plants.")] = None,
    change_price: Annotated[float | None, typer.Option(help="For each campaign disturbed.")] = None,
    tokens: HeldTokens = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Have the chain planner repair the open conflicts."""
    found = client.repair(apply, model=model, change_price=change_price, tokens=tokens or (), reason=reason)
    (print_json if as_json else print_repair)(found)


@proposal.command("list")
@with_client
def list_proposals(client: "Client", as_json: AsJson = False) -> None:
    """List those that wait for a decision."""
    (print_json if as_json else print_proposals)(client.proposals())


@proposal.command()
@with_client
def show(client: "Client", number: int) -> None:
    """Show a proposal's edits and ripple."""
    found = [
        entry for entry in client.proposals() if number in (entry["proposal"], *entry.get("replaces", ()))
    ]
    if not found:
        raise InputError(f"no proposal {number} is open for your plants")
    if found[0]["proposal"] != number:
        console.say(
            f"The plan has changed. With its present figures, this is proposal {found[0]['proposal']}."
        )
    print_outcome(found[0])


@proposal.command()
@with_client
def accept(client: "Client", number: int, tokens: HeldTokens = None, reason: Reason = "") -> None:
    """Commit a proposal."""
    outcome = client.accept(number, tokens=tokens or (), reason=reason)
    console.say(f"Revision {outcome['revision']}")
    print_outcome(outcome)


@proposal.command()
@with_client
def reject(client: "Client", number: int, reason: Reason = "") -> None:
    """Turn a proposal down."""
    console.say(f"Rejected at revision {client.reject(number, reason)['revision']}")


@proposal.command()
@with_client
def improve(client: "Client", plant: str) -> None:
    """Ask a plant's agent for local improvements."""
    print_proposals(client.improve(plant))


@proposal.command()
@with_client
def automatic(client: "Client", switch: Literal["on", "off"]) -> None:
    """Let the chain planner commit repairs without waiting for a person, or stop it."""
    client.set_automatic(switch == "on")
    console.say(f"Automatic acceptance is {switch}.")
