"""Takes up a planner's edits of a workbook, and says what followed from them and what could not."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta

from domain.live.edited_plan import products_to_retime, with_retimed_deliveries
from domain.model.errors import Problem
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan
from domain.rules.findings import figure
from gateway.files.csv_text import list_text
from gateway.files.sheets import Sheet
from gateway.reports.tables import campaign_row, order_row, shipment_row
from gateway.reports.wording import counted, local_time

_MAX_LISTED = 10
# The columns that only show a result, each with the way to change it.
_CAMPAIGN_RESULTS = {
    "plant": "change the routing",
    "product": "change the routing",
    "facilities": "change the routing",
    "quantity": "change the batches or their size",
    "end": "change the start or the batches",
    "fixed": "change the network's table of fixed campaigns",
}
_DELIVERY_RESULTS = dict.fromkeys(("product", "due"), "change the network's demands")
_SHIPMENT_RESULTS = {
    **dict.fromkeys(("product", "from_site", "to_site"), "change the lane"),
    "arrival": "change the departure",
    "trips": "change the quantity",
    "fixed": "change the network's table of fixed shipments",
}
_ORDER_RESULTS = {
    "order_by": "change the time of arrival",
    "fixed": "change the network's table of fixed purchases",
}


def follow_campaigns(
    network: Network, plan: Plan, original: Plan | None, file: str
) -> tuple[Plan, list[Problem]]:
    """Re-times the deliveries that the edited campaigns bear on; all of them, without an original."""
    products = products_to_retime(network, plan, original) if original else list(network.products)
    retimed, demands = with_retimed_deliveries(network, plan, products)
    if not original:
        return retimed, [Problem(file=file, cause="has no sheet of deliveries, so they follow the campaigns")]
    now, before = (Groups((d.demand, d) for d in which.deliveries) for which in (retimed, plan))
    told = ((name, _gets(network, now[name]), _gets(network, before[name])) for name in demands)
    causes = [f"demand '{name}' now gets {new} instead of {old}" for name, new, old in told if new != old]
    if more := causes[_MAX_LISTED:]:
        causes[_MAX_LISTED:] = [f"the deliveries of {counted(len(more), 'more demand')} changed too"]
    return retimed, [Problem(file=file, cause=cause) for cause in causes]


def _gets(network: Network, deliveries: tuple[Delivery, ...]) -> str:
    if not deliveries:
        return "nothing"
    last = network.clock.text(max(delivery.hour for delivery in deliveries))
    parts = f" in {len(deliveries)} parts" if deliveries[1:] else ""
    return f"{figure(sum(delivery.quantity for delivery in deliveries))}{parts} by {last}"


def edited_campaign_results(sheet: Sheet, network: Network, plan: Plan, original: Plan) -> Iterator[Problem]:
    """A result may be stale, or brought up to date. A new row's are stale as it was copied."""
    known = [c for c in original.campaigns if c.routing in network.routings]
    names = {campaign.campaign for campaign in known}
    versions = dict.fromkeys([*known, *(c for c in plan.campaigns if c.campaign in names)])
    results = Groups((c.campaign, campaign_row(network, c)._asdict()) for c in versions)
    return _edited_results(sheet, "campaign", results, _CAMPAIGN_RESULTS)


def edited_supply_results(
    sheets: Mapping[str, Sheet | None], network: Network, plan: Plan, original: Plan
) -> Iterator[Problem]:
    """The same for shipments and purchase orders."""
    if sheet := sheets.get("shipments"):
        names = {row.shipment for row in original.shipments if row.lane in network.lanes}
        shipments = (row for row in original.shipments + plan.shipments if row.lane in network.lanes)
        results = Groups(
            (s.shipment, shipment_row(network, s)._asdict()) for s in shipments if s.shipment in names
        )
        yield from _edited_results(sheet, "shipment", results, _SHIPMENT_RESULTS)
    if sheet := sheets.get("purchase_orders"):
        names = {row.purchase for row in original.purchase_orders}
        orders = (row for row in original.purchase_orders + plan.purchase_orders if row.purchase in names)
        results = Groups((order.purchase, order_row(network, order)._asdict()) for order in orders)
        yield from _edited_results(sheet, "purchase", results, _ORDER_RESULTS)


def edited_delivery_results(sheet: Sheet, network: Network) -> Iterator[Problem]:
    results = Groups[dict[str, object]](
        (name, {"product": demand.product, "due": local_time(network, network.due(demand))})
        for name, demand in network.demands.items()
    )
    return _edited_results(sheet, "demand", results, _DELIVERY_RESULTS)


def _edited_results(
    sheet: Sheet, key: str, results: Groups[dict[str, object]], remedies: Mapping[str, str]
) -> Iterator[Problem]:
    rows = [(number, dict(zip(sheet.columns, cells, strict=False))) for number, cells in sheet.rows]
    for column, remedy in remedies.items():
        edited = [
            (number, cell)
            for number, row in rows
            if (cell := row.get(column))
            and (versions := results[row.get(key)])
            and not any(_shows(cell, version[column]) for version in versions)
        ]
        if edited:
            (number, cell), more = edited[0], f", like {len(edited) - 1:,} more," if edited[1:] else ""
            yield sheet.problem(
                f"'{cell}'{more} does not follow from its row and is not read; {remedy}", number, column
            )


def _shows(cell: str, value: object) -> bool:
    try:
        if isinstance(value, float | int):
            return abs(float(cell) - value) <= 1e-6 + 1e-12 * value
        if isinstance(value, datetime):
            return abs(datetime.fromisoformat(cell).replace(tzinfo=None) - value) < timedelta(minutes=1)
    except ValueError:
        return False
    return cell == (list_text(value) if isinstance(value, tuple) else value)
