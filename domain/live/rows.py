"""Applies edits of table rows to a network."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from domain.live.edit import RowEdit, Table
from domain.model import tables
from domain.model.network import Network
from domain.model.tables import ROW_MODELS
from domain.model.validation import KEYS
from domain.rules.schedule import Schedule

# A schedule's indexes rest on these, so it is built anew when one of them changes.
STRUCTURE = frozenset(
    {"bom", "changeovers", "exclusions", "facilities", "families", "resource_use", "routings"}
    | {"plants", "shifts", "holidays", "lanes", "suppliers", "stores", "resources"}
)


# Columns of a stock that bear on stores, campaigns, shipments or purchase orders.
_REACHING = ("store", "frozen_until", "holding_cost", "purchase_lead")


def key_of(table: Table, row: tables.Row) -> tuple[object, ...]:
    """What names a row; all its cells where the table has no key."""
    return tuple(getattr(row, column) for column in KEYS.get(table) or vars(row))


def row_edit(table: Table, before: tables.Row | None, after: tables.Row | None) -> RowEdit:
    old, new = (
        row.model_dump(mode="json", exclude_defaults=True) if row else None for row in (before, after)
    )
    return RowEdit(table, old, new)


def has_row(network: Network, table: Table, cells: dict[str, Any]) -> bool:
    """With exactly these cells."""
    return ROW_MODELS[table].model_validate(cells) in getattr(network.tables, table)


def has_name(network: Network, table: Table, cells: dict[str, Any]) -> bool:
    """Whether some row has the key of these cells."""
    key = key_of(table, ROW_MODELS[table].model_validate(cells))
    return table in KEYS and any(key_of(table, row) == key for row in getattr(network.tables, table))


def with_rows(network: Network, edits: list[RowEdit]) -> Network:
    changed = {table: _edited(network, table, edits) for table in {edit.table for edit in edits}}
    return network.replace(**{str(table): rows for table, rows in changed.items()})


def _edited(network: Network, table: Table, edits: list[RowEdit]) -> tuple[tables.Row, ...]:
    model, key = ROW_MODELS[table], partial(key_of, table)
    groups: dict[object, list[tables.Row]] = {}
    for row in getattr(network.tables, table):
        groups.setdefault(key(row), []).append(row)
    for edit in edits:
        if edit.table == table and edit.before is not None:
            groups[key(model.model_validate(edit.before))].pop()
        if edit.table == table and edit.after is not None:
            row = model.model_validate(edit.after)
            groups.setdefault(key(row), []).append(row)
    return tuple(row for group in groups.values() for row in group)


def cells_in(edits: Iterable[RowEdit], column: str) -> list[str]:
    """The distinct values of a column in the rows that edits add or remove."""
    rows = (row for edit in edits for row in (edit.before, edit.after) if row)
    return list(dict.fromkeys(row[column] for row in rows if column in row))


def supplies_in(edits: Sequence[RowEdit]) -> list[str]:
    """The shipments and purchase orders that edits fix, free or report on."""
    return cells_in(edits, "shipment") + cells_in(edits, "purchase")


def changes_structure(edits: Iterable[RowEdit]) -> bool:
    """Whether the schedule must be built anew."""
    return any(edit.table in STRUCTURE or _reaches_beyond_its_stock(edit) for edit in edits)


def paused_facilities(edits: Iterable[RowEdit]) -> set[str]:
    """Those whose closed time the edits change."""
    return {row["facility"] for e in edits for row in (e.before, e.after) if row and row.get("pauses")}


def _reaches_beyond_its_stock(edit: RowEdit) -> bool:
    if edit.table not in ("products", "stocks"):
        return False
    if not (edit.before and edit.after):
        return True
    return any(edit.before.get(column) != edit.after.get(column) for column in _REACHING)


def mark_stale(schedule: Schedule, edits: list[RowEdit]) -> None:
    """Tells a schedule which of its parts the edits reach."""
    for product in cells_in(edits, "product"):
        schedule.touch_product(product)
    for facility in cells_in(edits, "facility"):
        schedule.touch_facility(facility)
