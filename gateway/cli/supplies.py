"""`chainplan shipment` and `purchase`."""

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli import console
from gateway.cli.changes import Preview, field_value, report_outcome
from gateway.cli.outcomes import Json
from gateway.cli.remote import AsJson, HeldTokens, Id, Reason, answered, with_client
from gateway.cli.tables import print_table

if TYPE_CHECKING:
    from gateway.client import Client

shipment = typer.Typer(no_args_is_help=True, help="See or change what to ship, and report it late or short.")
purchase = typer.Typer(no_args_is_help=True, help="See or change what to order, and report it late or short.")

_TIME_HELP = "Hours after the start, or a local time such as 2027-03-01T06:00."
Time = Annotated[str, typer.Argument(help=_TIME_HELP)]
Product = Annotated[str | None, typer.Option(help="Only of this product.")]
Site = Annotated[str | None, typer.Option(help="Only from or to this site.")]
Plant = Annotated[str | None, typer.Option(help="Only those that this plant may change.")]
NewName = Annotated[str | None, typer.Option(help="Else it gets one.")]


def _print_list(client: "Client", rows: list[Json], fields: str) -> None:
    """With local times, and each quantity in its product's unit."""
    from datetime import UTC, datetime, timedelta
    from zoneinfo import ZoneInfo

    if not rows:
        console.say("There are none.")
        return
    view = client.master_view()
    zone, start = ZoneInfo(view["timezone"]), datetime.fromisoformat(view["start"])
    origin = start.replace(tzinfo=start.tzinfo or zone).astimezone(UTC)

    def cell(row: Json, field: str) -> object:
        if field.endswith("_hour") and row[field] is not None:
            return (
                f"{(origin + timedelta(minutes=round(row[field] * 60))).astimezone(zone):%a %Y-%m-%d %H:%M}"
            )
        return "yes" * row[field] if field == "fixed" else row[field]

    shown = [field for field in fields.split() if any(cell(row, field) not in ("", None) for row in rows)]
    header = [field.removesuffix("_hour").replace("_", " ") for field in shown]
    print_table(header, ([cell(row, field) for field in shown] for row in rows))


@shipment.command("list")
@with_client
def list_shipments(
    client: "Client", product: Product = None, site: Site = None, plant: Plant = None, as_json: AsJson = False
) -> None:
    """List what to ship, in order of departure."""
    if not answered(rows := client.shipments(product=product, site=site, plant=plant), as_json):
        rows = [row | {"received": None} if row["received"] == row["quantity"] else row for row in rows]
        fields = "shipment departure_hour from to product description quantity received unit trips"
        _print_list(client, rows, f"{fields} arrival_hour lane fixed")


@purchase.command("list")
@with_client
def list_purchases(
    client: "Client", product: Product = None, site: Site = None, plant: Plant = None, as_json: AsJson = False
) -> None:
    """List what to order by when from whom, the most urgent first."""
    if not answered(rows := client.purchase_orders(product=product, site=site, plant=plant), as_json):
        fields = "purchase order_by_hour supplier product description quantity unit site arrival_hour fixed"
        _print_list(client, rows, fields)


def _command(*groups: typer.Typer, name: str | None = None) -> Callable[[Callable[..., Json]], None]:
    """Makes a command of a function that words one change, with the options of every change."""

    def register(worded: Callable[..., Json]) -> None:
        def send(
            client: "Client",
            *,
            preview: Preview = False,
            tokens: HeldTokens = None,
            id: Id = None,
            reason: Reason = "",
            as_json: AsJson = False,
            **fields: Any,
        ) -> None:
            change = {field: value for field, value in worded(**fields).items() if value is not None}
            outcome = client.change_supplies([change], preview=preview, tokens=tokens, reason=reason, id=id)
            report_outcome(outcome, as_json)

        client, *shared, _ = inspect.signature(send).parameters.values()
        own = inspect.signature(worded).parameters.values()
        send.__name__, send.__doc__ = worded.__name__, worded.__doc__
        vars(send)["__signature__"] = inspect.Signature([client, *own, *shared])
        for group in groups:
            group.command(name)(with_client(send))

    return register


@_command(shipment, name="add")
def add_shipment(lane: str, departure: Time, quantity: float, name: NewName = None) -> Json:
    """Plan a new shipment."""
    cells = {"lane": lane, "departure": field_value("departure", departure), "quantity": quantity}
    return {"type": "add_shipment", "shipment": name} | cells


@_command(purchase, name="add")
def add_purchase(
    supplier: str,
    product: str,
    arrival: Time,
    quantity: float,
    site: Annotated[str | None, typer.Option(help="Where it arrives, for a product with sites.")] = None,
    name: NewName = None,
) -> Json:
    """Plan a new purchase order."""
    cells = {"supplier": supplier, "product": product, "site": site, "quantity": quantity}
    return {"type": "add_purchase", "purchase": name, "arrival": field_value("arrival", arrival)} | cells


@_command(shipment, purchase)
def move(name: str, time: Time) -> Json:
    """Give a shipment another departure, or a purchase order another arrival."""
    return {"type": "move_supply", "supply": name, "hour": field_value("hour", time)}


@_command(shipment, purchase)
def resize(name: str, quantity: float) -> Json:
    """Give it another quantity."""
    return {"type": "resize_supply", "supply": name, "quantity": quantity}


@_command(shipment, purchase)
def fix(name: str) -> Json:
    """Keep planners and searches from changing it."""
    return {"type": "fix_supply", "supply": name}


@_command(shipment, purchase)
def unfix(name: str) -> Json:
    """Free a fixed one."""
    return {"type": "unfix_supply", "supply": name}


@_command(shipment, purchase)
def cancel(name: str) -> Json:
    """Take it out of the plan."""
    return {"type": "cancel_supply", "supply": name}


@_command(shipment, purchase)
def report(
    name: str,
    late: Annotated[float | None, typer.Option(help="It comes so many hours later.")] = None,
    arrival: Annotated[str | None, typer.Option(help=f"Or then. {_TIME_HELP}")] = None,
    received: Annotated[float | None, typer.Option(help="It brings only so much.")] = None,
) -> Json:
    """Report it late or short. That fixes it, and the ripple shows the damage."""
    when = None if arrival is None else field_value("arrival", arrival)
    return {"type": "report_supply", "supply": name, "hours": late, "arrival": when, "received": received}
