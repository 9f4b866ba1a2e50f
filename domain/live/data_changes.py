"""Carries out a change of the network's data. It stands even if it breaks the plan."""

from typing import Any

from msgspec import UNSET
from msgspec.structs import asdict

from domain.live.breakdowns import change_downtime, interrupts_work
from domain.live.changes import (
    AddDemand,
    AddDowntime,
    CancelDemand,
    ChangeDemand,
    CorrectReceipt,
    CorrectStock,
    DataChange,
    RemoveDowntime,
)
from domain.live.errors import ChangeError, hour_of, require_known, require_site, valid_row
from domain.live.model import LiveModel
from domain.live.opening_stock import count_stock, is_receipt_at, reopen_receipts, replace_receipts
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand, Downtime, Product, Receipt
from domain.rules.findings import figure

_TIMES = ("start", "end", "due", "deadline", "time", "new_time")
_REPEAT_HOURS = {"daily": 24, "weekly": 168}


def change_data(model: LiveModel, change: DataChange) -> None:
    network = model.network
    given = {field: value for field, value in asdict(change).items() if value is not UNSET}
    hours = {field: hour_of(network, field, given[field]) for field in _TIMES if given.get(field) is not None}
    if "product" in given:
        require_known("product", given["product"], network.products)
        require_site(network, given["product"], given.get("site", ""))
    match change:
        case AddDowntime() | RemoveDowntime():
            require_known("facility", change.facility, network.facilities)
            if isinstance(change, AddDowntime):
                change_downtime(model, None, _new_downtime(model, given, hours))
            else:
                change_downtime(model, _find_downtime(network, change.facility, hours), None)
        case AddDemand() | ChangeDemand():
            _put_demand(model, change, given)
        case CancelDemand():
            require_known("demand", change.demand, network.demands)
            model.deliver(change.demand, ())
            model.edit_row(row_edit("demands", network.stated_demands[change.demand], None))
        case CorrectStock():
            counted = valid_row(Product, {"product": change.product, "initial_stock": change.quantity})
            count_stock(model, change.product, counted.initial_stock, change.site)
        case CorrectReceipt():
            _correct_receipt(model, change, hours["time"])


def _new_downtime(model: LiveModel, given: dict[str, Any], hours: dict[str, float]) -> Downtime:
    network, start, end = model.network, hours["start"], hours["end"]
    row = valid_row(Downtime, given | {"pauses": bool(given["pauses"])})
    if end <= start:
        raise ChangeError(f"The downtime ends at hour {figure(end)}, not after its start at {figure(start)}.")
    if row.family and row.overtime_cost:
        raise ChangeError("A downtime takes a family or an overtime_cost, not both.")
    if row.pauses and (row.family or row.overtime_cost):
        raise ChangeError("A downtime that pauses has no family or overtime_cost.")
    if row.repeat and end - start > _REPEAT_HOURS[row.repeat]:
        raise ChangeError(f"A {row.repeat} downtime lasts at most {_REPEAT_HOURS[row.repeat]} hours.")
    if not network.clock.spans(row.start, row.end, row.repeat):
        raise ChangeError(f"The downtime lies outside the plan, hours 0 to {figure(network.horizon)}.")
    if given["pauses"] is None and interrupts_work(model.schedule, row):
        return row.model_copy(update={"pauses": True})
    return row


def _find_downtime(network: Network, facility: str, hours: dict[str, float]) -> Downtime:
    for row in reversed(network.tables.downtimes):
        if row.facility == facility and all(
            abs(network.clock.hour(getattr(row, field)) - hour) <= TIME_TOLERANCE
            for field, hour in hours.items()
        ):
            return row
    span = " to ".join(figure(hour) for hour in hours.values())
    raise ChangeError(f"Facility {facility!r} has no downtime from hour {span}.")


def _put_demand(model: LiveModel, change: AddDemand | ChangeDemand, given: dict[str, Any]) -> None:
    network = model.network
    old = network.stated_demands.get(change.demand)
    if isinstance(change, ChangeDemand):
        require_known("demand", change.demand, network.demands)
    elif old:
        raise ChangeError(f"There is already a demand called {change.demand!r}.")
    new = valid_row(Demand, (old.model_dump() if old else {}) | given)
    if "site" in given:
        require_site(network, new.product, new.site)
    if new.min_life > (life := network.products[new.product].shelf_life) > 0 and "min_life" in given:
        raise ChangeError(
            f"min_life is {new.min_life!r}, but {new.product!r} keeps only {figure(life)} hours."
        )
    if new.deadline is not None and network.clock.hour(new.deadline) < network.due(new):
        raise ChangeError(f"The deadline of demand {change.demand!r} is before its due time.")
    if new != old:
        model.edit_row(row_edit("demands", old, new))


def _correct_receipt(model: LiveModel, change: CorrectReceipt, hour: float) -> None:
    reopen_receipts(model, change.product, hour, change.site)
    network = model.network
    old = [
        row
        for row in network.tables.receipts
        if is_receipt_at(network, row, change.product, hour, change.site)
    ]
    if not old and (not change.quantity or change.new_time is not None):
        raise ChangeError(f"Product {change.product!r} has no receipt at hour {figure(hour)}.")
    quantity = sum(row.quantity for row in old) if change.quantity is None else change.quantity
    time = change.time if change.new_time is None else change.new_time
    new = valid_row(
        Receipt, {"product": change.product, "quantity": quantity, "time": time, "site": change.site}
    )
    replace_receipts(model, old, new)
