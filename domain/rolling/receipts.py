"""Finds the receipts that an export lists as open although a roll has booked them, or is about to."""

from dataclasses import dataclass, replace

from domain.live import LiveModel
from domain.live.opening_stock import take_back_receipt
from domain.live.rows import row_edit
from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.sites import StockPoint, stock_label
from domain.model.tables import FixedShipment, Receipt
from domain.rolling.balance import is_past
from domain.rolling.export import Export, export_hour
from domain.rolling.open_receipts import with_supplies_as_receipts
from domain.rolling.receipt_matching import (
    Expected,
    Match,
    expected,
    match,
    same_name,
    same_quantity,
    same_time,
)
from domain.rolling.under_way import committed_supplies, receipts_of
from domain.rules.findings import figure


@dataclass(frozen=True)
class Reconciled:
    """The export without what would count twice, that part itself, and the warnings."""

    export: Export
    used: tuple[Receipt, ...] = ()
    warnings: tuple[Problem, ...] = ()


@dataclass
class _Remark:
    """What is to be said of one of the export's rows."""

    note: str = ""
    used: float = 0.0  # what was booked and is used up


def _not_arrived(
    network: Network, listed: list[Expected], known: list[Expected], cut: float, counted: set[StockPoint]
) -> list[Match]:
    """Each row of the export that is a receipt due before the cut, with that receipt and the quantity."""
    ahead = [entry for entry in known if not is_past(max(0.0, entry.hour), cut)]
    due = [entry for entry in known if is_past(max(0.0, entry.hour), cut)]

    def is_too_soon_to_be_new(entry: Expected, other: Expected) -> bool:
        soonest = _soonest_new(network, *network.point(entry.row.product, entry.row.site))
        return other.row.source != "campaign" and is_past(entry.hour, max(cut, soonest))

    def is_redated(entry: Expected, other: Expected) -> bool:
        # With a count of the stock nothing is counted twice, so a row that may be a new order is left alone.
        is_counted = network.point(entry.row.product, entry.row.site) in counted
        is_clear = not is_counted or is_too_soon_to_be_new(entry, other)
        return is_clear and other.row.source != "campaign" and same_quantity(entry, other)

    pairs = []
    for is_ahead, is_due in (
        (same_name, same_name),
        (same_time, same_time),
        (same_quantity, is_redated),
        (is_too_soon_to_be_new, is_too_soon_to_be_new),
    ):
        match(network, listed, ahead, is_ahead)
        pairs += match(network, listed, due, is_due)
    return pairs


def _soonest_new(network: Network, product: str, site: str) -> float:
    """When a purchase or a shipment that the plan does not know could arrive."""
    hours = [network.earliest_arrival(offer) for offer in network.offers(product, site)]
    return min(hours + [lane.time for lane in network.lanes_to[product, site]], default=0.0)


def reconcile_receipts(model: LiveModel, export: Export, cut: float) -> Reconciled:
    """Before the roll to `cut`, the export's time, puts off in the model what has not come by then."""
    network, schedule = model.network, model.schedule
    export = with_supplies_as_receipts(network, export, cut)
    rows, counted = export.rows("receipts", Receipt), export.counted_stocks(network)
    if not rows:
        return Reconciled(export)
    listed = [Expected([row], export_hour(network, row.time, cut), row.quantity) for row in rows]
    planned = {name: receipts_of(schedule, name) for name in committed_supplies(schedule, cut)}
    supplies = expected(network, (row for group in planned.values() for row in group))
    booked = expected(network, network.tables.booked_receipts)
    known = expected(network, network.tables.receipts) + supplies + booked
    remarks, used = {entry: _Remark() for entry in listed}, []
    for entry, due, quantity in _not_arrived(network, listed, known, cut, counted):
        remark = remarks[entry]
        remark.note = f"it is taken for the one due at {network.clock.text(due.hour)}, which has not come"
        if due in supplies and due.row.reference in planned:
            _make_receipts(model, due.row.reference, planned.pop(due.row.reference))
        before = [*due.rows]
        parts = due.split_off(quantity)
        if due in booked:
            remark.note += ", and goes out of the stock to which the roll had booked it"
        else:
            for old, new in (pair for pair in zip(before, due.rows, strict=True) if pair[0] != pair[1]):
                model.edit_row(row_edit("receipts", old, new if new.quantity > 0 else None))
        for part in parts:
            if lacking := due in booked and take_back_receipt(model, part, part.quantity):
                remark.used += lacking * (network.point(part.product, part.site) not in counted)
                used.append(part.model_copy(update={"quantity": lacking, "time": 0.0, "aged_from": None}))
            put_off = {"quantity": part.quantity - lacking, "time": max(cut, entry.hour)}
            model.edit_row(row_edit("receipts", None, part.model_copy(update=put_off)))
    warnings = [
        export.placed(Problem(table="receipts", row=number, column="time", cause=cause))
        for number, entry in enumerate(listed, start=2)
        if (cause := _warning(network, entry, cut, remarks[entry]))
    ]
    reduced = [
        e.row.model_copy(update={"quantity": max(0.0, e.row.quantity - remarks[e].used)}) for e in listed
    ]
    return Reconciled(
        replace(export, tables={**export.tables, "receipts": reduced}), tuple(used), tuple(warnings)
    )


def _make_receipts(model: LiveModel, name: str, receipts: list[Receipt]) -> None:
    """Lets receipts bring what a purchase order or a shipment was to. The shipment still leaves its site."""
    network = model.network
    if shipment := model.schedule.shipments.get(name):
        cells = {"shipment": name, "lane": shipment.lane.lane, "quantity": shipment.quantity}
        empty = FixedShipment.model_validate(cells | {"departure": shipment.departure, "received": 0.0})
        model.edit_row(row_edit("fixed_shipments", network.fixed_shipment_rows.get(name), empty))
    else:
        model.put_supply(name, None)
        for firm in (row for row in network.tables.fixed_purchases if row.purchase == name):
            model.edit_row(row_edit("fixed_purchases", firm, None))
    for row in receipts:
        model.edit_row(row_edit("receipts", None, row))


def _warning(network: Network, entry: Expected, cut: float, remark: _Remark) -> str:
    row, note = entry.row, remark.note
    stock = stock_label(f"'{row.product}'", network.site(row.product, row.site))
    subject = f"the receipt of {figure(row.quantity)} of {stock}"
    if is_past(entry.hour, cut):
        parts = [f"{subject} is overdue, and counts as arriving at {network.clock.text(cut)}", note]
    elif note:
        parts = [f"{subject} is re-dated to {network.clock.text(entry.hour)}", note]
    else:
        return ""
    if remark.used:
        parts.append(f"the plan has used {figure(remark.used)} of it, which does not count again")
    if note:
        table = "stocks" if row.product in network.sited else "products"
        parts.append(f"export initial_stock in {table} if the stock is otherwise")
    return "; ".join(filter(None, parts))
