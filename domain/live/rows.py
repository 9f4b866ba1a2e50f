"""Applies edits of table rows to a network."""

from collections.abc import Iterable
from typing import Any

from domain import tables
from domain.checker.schedule import Schedule
from domain.live.edit import RowEdit, Table
from domain.network import Network

# The row's model, and the column that names a row where the table has one.
_LAYOUT: dict[Table, tuple[type[tables.Row], str | None]] = {
    "demands": (tables.Demand, "demand"),
    "downtimes": (tables.Downtime, None),
    "fixed": (tables.FixedCampaign, "campaign"),
    "products": (tables.Product, "product"),
    "receipts": (tables.Receipt, None),
}


def row_edit(table: Table, before: tables.Row | None, after: tables.Row | None) -> RowEdit:
    old, new = (
        row.model_dump(mode="json", exclude_defaults=True) if row else None for row in (before, after)
    )
    return RowEdit(table, old, new)


def has_row(network: Network, table: Table, cells: dict[str, Any]) -> bool:
    return _LAYOUT[table][0].model_validate(cells) in getattr(network.tables, table)


def has_name(network: Network, table: Table, cells: dict[str, Any]) -> bool:
    column = _LAYOUT[table][1]
    return column is not None and cells[column] in getattr(network, table)


def with_rows(network: Network, edits: list[RowEdit]) -> Network:
    changed = {table: _edited(network, table, edits) for table in {edit.table for edit in edits}}
    return network.replace(**{str(table): rows for table, rows in changed.items()})


def _edited(network: Network, table: Table, edits: list[RowEdit]) -> tuple[tables.Row, ...]:
    model, column = _LAYOUT[table]

    def key(row: tables.Row) -> object:
        return getattr(row, column) if column else tuple(vars(row).values())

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


def mark_stale(schedule: Schedule, edits: list[RowEdit]) -> None:
    for product in cells_in(edits, "product"):
        schedule.touch_product(product)
    for facility in cells_in(edits, "facility"):
        schedule.touch_facility(facility)
