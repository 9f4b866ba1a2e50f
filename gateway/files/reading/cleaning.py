"""Brings the cells of all tables into the form of a clean CSV file."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from domain.model.network import Network
from domain.model.validation import KEYS
from gateway.files.layouts import SETTINGS, Kind, Layout
from gateway.files.reading.findings import ReadingProblems
from gateway.files.reading.grids import BrokenCell, Cell, MergedCell, Record, error_cell, plain_text
from gateway.files.reading.headers import FoundTable
from gateway.files.reading.names import Names, named_in
from gateway.files.reading.values import NUMBERS, Values, label
from gateway.files.reading.words import TICKS, plain_name, squashed

_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!)")
_WORKING_DAYS = re.compile(r"(?<![a-z])(?:(?:work|working|business) ?days?|wd)$", re.IGNORECASE)
_WEEKS = re.compile(r"\d ?w(?:ks?|eeks?)?\b", re.IGNORECASE)


class Unreadable(str):
    """A cell's text, with the cause for which it cannot be read."""

    cause: str

    @classmethod
    def of(cls, cell: Cell, cause: str) -> "Unreadable":
        unreadable = cls(plain_text(cell) or "?")
        unreadable.cause = cause
        return unreadable


@dataclass
class _CellColumn:
    """In the settings, each value is a column of its own."""

    table: FoundTable
    name: str
    kind: Kind
    place: int
    rows: list[Record]

    @cached_property
    def cells(self) -> Collection[Cell]:
        """Each once, in the order of the rows."""
        return dict.fromkeys(cells[self.place] for _, cells in self.rows)

    @property
    def subject(self) -> str:
        return named_in(self.table.name, self.name)

    @property
    def is_key(self) -> bool:
        return KEYS.get(self.table.name) == (self.name,)


def clean(
    tables: Collection[FoundTable],
    layouts: Mapping[str, Layout],
    settings: Mapping[str, str],
    network: Network | None,
    findings: ReadingProblems,
) -> None:
    """Leaves text in every cell."""
    names = Names(network, has_families=any(table.name == "families" and table.rows for table in tables))
    for table in tables:
        _settle_working_days(table)
        _warn_of_ticks(table, findings)
    columns = [list(_columns(table, layouts[table.name])) for table in tables]
    for column in (column for group in columns for column in group):
        _observe_names(column, names, findings)
    for table, group in zip(tables, columns, strict=True):
        values = Values(settings, comma_separated=table.grid.separator == ",")
        for column in group:
            values.observe(column.kind, column.cells)
        for column in group:
            _rewrite(column, names, values, findings)
        findings.warnings += map(table.problem, values.remarks)


def _settle_working_days(table: FoundTable) -> None:
    """A supplier's days are working days only with a calendar, and a week of those has not seven."""
    if table.name != "suppliers" or "lead_time" not in table.columns:
        return
    place = table.columns.index("lead_time")
    for _, cells in table.rows:
        text = plain_text(cells[place])
        has_calendar = dict(zip(table.columns, cells, strict=True)).get("calendar", "") != ""
        if _WORKING_DAYS.search(text):
            cause = f"'{text}' needs a calendar in this row, whose shifts tell the working days"
            cells[place] = _WORKING_DAYS.sub("d", text) if has_calendar else BrokenCell(text, cause)
        elif has_calendar and _WEEKS.search(text):
            cause = f"with a calendar only working days count, so give '{text}' in those, such as 5d"
            cells[place] = BrokenCell(text, cause)


def _warn_of_ticks(table: FoundTable, findings: ReadingProblems) -> None:
    """Whoever ticks the routings that can pause means no by a blank, which is yes in this one switch."""
    if table.name == "routings" and "can_pause" in table.columns:
        place = table.columns.index("can_pause")
        marks = {plain_text(cells[place]).lower() for _, cells in table.rows}
        if "" in marks and len(marks) > 1 and marks <= {"", *TICKS}:
            cause = "a blank cell is yes too; write no for the routings that cannot pause"
            findings.warnings.append(table.problem(cause, table.header_row, "can_pause"))


def _columns(table: FoundTable, layout: Layout) -> Iterator[_CellColumn]:
    for place, name in enumerate(table.columns):
        if table.name == "settings" and name == "value" and "key" in table.columns:
            yield from _settings(table, place)
        else:
            yield _CellColumn(table, name, layout.get(name, "label"), place, table.rows)


def _settings(table: FoundTable, place: int) -> Iterator[_CellColumn]:
    keys, key_place = {squashed(key): key for key in SETTINGS}, table.columns.index("key")
    for number, cells in table.rows:
        text = plain_text(cells[key_place])
        key = cells[key_place] = keys.get(squashed(text)) or plain_name(text)
        yield _CellColumn(table, "value", SETTINGS.get(key, "text"), place, [(number, cells)])


def _observe_names(column: _CellColumn, names: Names, findings: ReadingProblems) -> None:
    if column.kind in ("names", "durations", "weekdays"):
        lists = (plain_text(cells[column.place]) for _, cells in column.rows)
        findings.spend(sum(text.count("|") for text in lists), "cells", column.table.grid.file)
    if column.kind in ("name", "names"):
        names.observe(column.subject, column.cells)
        if column.is_key:
            names.observe_key(column.name, column.cells)


def _rewrite(column: _CellColumn, names: Names, values: Values, findings: ReadingProblems) -> None:
    texts = {cell: _text(column, cell, names, values) for cell in column.cells}
    changed = {cell: text for cell, text in texts.items() if text != cell or isinstance(text, Unreadable)}
    if column.kind in ("name", "names"):
        _warn_of_added_zeros(column, changed, findings)
    for _, cells in column.rows if changed else ():
        cell = cells[column.place]
        cells[column.place] = changed.get(cell, cell)


def _warn_of_added_zeros(column: _CellColumn, changed: Mapping[Cell, str], findings: ReadingProblems) -> None:
    for cell, text in changed.items():
        if isinstance(cell, float) and text.isdecimal() and text != f"{cell:.15g}":
            number = next(number for number, cells in column.rows if cells[column.place] == cell)
            cause = f"codes stored as numbers are matched to those with zeros: {plain_text(cell)} is '{text}'"
            findings.warnings.append(column.table.problem(cause, number, column.name))
            return


def _text(column: _CellColumn, cell: Cell, names: Names, values: Values) -> str:
    if cell == "":
        return ""
    if isinstance(cell, MergedCell):
        if column.kind in NUMBERS:
            cause = "merged with the cell above, so it may be a total or hold for each row; unmerge them"
            return Unreadable.of(cell, cause)
        cell = cell.top
    if column.kind == "label":
        return label(cell)
    if isinstance(cell, str) and cell.startswith("#") and _ERROR.fullmatch(cell):
        cell = error_cell(cell)
    if isinstance(cell, BrokenCell):
        return Unreadable.of(cell, cell.cause)
    try:
        if column.kind in ("name", "names"):
            siblings = column.cells if column.is_key else ()
            return names.read(column.subject, cell, listed=column.kind == "names", siblings=siblings)
        return values.read(column.kind, cell)
    except ValueError as error:
        return Unreadable.of(cell, str(error))
