"""A network as CSV files, as a zip of them, and as a workbook with a note on each column."""

import io
from collections.abc import Collection, Iterator
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.tables import CLUSTER_TABLES, ROW_MODELS, USER_COLUMNS, Row, Settings, Tables
from gateway.files import notes
from gateway.files.csv_text import csv_text
from gateway.files.layouts import NETWORK
from gateway.files.reading.conventions import READING_KEYS
from gateway.files.reading.numbers import number_readings
from gateway.files.reading.sources import ABOUT
from gateway.files.rows import fields_by_column
from gateway.files.xlsx import LineStyle, SheetColumn, WorkbookWriter
from gateway.reports.annotations import user_column_names

# The cluster fills these in, so a template leaves them out.
CLUSTER_COLUMNS = ("as_run_of", "promised", "aged_from", "source")
_TEXT_KINDS = ("name", "names", "weekdays", "time_of_day", "label")


def csv_files(network: Network) -> dict[str, str]:
    settings = network.settings.model_dump(exclude_defaults=True)
    files = {"settings.csv": csv_text(("key", "value"), settings.items())}
    for table, columns, rows in _tables(network):
        files[f"{table}.csv"] = csv_text(columns, rows)
    return files


def zip_file(network: Network) -> bytes:
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED) as archive:
        for name, text in csv_files(network).items():
            archive.writestr(name, text)
    return buffer.getvalue()


def workbook(network: Network, *, template: bool = False) -> bytes:
    """A template has every column and setting, and a sheet that explains it."""
    book = WorkbookWriter()
    if template:
        book.lines(ABOUT, _introduction())
    settings = network.settings.model_dump(exclude_defaults=True)
    keys = [*Settings.model_fields, *READING_KEYS] if template else list(settings)
    book.table(
        "settings",
        _columns("settings", NETWORK["settings"]),
        [(key, settings.get(key), notes.SETTINGS[key]) for key in keys],
    )
    for table, columns, rows in _tables(network, every_column=template):
        book.table(table, _columns(table, columns), ([_cell(value) for value in row] for row in rows))
    if not book.complete:
        raise InputError("a text of this network is longer than a workbook's cell can hold")
    return book.content()


def _tables(
    network: Network, *, every_column: bool = False
) -> Iterator[tuple[str, Collection[str], list[list[object]]]]:
    """Unless asked for, a column that holds only its default is left out."""
    for table, model in ROW_MODELS.items():
        rows = getattr(network.tables, table)
        if rows or Tables.model_fields[table].is_required():
            fields = fields_by_column(model)
            used = {name for name in fields.values() if _is_used(model, name, rows)}
            columns = {
                column: name
                for column, name in fields.items()
                if name in used or (every_column and column not in CLUSTER_COLUMNS)
            }
            cells = [[getattr(row, n) if n in used else None for n in columns.values()] for row in rows]
            own = user_column_names(rows) if USER_COLUMNS in model.model_fields else []
            for row, written in zip(rows, cells, strict=True) if own else ():
                written += map(dict(row.user_columns).get, own)
            yield table, [*columns, *own], cells


def _is_used(model: type[Row], name: str, rows: tuple[Row, ...]) -> bool:
    field = model.model_fields[name]
    return field.is_required() or any(getattr(row, name) != field.default for row in rows)


def _columns(table: str, names: Collection[str]) -> list[SheetColumn]:
    kinds = NETWORK[table]
    return [
        SheetColumn(n, notes.note_on(table, n), "text" if kinds.get(n, "label") in _TEXT_KINDS else "plain")
        for n in names
    ]


def _cell(value: Any) -> object:
    """A list of numbers is text, in which 1.234 would have two readings. 1.2340 has one."""
    if not (isinstance(value, tuple) and value and isinstance(value[0], float)):
        return value
    texts = (repr(number).removesuffix(".0") for number in value)
    settled = (f"{text}0" if "." in text and len(number_readings(text)) > 1 else text for text in texts)
    return value[0] if len(value) == 1 else "|".join(settled)


def _introduction() -> Iterator[tuple[str, LineStyle]]:
    yield "A Chainplan network", "title"
    yield from ((line, "plain") for line in notes.INTRODUCTION)
    for heading, required in (("Required sheets", True), ("Optional sheets: delete those not needed", False)):
        yield "", "plain"
        yield heading, "heading"
        for table, field in Tables.model_fields.items():
            if field.is_required() == required and table not in CLUSTER_TABLES:
                yield f"{table}: {notes.TABLES[table]}", "plain"
