"""Converts between the live model's edits, whose form may change, and the log's, whose form may not."""

from collections.abc import Iterable, Iterator

from domain import live
from domain.live.edit import DeliverySchedule, PurchaseTerms, ShipmentTerms, SupplyEdit, SupplyTerms
from events.schema.payloads import Json, StoredEdit
from events.schema.rows import stored_row
from events.schema.state import DECISION_TABLES

_SUPPLY_TABLES = {ShipmentTerms: "shipments", PurchaseTerms: "purchase_orders"}


def _row(name: str, decision: live.Assignment | SupplyTerms | None) -> Json | None:
    return stored_row(decision.named(name)) if decision else None


def booking_of(row: Json) -> live.Assignment:
    return live.Assignment(
        row["routing"], row["start_hour"], row["batches"], row.get("batch_size"), row.get("hold", 0.0)
    )


def supply_terms_of(row: Json) -> SupplyTerms:
    if "lane" in row:
        return ShipmentTerms(row["lane"], row["hour"], row["quantity"])
    return PurchaseTerms(row["supplier"], row["product"], row.get("site", ""), row["hour"], row["quantity"])


def _supply_edits(change: SupplyEdit) -> Iterator[StoredEdit]:
    """Two, if a name passes from a shipment to a purchase order or back."""
    sides = change.before, change.after
    for kind in dict.fromkeys(type(terms) for terms in sides if terms):
        rows = (_row(change.supply, terms) if isinstance(terms, kind) else None for terms in sides)
        yield StoredEdit(_SUPPLY_TABLES[kind], *rows)


def _delivery_edits(change: live.DeliveryEdit) -> Iterator[StoredEdit]:
    """All of a demand's deliveries go, and all of its new ones come."""
    old, new = (
        [
            {"demand": change.demand, "hour": float(hour), "quantity": float(amount)}
            for hour, amount in deliveries
        ]
        for deliveries in (change.before, change.after)
    )
    if len(old) == len(new) == 1:
        yield StoredEdit("deliveries", old[0], new[0])
    else:
        yield from (StoredEdit("deliveries", old=row) for row in old)
        yield from (StoredEdit("deliveries", new=row) for row in new)


def stored_edits(edit: live.Edit) -> tuple[StoredEdit, ...]:
    def of_campaigns(table: str, changes: Iterable[live.CampaignEdit]) -> Iterator[StoredEdit]:
        for change in changes:
            yield StoredEdit(table, *(_row(change.campaign, b) for b in (change.before, change.after)))

    return (
        *(StoredEdit(row.table, row.before, row.after) for row in edit.rows),
        *of_campaigns("campaigns", edit.campaigns),
        *(part for change in edit.supplies for part in _supply_edits(change)),
        *(part for change in edit.deliveries for part in _delivery_edits(change)),
        *of_campaigns("displaced", edit.displaced),
    )


def _delivery(row: Json | None) -> DeliverySchedule:
    return ((row["hour"], row["quantity"]),) if row else ()


def live_edit(edits: Iterable[StoredEdit]) -> live.Edit:
    campaigns: dict[str, list[live.CampaignEdit]] = {"campaigns": [], "displaced": []}
    deliveries: dict[str, tuple[DeliverySchedule, DeliverySchedule]] = {}
    rows, supplies = [], []
    for edit in edits:
        if edit.table in campaigns:
            bookings = (booking_of(row) if row else None for row in (edit.old, edit.new))
            campaigns[edit.table].append(live.CampaignEdit(edit.row["campaign"], *bookings))
        elif edit.table in _SUPPLY_TABLES.values():
            terms = (supply_terms_of(row) if row else None for row in (edit.old, edit.new))
            supplies.append(SupplyEdit(edit.row[DECISION_TABLES[edit.table]], *terms))
        elif edit.table == "deliveries":
            before, after = deliveries.get(edit.row["demand"], ((), ()))
            deliveries[edit.row["demand"]] = before + _delivery(edit.old), after + _delivery(edit.new)
        else:
            rows.append(live.RowEdit(edit.table, edit.old, edit.new))
    return live.Edit(
        tuple(campaigns["campaigns"]),
        tuple(live.DeliveryEdit(demand, *both) for demand, both in deliveries.items()),
        tuple(rows),
        tuple(campaigns["displaced"]),
        tuple(supplies),
    )
