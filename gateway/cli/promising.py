"""`chainplan available`, `inquire`, `promise` and `promises`."""

from typing import Annotated

import typer

from gateway.cli import console
from gateway.cli.outcomes import print_outcome, print_rows
from gateway.cli.remote import (
    AsJson,
    Data,
    HeldTokens,
    Key,
    Reason,
    Url,
    answered,
    connected,
)

Due = Annotated[str, typer.Option(help="A local date or date-time, or hours after the start.")]
Make = Annotated[bool, typer.Option("--make/--from-stock", help="Whether what is missing may be made.")]


def available(
    product: str,
    at: Due = "0",
    quantity: Annotated[float | None, typer.Option(help="Also say when so much is free.")] = None,
    as_json: AsJson = False,
    data: Data = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Show how much of a product no order or campaign needs."""
    with connected(data, url, key) as client:
        answer = client.available(product, at, quantity)
    if answered(answer, as_json):
        return
    free = "Any quantity" if answer["free"] is None else f"{answer['free']:,.2f}"
    console.say(f"{free} of {product} is free at hour {answer['hour']:,.2f}.")
    if quantity is not None:
        when = f"from {answer['earliest_date']}" if answer["earliest_date"] else "at no time in the plan"
        console.say(f"{quantity:,.2f} is free {when}.")


def inquire(
    product: str,
    quantity: float,
    due: Due = "0",
    make: Make = True,
    as_json: AsJson = False,
    data: Data = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Show when an order could be delivered, with the campaigns that it needs. Nothing is changed."""
    with connected(data, url, key) as client:
        quote = client.inquire(product, quantity, due, make=make)
    if answered(quote, as_json):
        return
    verdict = "On time" if quote["on_time"] else "The earliest time found"
    console.say(f"{verdict}: {quote['date']}." if quote["date"] else "No time was found within the horizon.")
    console.say(f"Free at the due time: {quote['from_stock']:,.2f}.")
    print_rows("To be made:", quote["chain"], "plant product quantity start_hour end_hour routing")
    print_rows("Limited by:", quote["limits"], "kind message")


def promise(
    demand: str,
    product: str,
    quantity: float,
    due: Due,
    latest: Annotated[str | None, typer.Option(help="The last time that will do; else --due.")] = None,
    make: Make = True,
    late_cost: Annotated[float | None, typer.Option(help="For each unit and hour of delay.")] = None,
    tokens: HeldTokens = None,
    reason: Reason = "",
    as_json: AsJson = False,
    data: Data = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Book an order together with the campaigns that it needs."""
    options = {"latest": latest, "make": make, "late_cost": late_cost, "tokens": tokens, "reason": reason}
    with connected(data, url, key) as client:
        outcome = client.promise(demand, product, quantity, due, id=None, **options)
    if not answered(outcome, as_json):
        console.say(f"Revision {outcome['revision']}: {demand} is promised for {outcome['date']}.")
        print_outcome(outcome)


def promises(as_json: AsJson = False, data: Data = None, url: Url = None, key: Key = None) -> None:
    """List the open promises, with the cause of each that the plan does not keep."""
    with connected(data, url, key) as client:
        rows = client.promises()
    if not answered(rows, as_json):
        console.say(f"Open promises: {len(rows):,}. Not kept: {sum(not row['kept'] for row in rows):,}.")
        print_rows("Promises:", rows, "demand product quantity promised_hour delivered_hour kept cause")
