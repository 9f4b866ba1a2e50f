"""Saves tables as planners' tools do, without any of the product's own writers."""

import csv
import io
import tracemalloc
from datetime import datetime
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pytest

from domain.model.errors import InputError
from gateway.files import read_network
from tests.folders import NETWORK

DURATIONS = {"cycle_time", "flow_time", "setup_time", "cleanup_time", "transfer_time", "purchase_lead"}


def read(path):
    """The tables, and the warnings as text."""
    warnings = []
    return read_network(path, warnings.append).tables, [str(warning) for warning in warnings]


def errors_of(path):
    with pytest.raises(InputError) as raised:
        read(path)
    return [str(problem) for problem in raised.value.problems]


def errors_and_peak_bytes(path):
    tracemalloc.start()
    try:
        return errors_of(path), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def typed(text):
    for parse in (float, datetime.fromisoformat):
        try:
            return parse(text)
        except ValueError:
            pass
    return text or None


def rows_of(text):
    """With numbers and dates as such, as a spreadsheet opens them."""
    return [[typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def tables_in(folder):
    return {file.stem: rows_of(file.read_text("utf-8")) for file in folder.glob("*.csv")}


def book_of(tables=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (tables or {name: rows_of(text) for name, text in NETWORK.items()}).items():
        add_sheet(book, name, rows)
    return book


def add_sheet(book, name, rows):
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
    return sheet


def saved(book, folder):
    book.save(folder / "network.xlsx")
    return folder / "network.xlsx"


def zipped(path, files):
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def patched(path, part, change):
    with ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(path, parts | {part: change(parts.get(part, b"").decode())})


def ods_cell(text, attributes='office:value-type="string"'):
    return f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"


def ods_row(*cells, repeats=1):
    xml = "".join(cell if cell.startswith("<") else ods_cell(cell) for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{xml}</table:table-row>'


def ods_file(folder, **sheets):
    """The small network, with these sheets' rows in place of its own."""
    own = {
        name: "".join(ods_row(*row.split(",")) for row in text.split("\n")) for name, text in NETWORK.items()
    }
    body = "".join(
        f'<table:table table:name="{n}">{rows}</table:table>' for n, rows in (own | sheets).items()
    )
    content = (
        f"<office:document-content><office:body><office:spreadsheet>{body}"
        "</office:spreadsheet></office:body></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(folder / "network.ods", {"mimetype": mimetype, "content.xml": content})
