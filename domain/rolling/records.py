"""What a roll takes to have happened is kept for a week, so that late news can still correct it."""

from collections.abc import Iterable
from datetime import datetime

from domain.live.closed_campaigns import closing_record
from domain.model.tables import BookedDelivery, Row
from domain.rolling.balance import is_past
from domain.rules.schedule import Schedule

# Only the cluster writes these, so an export's are ignored.
RECORD_TABLES = ("batches", "closed_campaigns", "booked_receipts", "booked_deliveries")
_RETENTION_HOURS = 168


def records(schedule: Schedule, finished: Iterable[str], cut: float) -> dict[str, list[Row]]:
    """By table: this roll's, and the earlier ones that are still recent."""
    network, tables = schedule.network, schedule.network.tables

    def is_recent(time: float | datetime) -> bool:
        return network.clock.hour(time) >= cut - _RETENTION_HOURS

    closed = [row for row in tables.closed_campaigns if row.campaign not in schedule.campaigns]
    return {
        "closed_campaigns": [
            *(row for row in closed if is_recent(row.end)),
            *(closing_record(schedule, name) for name in finished),
        ],
        "booked_receipts": [
            *(row for row in tables.booked_receipts if is_recent(row.time)),
            *(
                r
                for r in tables.receipts
                if r.quantity and is_past(max(0.0, network.clock.hour(r.time)), cut)
            ),
        ],
        "booked_deliveries": [
            *(row for row in tables.booked_deliveries if is_recent(row.delivered)),
            *(
                BookedDelivery(**vars(demand) | {"quantity": sent.quantity, "delivered": sent.hour})
                for demand in tables.demands
                for sent in schedule.deliveries.get(demand.demand, ())
                if sent.quantity > 0 and is_past(sent.hour, cut) and not network.is_bought(demand.product)
            ),
        ],
    }
