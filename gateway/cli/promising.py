"""`chainplan available`, `inquire`, `promise` and `promises`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli import console
from gateway.cli.columns import in_use
from gateway.cli.outcomes import Json, print_outcome, print_rows
from gateway.cli.remote import AsJson, HeldTokens, Id, Reason, answered, with_client

if TYPE_CHECKING:
    from gateway.client import Client

Due = Annotated[str, typer.Option(help="A local date or date-time, or hours after the start.")]
Make = Annotated[bool, typer.Option("--make/--from-stock", help="Whether what is missing may be supplied.")]
Site = Annotated[str | None, typer.Option(help="Needed for a product that is kept at several sites.")]
MinLife = Annotated[float | None, typer.Option(help="The hours of shelf life that must be left.")]


@with_client
def available(
    client: "Client",
    product: str,
    at: Due = "0",
    quantity: Annotated[float | None, typer.Option(help="Also say when so much is free.")] = None,
    site: Site = None,
    min_life: MinLife = None,
    as_json: AsJson = False,
) -> None:
    """Show how much of a product no order, campaign or shipment needs."""
    answer = client.available(product, at, quantity, site=site, min_life=min_life)
    if answered(answer, as_json):
        return
    free = "Any quantity" if answer["free"] is None else _amount(answer["free"], answer)
    where = f" at {answer['site']}" if answer["site"] else ""
    console.say(f"{free} of {product}{where} is free at hour {answer['hour']:,.2f}.")
    if quantity is not None:
        when = f"from {answer['earliest_date']}" if answer["earliest_date"] else "at no time in the plan"
        console.say(f"{_amount(quantity, answer)} is free {when}.")


def _amount(quantity: float, answer: Json) -> str:
    return f"{quantity:,.2f} {answer['unit']}".rstrip()


@with_client
def inquire(
    client: "Client",
    product: str,
    quantity: float,
    due: Due = "0",
    make: Make = True,
    site: Site = None,
    min_life: MinLife = None,
    as_json: AsJson = False,
) -> None:
    """Show when an order could be delivered, and what it needs. Nothing is changed."""
    quote = client.inquire(product, quantity, due, make=make, site=site, min_life=min_life)
    if answered(quote, as_json):
        return
    verdict = "On time" if quote["on_time"] else "The earliest time found"
    console.say(f"{verdict}: {quote['date']}." if quote["date"] else "No time was found within the horizon.")
    console.say(f"Free at the due time: {_amount(quote['from_stock'], quote)}.")
    for title, part, fields in (
        ("To be bought:", "purchases", "supplier product site? quantity order_hour arrival_hour"),
        ("To be made:", "chain", "plant product quantity start_hour end_hour hold? routing"),
        ("To be shipped:", "shipments", "product quantity from_site to_site departure_hour arrival_hour"),
    ):
        print_rows(title, quote[part], in_use(quote[part], fields))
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
    site: Site = None,
    min_life: MinLife = None,
    complete: Annotated[bool, typer.Option("--complete", help="In one delivery, even if late.")] = False,
    priority: Annotated[int | None, typer.Option(help="1 is first.")] = None,
    customer: str = "",
    tokens: HeldTokens = None,
    id: Id = None,
    reason: Reason = "",
    as_json: AsJson = False,
) -> None:
    """Book an order together with the campaigns, shipments and purchases that it needs."""
    options = {"latest": latest, "make": make, "late_cost": late_cost, "tokens": tokens, "reason": reason}
    cells = {"site": site, "min_life": min_life, "complete": complete, "priority": priority}
    outcome = client.promise(demand, product, quantity, due, id=id, customer=customer, **cells, **options)
    if not answered(outcome, as_json):
        console.say(f"Revision {outcome['revision']}: {demand} is promised for {outcome['date']}.")
        print_outcome(outcome)


@with_client
def promises(client: "Client", as_json: AsJson = False) -> None:
    """List the open promises, with the cause of each that the plan does not keep."""
    rows = client.promises()
    if not answered(rows, as_json):
        console.say(f"Open promises: {len(rows):,}. Not kept: {sum(not row['kept'] for row in rows):,}.")
        fields = "demand customer? product site? quantity promised_hour delivered_hour kept cause"
        print_rows("Promises:", rows, in_use(rows, fields))
