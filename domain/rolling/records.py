"""What a roll takes to have happened is kept for a week, so that late news can still correct it."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from domain.live.closed_campaigns import closing_record
from domain.model.network import Groups
from domain.model.tables import BookedDelivery, ConsumedForecast, PromiseCause, Receipt, Row
from domain.promising.status import promise_statuses
from domain.rolling.balance import is_past
from domain.rules.schedule import Schedule

_RETENTION_HOURS = 168


def records(
    schedule: Schedule,
    cut: float,
    finished: Iterable[str],
    receipts: Iterable[Receipt],
    consumed: Iterable[ConsumedForecast],
) -> dict[str, list[Row]]:
    """By table: this roll's, and the earlier ones that are still recent. `receipts` are those it books."""
    network, tables = schedule.network, schedule.network.tables

    def is_recent(time: float | datetime) -> bool:
        return network.clock.hour(time) >= cut - _RETENTION_HOURS

    closed = [row for row in tables.closed_campaigns if row.campaign not in schedule.campaigns]
    unreleased = {row.reference for row in tables.receipts if row.source == "campaign"}
    window = network.settings.forecast_window or 0.0
    return {
        "closed_campaigns": [
            *(row for row in closed if is_recent(row.end) or row.campaign in unreleased),
            *(closing_record(schedule, name) for name in finished),
        ],
        "booked_receipts": [
            *(row for row in tables.booked_receipts if is_recent(row.time)),
            *(row for row in receipts if row.quantity),
        ],
        "consumed_forecasts": [
            *(
                row
                for row in tables.consumed_forecasts
                if row.forecast in network.demands or is_recent(network.clock.hour(row.due) + window)
            ),
            *consumed,
        ],
        "promise_causes": list(_causes(schedule)),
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


def _causes(schedule: Schedule) -> Iterator[PromiseCause]:
    """For each promise that is not kept, the events that were first found to have broken it."""
    stored = Groups((row.demand, row) for row in schedule.network.tables.promise_causes)
    for status in promise_statuses(schedule):
        if not status.kept:
            yield from stored[status.demand] or (
                PromiseCause(
                    demand=status.demand, kind=r.kind, message=r.message, product=r.product, plants=r.plants
                )
                for r in status.reasons
                if r.kind in ("actuals", "downtime", "expired", "material")
            )
