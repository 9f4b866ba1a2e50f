"""`chainplan available`, `inquire`, `promise` and `promises`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.outcomes import print_outcome, print_rows
from gateway.cli.remote import AsJson, HeldTokens, Id, Reason, answered, with_client

if TYPE_CHECKING:
    from gateway.client import Client

Due = Annotated[str, typer.Option(help="A local date or date-time, or hours after the start.")]
Make = Annotated[bool, typer.Option("--make/--from-stock", help="Whether what is missing may be made.")]


@with_client
def available(
    client: "Client",
    product: str,
    at: Due = "0",
    quantity: Annotated[float | None, typer.Option(help="Also say when so much is free.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how much of a product no order or campaign needs."""
    answer = client.available(product, at, quantity)
    if answered(answer, as_json):
        return
    free = "Any quantity" if answer["free"] is None else f"{answer['free']:,.2f}"
    console.say(f"{free} of {product} is free at hour {answer['hour']:,.2f}.")
    if quantity is not None:
        when = f"from {answer['earliest_date']}" if answer["earliest_date"] else "at no time in the plan"
        console.say(f"{quantity:,.2f} is free {when}.")


@with_client
def inquire(
    client: "Client",
    product: str,
    quantity: float,
    due: Due = "0",
    make: Make = True,
    as_json: AsJson = False,
) -> None:
    """Show when an order could be delivered, with the campaigns that it needs. Nothing is changed."""
    quote = client.inquire(product, quantity, due, make=make)
    if answered(quote, as_json):
        return
    verdict = "On time" if quote["on_time"] else "The earliest time found"
    console.say(f"{verdict}: {quote['date']}." if quote["date"] else "No time was found within the horizon.")
    console.say(f"Free at the due time: {quote['from_stock']:,.2f}.")
    print_rows("To be made:", quote["chain"], "plant product quantity start_hour end_hour routing")
    print_rows("Limited by:", quote["limits"], "kind message")


@with_client
def promise(
    client: "Client",
    demand: str,
    product: str,
    quantity: float,
    due: Due,
    latest: Annotated[str | None, typer.Option(help="The last time that will do; else --due.")] = None,
    make: Make = True,
    late_cost: Annotated[float | None, typer.Option(help="For each unit and hour of delay.")] = None,
    tokens: HeldTokens = None,
    id: Id = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Book an order together with the campaigns that it needs."""
    options = {"latest": latest, "make": make, "late_cost": late_cost, "tokens": tokens, "reason": reason}
    outcome = client.promise(demand, product, quantity, due, id=id, **options)
    if not answered(outcome, as_json):
        console.say(f"Revision {outcome['revision']}: {demand} is promised for {outcome['date']}.")
        print_outcome(outcome)


@with_client
def promises(client: "Client", as_json: AsJson = False) -> None:
    """List the open promises, with the cause of each that the plan does not keep."""
    rows = client.promises()
    if not answered(rows, as_json):
        console.say(f"Open promises: {len(rows):,}. Not kept: {sum(not row['kept'] for row in rows):,}.")
        print_rows("Promises:", rows, "demand product quantity promised_hour delivered_hour kept cause")
