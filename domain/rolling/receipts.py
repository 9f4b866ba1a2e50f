"""Finds the receipts that an export lists as open although a roll has booked them, or is about to.

Receipts have no names, so they are matched by product, time and quantity.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from domain.live import LiveModel
from domain.live.opening_stock import take_back_receipt
from domain.live.rows import row_edit
from domain.model.errors import Problem
from domain.model.network import Groups, Network
from domain.model.tables import Receipt
from domain.rolling.balance import is_past
from domain.rolling.export import Export, export_hour
from domain.rules.findings import figure, quantity_tolerance

_MINUTE = 1 / 60


@dataclass(eq=False)
class _Entry:
    """A receipt, and how much of it is not matched yet. `hour` counts from the start before the roll."""

    row: Receipt
    hour: float
    left: float
    is_booked: bool = False  # by an earlier roll
    used: float = 0.0  # of an export's row: what was booked and is used up


_Fits = Callable[[_Entry, _Entry], bool]


@dataclass(frozen=True)
class Reconciled:
    """The export without what would count twice, that part itself, and the warnings."""

    export: Export
    used: tuple[Receipt, ...] = ()
    warnings: tuple[Problem, ...] = ()


def _same_time(listed: _Entry, known: _Entry) -> bool:
    return abs(listed.hour - known.hour) <= _MINUTE


def _same_quantity(listed: _Entry, known: _Entry) -> bool:
    return abs(listed.left - known.left) <= quantity_tolerance(known.left)


def _match(listed: list[_Entry], known: list[_Entry], fits: _Fits) -> list[tuple[_Entry, _Entry, float]]:
    candidates, pairs = Groups((entry.row.product, entry) for entry in known), []
    for entry in listed:
        for other in candidates[entry.row.product]:
            if (part := min(entry.left, other.left)) > quantity_tolerance(0) and fits(entry, other):
                entry.left, other.left = entry.left - part, other.left - part
                pairs.append((entry, other, part))
    return pairs


def _not_arrived(
    network: Network, listed: list[_Entry], cut: float, counted: set[str]
) -> list[tuple[_Entry, _Entry, float]]:
    """Each row of the export that is a receipt due before the cut, with that receipt and the quantity."""
    hour, tables = network.clock.hour, network.tables
    live = [_Entry(row, hour(row.time), row.quantity) for row in tables.receipts]
    ahead = [entry for entry in live if not is_past(max(0.0, entry.hour), cut)]
    due = [entry for entry in live if is_past(max(0.0, entry.hour), cut)]
    due += [_Entry(row, hour(row.time), row.quantity, is_booked=True) for row in tables.booked_receipts]

    def is_too_soon_to_be_new(entry: _Entry) -> bool:
        product = network.products.get(entry.row.product)
        return is_past(entry.hour, max(cut, product.purchase_lead if product else 0.0))

    def is_redated(entry: _Entry, other: _Entry) -> bool:
        # With a count of the stock nothing is counted twice, so a row that may be a new order is left alone.
        is_clear = entry.row.product not in counted or is_too_soon_to_be_new(entry)
        return is_clear and _same_quantity(entry, other)

    _match(listed, ahead, _same_time)
    pairs = _match(listed, due, _same_time)
    _match(listed, ahead, _same_quantity)
    pairs += _match(listed, due, is_redated)
    _match(listed, ahead, lambda entry, _: is_too_soon_to_be_new(entry))
    return pairs + _match(listed, due, lambda entry, _: is_too_soon_to_be_new(entry))


def reconcile_receipts(model: LiveModel, export: Export, cut: float) -> Reconciled:
    """Before the roll to `cut`, the export's time, puts off in the model what has not come by then."""
    network, counted = model.network, export.counted_products
    rows, when = export.rows("receipts", Receipt), network.clock.text
    if not rows:
        return Reconciled(export)
    listed = [_Entry(row, export_hour(network, row.time, cut), row.quantity) for row in rows]
    notes: dict[_Entry, str] = {}
    used = []
    for entry, known, quantity in _not_arrived(network, listed, cut, counted):
        notes[entry] = f"it is taken for the one due at {when(known.hour)}, which has not come"
        lacking = 0.0
        if not known.is_booked:
            rest = known.row.model_copy(update={"quantity": known.row.quantity - quantity})
            model.edit_row(row_edit("receipts", known.row, rest if rest.quantity > 0 else None))
            known.row = rest
        elif lacking := take_back_receipt(model, known.row, quantity):
            entry.used += lacking * (entry.row.product not in counted)
            used.append(Receipt(product=entry.row.product, quantity=lacking, time=0.0))
        if known.is_booked:
            notes[entry] += ", and goes out of the stock to which the roll had booked it"
        put_off = {"quantity": quantity - lacking, "time": max(cut, entry.hour)}
        model.edit_row(row_edit("receipts", None, entry.row.model_copy(update=put_off)))
    warnings = [
        export.placed(Problem(table="receipts", row=number, column="time", cause=cause))
        for number, entry in enumerate(listed, start=2)
        if (cause := _warning(network, entry, cut, notes.get(entry, "")))
    ]
    reduced = [e.row.model_copy(update={"quantity": max(0.0, e.row.quantity - e.used)}) for e in listed]
    return Reconciled(
        replace(export, tables={**export.tables, "receipts": reduced}), tuple(used), tuple(warnings)
    )


def _warning(network: Network, entry: _Entry, cut: float, note: str) -> str:
    subject = f"the receipt of {figure(entry.row.quantity)} of '{entry.row.product}'"
    if is_past(entry.hour, cut):
        parts = [f"{subject} is overdue, and counts as arriving at {network.clock.text(cut)}", note]
    elif note:
        parts = [f"{subject} is re-dated to {network.clock.text(entry.hour)}", note]
    else:
        return ""
    if entry.used:
        parts.append(f"the plan has used {figure(entry.used)} of it, which does not count again")
    if note:
        parts.append("export initial_stock in products if the stock is otherwise")
    return "; ".join(filter(None, parts))
