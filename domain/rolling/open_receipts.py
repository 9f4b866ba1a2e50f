"""Joins what an export lists as on its way with what the roll has put there, so that each counts once."""

from collections.abc import Iterator
from dataclasses import replace

from domain.model.network import Network
from domain.model.tables import FixedPurchase, FixedShipment, Receipt, Row
from domain.rolling.balance import is_past
from domain.rolling.export import Export, export_hour
from domain.rolling.receipt_matching import (
    Expected,
    expected,
    match,
    same_name,
    same_quantity,
    same_terms,
    same_time,
)
from domain.rolling.under_way import is_on_order, receipts_of
from domain.rules.findings import quantity_tolerance
from domain.rules.schedule import Schedule

_FIRM_TABLES = ("fixed_shipments", "fixed_purchases")


def _as_receipt(network: Network, row: Row, cut: float) -> tuple[Receipt, bool] | None:
    """Also whether it is under way at the cut. None if its lane or offer is new or unknown."""
    if isinstance(row, FixedShipment) and (lane := network.lanes.get(row.lane)):
        departure = export_hour(network, row.departure, cut)
        arrival = departure + lane.time if row.arrival is None else export_hour(network, row.arrival, cut)
        receipt = Receipt(
            product=lane.product,
            site=lane.to,
            quantity=row.quantity if row.received is None else row.received,
            time=arrival - cut,
            aged_from=departure - cut if network.products[lane.product].shelf_life else None,
            source="shipment",
            reference=row.shipment,
        )
        return receipt, is_past(departure, cut)
    if isinstance(row, FixedPurchase) and (offer := network.offer(row.supplier, row.product, row.site)):
        cells = row.model_dump(include={"product", "site", "quantity"})
        receipt = Receipt(**cells, time=row.arrival, source="purchase", reference=row.purchase)
        return receipt, is_on_order(network, offer, export_hour(network, row.arrival, cut), cut)
    return None


def with_supplies_as_receipts(network: Network, export: Export, cut: float) -> Export:
    """The export's fixed shipments that have left, and its fixed purchases on order, join its receipts."""
    tables, places = dict(export.tables), dict(export.places)
    listed = export.rows("receipts", Receipt)
    named = {(row.product, row.reference) for row in listed}
    for table in (table for table in _FIRM_TABLES if table in tables):
        staying = []
        for at, row in enumerate(tables[table]):
            found = _as_receipt(network, row, cut)
            if not (found and found[1]):
                staying.append(at)
            elif (found[0].product, found[0].reference) not in named:
                tables["receipts"] = listed = [*listed, found[0]]
        tables[table] = [tables[table][at] for at in staying]
        if table in places:
            places[table] = places[table][0], [places[table][1][at] for at in staying]
    return replace(export, tables=tables, places=places)


def joined_receipts(schedule: Schedule, export: Export) -> tuple[list[Receipt], set[str]]:
    """The new `receipts` table, and the plan's shipments and purchase orders that the export's rows replace.

    The export's rows come first, and take their age and name from the live rows that they match.
    """
    network = schedule.network
    rows = export.rows("receipts", Receipt)
    listed = [Expected([row], max(0.0, network.clock.hour(row.time)), row.quantity) for row in rows]
    known = expected(network, network.tables.receipts)
    firm = (_as_receipt(network, row, 0.0) for table in _FIRM_TABLES for row in export.tables.get(table, ()))
    ahead = expected(network, (found[0] for found in firm if found))
    names = [*schedule.shipments, *schedule.purchase_orders] if listed or ahead else []
    planned = expected(network, (row for name in names for row in receipts_of(schedule, name)))
    parts: dict[Expected, list[Receipt]] = {entry: [] for entry in listed}
    replaced, seen = set[str](), set[Expected]()
    for fits in (same_name, same_terms, same_time, same_quantity):
        for entry, other, quantity in match(network, listed + ahead, known, fits):
            parts.get(entry, []).extend(other.split_off(quantity))
            seen.add(other)
        if fits in (same_name, same_terms):
            replaced |= {other.row.reference for _, other, _ in match(network, listed + ahead, planned, fits)}
    inherited = [list(_inheriting(entry.row, parts[entry])) for entry in listed]
    unlisted = [e for e in known if e not in seen or e.row.source == "campaign"]
    kept = [row for entry in unlisted if _stays(network, export, entry.row) for row in entry.rows]
    extra = [row for group in inherited for row in group[1:]]
    return [*(group[0] for group in inherited), *extra, *(row for row in kept if row.quantity)], replaced


def _inheriting(row: Receipt, parts: list[Receipt]) -> Iterator[Receipt]:
    """A listed row, in a part for each age. An age that a `receipts` file gives stands."""
    parts = [part for part in parts if part.source]
    rest = row.quantity - sum(part.quantity for part in parts)
    for part in parts:
        cells: dict[str, object] = {
            "quantity": part.quantity,
            "source": part.source,
            "reference": row.reference or part.reference,
        }
        if row.aged_from is None or row.source:
            cells["aged_from"] = part.aged_from
        yield row.model_copy(update=cells)
    if not parts or rest > quantity_tolerance(row.quantity):
        yield row.model_copy(update={"quantity": rest})


def _stays(network: Network, export: Export, row: Receipt) -> bool:
    """Whether a live receipt outlasts an export that does not list it."""
    files = export.columns.keys()
    if row.source == "shipment":  # it has left its site, so it is on the road unless a count has it
        is_counted = (row.product, row.site) in export.counted_stocks(network)
        return not (is_counted and files & {"receipts", "fixed_shipments"})
    if row.source == "purchase":
        return not files & {"receipts", "fixed_purchases"}
    return row.source == "campaign" or "receipts" not in files
