"""`chainplan repair` and `chainplan proposal`."""

from typing import Annotated, Literal

import typer

from domain.errors import InputError
from gateway.cli import console
from gateway.cli.outcomes import print_outcome, print_proposals, print_repair
from gateway.cli.remote import AsJson, Data, HeldTokens, Key, Reason, Url, connected, print_json

proposal = typer.Typer(no_args_is_help=True, help="See and decide on what the agents propose.")


def repair(
    apply: Annotated[bool, typer.Option("--apply", help="Commit it, if the tokens are free.")] = False,
    model: Annotated[int | None, typer.Option(help="Change only this chain-planner model's plants.")] = None,
    change_price: Annotated[float | None, typer.Option(help="For each campaign disturbed.")] = None,
    tokens: HeldTokens = None,
    reason: Reason = "",
    as_json: AsJson = False,
    data: Data = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Have the chain planner repair the open conflicts."""
    with connected(data, url, key) as client:
        found = client.repair(
            apply, model=model, change_price=change_price, tokens=tokens or (), reason=reason
        )
    (print_json if as_json else print_repair)(found)


@proposal.command("list")
def list_proposals(as_json: AsJson = False, data: Data = None, url: Url = None, key: Key = None) -> None:
    """List those that wait for a decision."""
    with connected(data, url, key) as client:
        (print_json if as_json else print_proposals)(client.proposals())


@proposal.command()
def show(number: int, data: Data = None, url: Url = None, key: Key = None) -> None:
    """Show a proposal's edits and ripple."""
    with connected(data, url, key) as client:
        found = [entry for entry in client.proposals() if entry["proposal"] == number]
    if not found:
        raise InputError(f"no proposal {number} is open for your plants")
    print_outcome(found[0])


@proposal.command()
def accept(
    number: int,
    tokens: HeldTokens = None,
    reason: Reason = "",
    data: Data = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Commit a proposal."""
    with connected(data, url, key) as client:
        outcome = client.accept(number, tokens=tokens or (), reason=reason)
    console.say(f"Revision {outcome['revision']}")
    print_outcome(outcome)


@proposal.command()
def reject(number: int, reason: Reason = "", data: Data = None, url: Url = None, key: Key = None) -> None:
    """Turn a proposal down."""
    with connected(data, url, key) as client:
        console.say(f"Rejected at revision {client.reject(number, reason)['revision']}")


@proposal.command()
def improve(plant: str, data: Data = None, url: Url = None, key: Key = None) -> None:
    """Ask a plant's agent for local improvements."""
    with connected(data, url, key) as client:
        print_proposals(client.improve(plant))


@proposal.command()
def automatic(switch: Literal["on", "off"], data: Data = None, url: Url = None, key: Key = None) -> None:
    """Let the chain planner commit repairs without waiting for a person, or stop it."""
    with connected(data, url, key) as client:
        client.set_automatic(switch == "on")
    console.say(f"Automatic acceptance is {switch}.")
