"""Converts between the live model's edits, whose form may change, and the log's, whose form may not."""

from collections.abc import Iterable, Iterator

from domain import live
from domain.live.edit import DeliverySchedule
from events.schema.payloads import Json, StoredEdit


def _campaign_row(name: str, booking: live.Assignment | None) -> Json | None:
    if booking is None:
        return None
    return {
        "campaign": name,
        "routing": booking.routing,
        "start_hour": float(booking.start_hour),
        "batches": booking.batches,
    }


def booking_of(row: Json) -> live.Assignment:
    return live.Assignment(row["routing"], row["start_hour"], row["batches"])


def _delivery_edits(change: live.DeliveryEdit) -> Iterator[StoredEdit]:
    """All of a demand's deliveries go, and all of its new ones come."""
    old, new = (
        [
            {"demand": change.demand, "hour": float(hour), "quantity": float(amount)}
            for hour, amount in shipments
        ]
        for shipments in (change.before, change.after)
    )
    if len(old) == len(new) == 1:
        yield StoredEdit("deliveries", old[0], new[0])
    else:
        yield from (StoredEdit("deliveries", old=row) for row in old)
        yield from (StoredEdit("deliveries", new=row) for row in new)


def stored_edits(edit: live.Edit) -> tuple[StoredEdit, ...]:
    def of_campaigns(table: str, changes: Iterable[live.CampaignEdit]) -> Iterator[StoredEdit]:
        for change in changes:
            yield StoredEdit(
                table, *(_campaign_row(change.campaign, b) for b in (change.before, change.after))
            )

    return (
        *(StoredEdit(row.table, row.before, row.after) for row in edit.rows),
        *of_campaigns("campaigns", edit.campaigns),
        *(part for change in edit.deliveries for part in _delivery_edits(change)),
        *of_campaigns("displaced", edit.displaced),
    )


def _shipment(row: Json | None) -> DeliverySchedule:
    return ((row["hour"], row["quantity"]),) if row else ()


def live_edit(edits: Iterable[StoredEdit]) -> live.Edit:
    campaigns: dict[str, list[live.CampaignEdit]] = {"campaigns": [], "displaced": []}
    deliveries: dict[str, tuple[DeliverySchedule, DeliverySchedule]] = {}
    rows = []
    for edit in edits:
        if edit.table in campaigns:
            bookings = (booking_of(row) if row else None for row in (edit.old, edit.new))
            campaigns[edit.table].append(live.CampaignEdit(edit.row["campaign"], *bookings))
        elif edit.table == "deliveries":
            before, after = deliveries.get(edit.row["demand"], ((), ()))
            deliveries[edit.row["demand"]] = before + _shipment(edit.old), after + _shipment(edit.new)
        else:
            rows.append(live.RowEdit(edit.table, edit.old, edit.new))
    return live.Edit(
        tuple(campaigns["campaigns"]),
        tuple(live.DeliveryEdit(demand, *both) for demand, both in deliveries.items()),
        tuple(rows),
        tuple(campaigns["displaced"]),
    )
