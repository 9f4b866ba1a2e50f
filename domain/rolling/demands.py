"""The demands that are open at the new start, and the forecasts that orders have used up for good."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from domain.live import LiveModel
from domain.model.network import Groups, Network
from domain.model.tables import ConsumedForecast, Demand
from domain.rolling.balance import is_past
from domain.rules.findings import quantity_tolerance


class OpenDemands(NamedTuple):
    """The rows of the rolled table, the demands that their deadline ends, and what has left the forecasts."""

    rows: list[Demand]
    lost: list[str]
    consumed: list[ConsumedForecast]


def open_demands(model: LiveModel, cut: float) -> OpenDemands:
    """A forecast keeps its net quantity and the part that open orders use up, so it nets as it did."""
    network, left, lost = model.network, {}, []
    for name, demand in network.demands.items():
        rest = demand.quantity - sum(q for hour, q in model.deliveries.get(name, ()) if is_past(hour, cut))
        if rest <= quantity_tolerance(demand.quantity) and is_past(network.due(demand), cut):
            continue
        if demand.deadline is not None and is_past(network.clock.hour(demand.deadline), cut):
            lost.append(name)
        else:
            left[name] = max(0.0, rest)
    gone = {
        (name, ""): demand.quantity - left.get(name, 0.0)
        for name, demand in network.demands.items()
        if demand.kind == "forecast" and network.settings.forecast_window is not None
    }
    unmatched = left.copy()
    for order, forecast, quantity in network.consumption:
        if still_open := min(quantity, unmatched.get(order, 0.0)):
            unmatched[order] -= still_open
            left[forecast] = left.get(forecast, 0.0) + still_open
        gone[forecast, order] = quantity - still_open
    stated = network.stated_demands
    return OpenDemands(
        [row.model_copy(update={"quantity": left[name]}) for name, row in stated.items() if name in left],
        lost,
        [
            ConsumedForecast(forecast=forecast, order=order, quantity=quantity, due=stated[forecast].due)
            for (forecast, order), quantity in gone.items()
            if quantity > quantity_tolerance(0)
        ],
    )


def without_consumed(
    rolled: Network, exported: Sequence[Demand]
) -> tuple[list[Demand], list[ConsumedForecast]]:
    """An export's demands, less what the rolls have taken off its forecasts; and the records that still hold.

    A forecast that is exported below its first quantity is taken to be reduced by the ERP. An order that is
    exported again has not been delivered, and uses up its forecast anew.
    """
    rows, held = {row.demand: row for row in exported}, []

    def quantity(demands: dict[str, Demand], name: str) -> float:
        return demands[name].quantity if name in demands else 0.0

    returned = defaultdict(float, {n: quantity(rows, n) - quantity(rolled.stated_demands, n) for n in rows})
    reduced = {}
    for name, records in Groups((row.forecast, row) for row in rolled.tables.consumed_forecasts).items():
        first = quantity(rolled.stated_demands, name) + sum(record.quantity for record in records)
        if quantity(rows, name) < first - quantity_tolerance(first):
            continue
        for record in records:
            back = min(record.quantity, max(0.0, returned[record.order]))
            returned[record.order] -= back
            if back < record.quantity:
                held.append(record.model_copy(update={"quantity": record.quantity - back}))
        reduced[name] = max(0.0, rows[name].quantity - sum(r.quantity for r in held if r.forecast == name))
    return [
        row.model_copy(update={"quantity": reduced[row.demand]}) if row.demand in reduced else row
        for row in exported
    ], held
