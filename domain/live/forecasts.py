"""An order may take what a forecast was to get, since that is what a forecast is for."""

from domain.live.allocation import Allocation
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.promising.available_to_promise import SpareStock
from domain.rules.findings import quantity_tolerance


def release_forecasts(model: LiveModel, product: str, site: str, due: float) -> Allocation:
    """Takes their deliveries out of the plan. With a `forecast_window`, only those within it."""
    network, window = model.network, model.network.settings.forecast_window
    released = {
        row.demand: model.deliveries[row.demand]
        for row in network.demands_at[product, site]
        if row.kind == "forecast"
        and row.demand in model.deliveries
        and (window is None or abs(network.due(row) - due) <= window + TIME_TOLERANCE)
    }
    for name in released:
        model.deliver(name, ())
    return released


def restore_forecasts(model: LiveModel, product: str, site: str, released: Allocation) -> None:
    """Gives them back what an order has left. Unless forecasts are netted, each shrinks by what it took."""
    network, is_netted = model.network, model.network.settings.forecast_window is not None
    for forecast in (row for row in network.demands_at[product, site] if row.kind == "forecast"):
        name, wanted, taken = forecast.demand, forecast.quantity, 0.0
        planned = released.get(name) or model.deliveries.get(name, ())
        if name not in released and sum(q for _, q in planned) <= wanted + quantity_tolerance(wanted):
            continue
        model.deliver(name, ())
        for hour, quantity in planned:
            part = min(quantity, wanted) if is_netted else quantity
            left = min(part, SpareStock(model.schedule, product, {}, site, forecast.min_life).at(hour))
            left = part if part - left <= quantity_tolerance(0) / 4 else left
            wanted, taken = wanted - left, taken + quantity - left
            if left > 0:
                model.deliver(name, (*model.deliveries.get(name, ()), (hour, left)))
        if is_netted and forecast.complete and wanted > quantity_tolerance(forecast.quantity):
            model.deliver(name, ())
        elif taken and not is_netted:
            smaller = forecast.model_copy(update={"quantity": max(0.0, forecast.quantity - taken)})
            model.edit_row(row_edit("demands", forecast, smaller))
