"""Forecast consumption: orders use up the forecasts of their product and site, backwards first."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import StockPoint
from domain.model.tables import Demand

if TYPE_CHECKING:
    from domain.model.stock_indexes import StockIndexes


class Consumption(NamedTuple):
    """The part of a forecast that an order takes the place of."""

    order: str
    forecast: str
    quantity: float


def consumption(network: "StockIndexes") -> list[Consumption]:
    if (window := network.settings.forecast_window) is None:
        return []
    by_point: dict[StockPoint, list[Demand]] = {}
    for row in sorted(network.tables.demands, key=lambda row: (network.due(row), row.demand)):
        by_point.setdefault(network.point(row.product, row.site), []).append(row)
    return [used for demands in by_point.values() for used in _consume(network, demands, window)]


def _consume(network: "StockIndexes", demands: list[Demand], window: float) -> Iterator[Consumption]:
    forecasts = [row for row in demands if row.kind == "forecast"]
    dues, left = [network.due(row) for row in forecasts], [row.quantity for row in forecasts]
    for order in (row for row in demands if row.kind == "order"):
        due, wanted = network.due(order), order.quantity
        first = bisect_left(dues, due - window - TIME_TOLERANCE)
        later, last = (bisect_right(dues, hour + TIME_TOLERANCE) for hour in (due, due + window))
        for at in (*reversed(range(first, later)), *range(later, last)):
            if taken := min(wanted, left[at]):
                wanted, left[at] = wanted - taken, left[at] - taken
                yield Consumption(order.demand, forecasts[at].demand, taken)


def net_demands(stated: dict[str, Demand], consumed: Iterable[Consumption]) -> dict[str, Demand]:
    """A forecast that is used up stays, with a quantity of 0."""
    left: dict[str, float] = {}
    for _, forecast, quantity in consumed:
        left[forecast] = left.get(forecast, stated[forecast].quantity) - quantity
    return stated | {name: stated[name].model_copy(update={"quantity": net}) for name, net in left.items()}
