"""Corrects the initial stock, together with its age and with what recent rolls have booked to and from it."""

import math
from collections.abc import Collection
from typing import NamedTuple

from domain.live.errors import ChangeError
from domain.live.model import LiveModel
from domain.live.rows import row_edit
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import StockPoint
from domain.model.tables import Demand, Lot, PromiseCause, Receipt, SiteStock
from domain.rules.findings import figure, quantity_tolerance
from domain.rules.timing import TimedCampaign

_SECOND = 1 / 3600


class _PastFlow(NamedTuple):
    """What a campaign has added to a product's initial stock (below 0: taken from it), and when."""

    quantity: float = 0.0
    first: float = 0.0
    last: float = 0.0


def aged_lots(network: Network, product: str, site: str = "") -> list[tuple[float, float]]:
    """The part of the initial stock that is not new, as (hour of arrival, quantity), oldest first."""
    return [lot for lot in network.opening_lots(*network.point(product, site)) if lot[0] < 0]


def _set_stock(model: LiveModel, point: StockPoint, quantity: float, lots: list[tuple[float, float]]) -> None:
    network, (product, site) = model.network, point
    stored = [row for row in network.tables.lots if network.point(row.product, row.site) == point]
    wanted = [Lot(product=product, quantity=part, arrived=hour, site=site) for hour, part in lots if part > 0]
    if quantity != network.stock(product, site).initial_stock:
        stated = (row for row in network.tables.stocks if (row.product, row.site) == point)
        old = next(stated, None) if site else network.products[product]
        new = (old or SiteStock(product=product, site=site)).model_copy(update={"initial_stock": quantity})
        model.edit_row(row_edit("stocks" if site else "products", old, new))
    if stored != wanted:
        for before, after in [*((row, None) for row in stored), *((None, row) for row in wanted)]:
            model.edit_row(row_edit("lots", before, after))


def count_stock(model: LiveModel, product: str, quantity: float, site: str = "") -> None:
    """Takes a count. What is missing was the oldest, and what is found is new.

    A count also settles which receipts have come.
    """
    network, point = model.network, model.network.point(product, site)
    missing, lots = network.stock(*point).initial_stock - quantity, []
    for hour, part in aged_lots(network, *point):
        lots.append((hour, part - max(0.0, missing)))
        missing -= part
    _set_stock(model, point, quantity, lots)
    for row in network.tables.booked_receipts:
        if network.point(row.product, row.site) == point:
            model.edit_row(row_edit("booked_receipts", row, None))


def _add_stock(model: LiveModel, point: StockPoint, quantity: float, arrived: float) -> None:
    row, lots = model.network.stock(*point), aged_lots(model.network, *point)
    if row.shelf_life and arrived < 0:
        lots = sorted([*lots, (arrived, quantity)])
    _set_stock(model, point, row.initial_stock + quantity, lots)


def _remove_stock(model: LiveModel, point: StockPoint, quantity: float, arrived: float) -> float:
    """Takes back an arrival: from the lots of that age or older first. Returns what the stock lacked."""
    stock, left, lots = model.network.stock(*point).initial_stock, quantity, []
    for hour, part in sorted(
        model.network.opening_lots(*point),
        key=lambda lot: (lot[0] > arrived + _SECOND, abs(lot[0] - arrived)),
    ):
        if hour < 0:
            lots.append((hour, part - min(part, left)))
        left -= min(part, left)
    _set_stock(model, point, max(0.0, stock - quantity), sorted(lots))
    return left if left > quantity_tolerance(quantity) else 0.0


def _reopen_deliveries(
    model: LiveModel, campaign: str, point: StockPoint, quantity: float, since: float
) -> None:
    """Gives orders back what the rolls delivered to them of stock that never was: promises last."""
    network, product = model.network, point[0]
    booked = [
        row
        for row in network.tables.booked_deliveries
        if network.point(row.product, row.site) == point
        and network.clock.hour(row.delivered) >= since - _SECOND
    ]
    for row in sorted(booked, key=lambda r: (r.promised is not None, -network.clock.hour(r.delivered))):
        part, still_open = min(quantity, row.quantity), model.network.stated_demands.get(row.demand)
        if part <= quantity_tolerance(0) or (still_open and still_open.product != product):
            continue
        rest = row.model_copy(update={"quantity": row.quantity - part}) if part < row.quantity else None
        model.edit_row(row_edit("booked_deliveries", row, rest))
        demand = still_open or Demand(**row.model_dump(exclude={"delivered"}) | {"quantity": 0.0})
        model.edit_row(
            row_edit("demands", still_open, demand.model_copy(update={"quantity": demand.quantity + part}))
        )
        quantity -= part
        message = f"Campaign {campaign} has not yielded the {product} that was booked as delivered."
        cause = PromiseCause(demand=row.demand, kind="actuals", message=message, product=product)
        if row.promised is not None and cause not in model.network.tables.promise_causes:
            model.edit_row(row_edit("promise_causes", None, cause))


def take_back_receipt(model: LiveModel, booked: Receipt, quantity: float) -> float:
    """Takes a part of a booked receipt out of the stock again. Returns how much of that is used up."""
    network, born = model.network, booked.time if booked.aged_from is None else booked.aged_from
    return _remove_stock(
        model, network.point(booked.product, booked.site), quantity, network.clock.hour(born)
    )


def is_receipt_at(network: Network, row: Receipt, product: str, hour: float, site: str) -> bool:
    is_there = network.point(row.product, row.site) == network.point(product, site)
    return is_there and math.isclose(network.clock.hour(row.time), hour, abs_tol=TIME_TOLERANCE)


def reopen_receipts(model: LiveModel, product: str, hour: float, site: str = "") -> None:
    """Makes what a roll has booked at this hour an open receipt again, so that it can be corrected."""
    network = model.network
    for row in network.tables.booked_receipts:
        if is_receipt_at(network, row, product, hour, site):
            reopen_receipt(model, row)


def reopen_receipt(model: LiveModel, booked: Receipt) -> None:
    if used := take_back_receipt(model, booked, booked.quantity):
        raise ChangeError(
            f"The nightly run has booked this receipt, and the plan has used {figure(used)} of it. "
            "Give the true stock with correct_stock, and then add the receipt at its new time."
        )
    model.edit_row(row_edit("booked_receipts", booked, None))
    model.edit_row(row_edit("receipts", None, booked))


def replace_receipts(model: LiveModel, old: list[Receipt], new: Receipt) -> None:
    """Gives receipts another time and total. Those with an age or a reference keep it, and their shares."""
    rows, total = [new], sum(row.quantity for row in old)
    if total and any(row.reference or row.aged_from is not None for row in old):
        share = new.quantity / total
        rows = [row.model_copy(update={"time": new.time, "quantity": row.quantity * share}) for row in old]
    for row in old:
        model.edit_row(row_edit("receipts", row, None))
    for row in rows if new.quantity else ():
        model.edit_row(row_edit("receipts", None, row))


def _past_flows(network: Network, campaign: TimedCampaign, has_setup: bool) -> dict[StockPoint, _PastFlow]:
    flows: dict[StockPoint, _PastFlow] = {}
    for line in campaign.inputs + campaign.outputs:
        if hours := [hour for hour in campaign.stock_times(line) if hour < -TIME_TOLERANCE]:
            point, moved = (
                network.point(line.product, campaign.plant),
                len(hours) * campaign.batch_quantity(line),
            )
            moved = -moved - line.startup_loss * has_setup if line.role == "input" else moved
            flows[point] = _PastFlow(flows.get(point, _PastFlow()).quantity + moved, hours[0], hours[-1])
    return flows


def correct_opening_stock(
    model: LiveModel, before: TimedCampaign, after: TimedCampaign | None, but: Collection[str] = ()
) -> None:
    """A draw or yield that a change of a campaign moves across hour 0 must be counted once."""
    network = model.network
    may_be_linked = before.lost_products and before.name in model.campaigns  # a closed one is not in the plan
    has_setup = not may_be_linked or model.schedule.placement(before.name).run.has_setup
    was, now = (_past_flows(network, campaign, has_setup) if campaign else {} for campaign in (before, after))
    for point in (point for point in was | now if point[0] not in but):
        old, new = was.get(point, _PastFlow()), now.get(point, _PastFlow())
        if (change := new.quantity - old.quantity) > 1e-9:
            _add_stock(model, point, change, new.last if new.quantity > 0 else old.first)
        elif change < -1e-9:
            lacking = _remove_stock(model, point, -change, old.last)
            if lacking and old.quantity > 0:
                _reopen_deliveries(model, before.name, point, lacking, old.first)
