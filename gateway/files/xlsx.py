"""Writes formatted workbooks. Text is always stored as text, and numbers at full precision."""

import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import islice
from typing import Any, Literal, NamedTuple

from xlsxwriter import Workbook

from gateway.files.csv_text import guarded, list_text

MAX_ROWS, MAX_CELL_LENGTH = 1_048_576, 32_767
_FIRST_DATE = date(1900, 3, 1)  # spreadsheets disagree on the days before it
_MEASURED_ROWS = 300
_WIDEST = 48
_LINE_WIDTH, _LINE_HEIGHT = 110, 15
_MAX_ACROSS_A_PAGE = 16

Style = Literal["plain", "text", "count", "hours", "amount", "percent", "prose", "time"]
LineStyle = Literal["title", "heading", "plain", "alert"]
_STYLES: dict[str, dict[str, object]] = {
    "plain": {},
    "text": {"num_format": "@"},  # so that what is typed there, such as 00417, stays text too
    "count": {"num_format": "General_)"},
    "hours": {"num_format": "0.00_)"},
    "amount": {"num_format": "#,##0.00_)"},
    "percent": {"num_format": "0.0%_)"},
    "prose": {"text_wrap": True},
    "time": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
}
_ALERT: dict[str, object] = {"font_color": "#B3261E", "bold": True}
_LINE_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 16, "font_color": "#1F3864"},
    "heading": {"bold": True, "font_size": 12, "font_color": "#1F3864"},
    "plain": {},
    "alert": _ALERT,
}


class SheetColumn(NamedTuple):
    """The heading and the style of a column that is written."""

    name: str
    note: str = ""
    style: Style = "plain"
    # If given, the column is greyed, and whoever types in it is told this instead.
    locked: str = ""


class Alert(NamedTuple):
    """A value that is to catch the eye."""

    value: object


class _Exact(float):
    """xlsxwriter formats a number with 16 digits, and a float can need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0")


class WorkbookWriter:
    """A workbook that is written sheet by sheet, in memory."""

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._workbook = Workbook(self._buffer, {"in_memory": True})
        self._formats: dict[tuple[str, bool, bool], Any] = {}
        self.complete = True  # until a row or a text is beyond what a sheet can hold

    def content(self) -> bytes:
        self._workbook.close()
        return self._buffer.getvalue()

    def lines(self, title: str, lines: Iterable[tuple[str, LineStyle]]) -> None:
        """A sheet of running text."""
        sheet = self._sheet(title)
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, _LINE_WIDTH)
        formats = {
            name: self._workbook.add_format(look | {"text_wrap": True, "valign": "top"})
            for name, look in _LINE_STYLES.items()
        }
        for row, (text, style) in enumerate(lines):
            self._write_text(sheet, row, 0, text, formats[style])
            sheet.set_row(row, _height(text) + (9 if style == "title" else 2))

    def table(
        self,
        title: str,
        columns: Sequence[SheetColumn],
        rows: Iterable[Sequence[object]],
        footer: Iterable[Sequence[object]] = (),
        *,
        hidden: bool = False,
    ) -> None:
        """The footer stands below the filter's range, after an empty row."""
        sheet, body, below = self._sheet(title), list(rows), list(footer)
        room = MAX_ROWS - 1 - (len(below) + 1 if below else 0)
        if len(body) > room:
            self.complete = False
            body[room - 1 :] = [(Alert(f"and {len(body) - room + 1:,} more rows than a sheet can hold"),)]
        for place, column in enumerate(columns):
            sample = (row[place] for row in islice(body, _MEASURED_ROWS) if place < len(row))
            self._head(sheet, place, column, _width(column, sample))
        for number, row in (*enumerate(body, start=1), *enumerate(below, start=len(body) + 2)):
            for place, value in enumerate(row):
                self._write(sheet, number, place, value, columns[place])
        sheet.autofilter(0, 0, len(body), len(columns) - 1)
        _keep_headings_in_view(sheet, len(columns))
        if hidden:
            sheet.hide()

    def _sheet(self, title: str) -> Any:
        sheet = self._workbook.add_worksheet(title)
        sheet.set_landscape()
        sheet.set_header("&C&A")
        return sheet

    def _head(self, sheet: Any, place: int, column: SheetColumn, width: int) -> None:
        look = {"bold": True, "font_color": "white", "bg_color": "#6B7280" if column.locked else "#1F3864"}
        if column.style in ("count", "hours", "amount", "percent"):
            look |= {"align": "right", "indent": 2}  # clear of the filter's button
        sheet.set_column(place, place, width, self._format(column.style, bool(column.locked)))
        sheet.write_string(0, place, column.name, self._workbook.add_format(look))
        if column.note:
            size = {"width": 320, "height": 30 + 18 * (len(column.note) // 45 + 1)}
            sheet.write_comment(0, place, column.note, size)
        if column.locked:
            refusal = {"validate": "length", "criteria": "==", "value": 0, "error_message": column.locked}
            sheet.data_validation(1, place, MAX_ROWS - 1, place, refusal | {"error_title": "Not an input"})

    def _format(self, style: str, locked: bool, alert: bool = False) -> Any:
        if (key := (style, locked, alert)) not in self._formats:
            colour = _ALERT if alert else {"font_color": "#4B5563"} if locked else {}
            self._formats[key] = self._workbook.add_format(_STYLES[style] | colour | {"valign": "top"})
        return self._formats[key]

    def _write(self, sheet: Any, row: int, place: int, value: object, column: SheetColumn) -> None:
        alert, locked = isinstance(value, Alert), bool(column.locked)
        if isinstance(value, Alert):
            value = value.value
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if isinstance(value, float | int):
            sheet.write_number(row, place, _Exact(value), self._format(column.style, locked, alert))
        elif isinstance(value, date) and _fits_a_date_cell(value):
            style = "time" if isinstance(value, datetime) else "date"
            sheet.write_number(row, place, _Exact(_serial(value)), self._format(style, locked, alert))
        elif value is not None:
            text = list_text(value) if isinstance(value, tuple) else str(value)
            self._write_text(sheet, row, place, text, self._format(column.style, locked, alert))
            if column.style == "prose":
                sheet.set_row(row, _height(text))

    def _write_text(self, sheet: Any, row: int, place: int, text: str, look: Any) -> None:
        # The reader takes a guard off here too, as after saving a CSV file as a workbook.
        if text.startswith("'"):
            text = guarded(text)
        if len(text) > MAX_CELL_LENGTH // 2 and len(wide := text.encode("utf-16-le")) > 2 * MAX_CELL_LENGTH:
            self.complete = False
            text = wide[: 2 * MAX_CELL_LENGTH - 2].decode("utf-16-le", "ignore") + "…"
        if text:
            sheet.write_string(row, place, text, look)


def _keep_headings_in_view(sheet: Any, width: int) -> None:
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    if width <= _MAX_ACROSS_A_PAGE:
        sheet.fit_to_pages(1, 0)


def _height(text: str) -> int:
    """Not every spreadsheet makes room for wrapped text by itself."""
    return _LINE_HEIGHT * min(25, len(text) // _LINE_WIDTH + 1)


def _fits_a_date_cell(value: date) -> bool:
    """A date cell has no offset, and is read back to the second."""
    if isinstance(value, datetime):
        return not value.tzinfo and not value.microsecond and value.date() >= _FIRST_DATE
    return value >= _FIRST_DATE


def _serial(value: date) -> float:
    seconds = value.hour * 3600 + value.minute * 60 + value.second if isinstance(value, datetime) else 0
    return value.toordinal() - date(1899, 12, 30).toordinal() + seconds / 86_400


def _width(column: SheetColumn, sample: Iterable[object]) -> int:
    """With room for the filter's button. A number that does not fit would show as ###."""
    if column.style == "prose":
        return _LINE_WIDTH
    return min(_WIDEST, max([len(column.name) + 5, *(_length(value) + 2 for value in sample)]))


def _length(value: object) -> int:
    if isinstance(value, Alert):
        return _length(value.value)
    if isinstance(value, float):
        return len(f"{value:,.2f}") + 2
    if isinstance(value, datetime):
        return 16
    return len(list_text(value) if isinstance(value, tuple) else str(value))
