"""Reads the sheets of an ods workbook.

calamine would unroll the repeated cells of every sheet, and drops errors, merges and what a number shows.
Guarding against that takes the whole walk through the file, so the values are taken on the way.
"""

from datetime import datetime

from gateway.files.reading.archives import XmlWalker, ZipReader, local
from gateway.files.reading.durations import iso_hours
from gateway.files.reading.findings import MAX_CELL_LENGTH, MAX_CELLS
from gateway.files.reading.grids import (
    NOT_CALCULATED,
    Area,
    BrokenCell,
    Cell,
    CellGrid,
    Shown,
    Wanted,
    date_cell,
    elapsed_cell,
    error_cell,
)
from gateway.files.reading.number_formats import shown_cell

CONTENT = "content.xml"
_CELLS = ("table-cell", "covered-table-cell")
_SHEET_DEPTH = 4
_MAX_SHEETS = 10_000


def ods_grids(archive: ZipReader, wanted: Wanted) -> list[CellGrid]:
    """A sheet that is not wanted is left empty."""
    content = _OdsContent(archive, wanted)
    content.walk(archive.read(CONTENT))
    return content.grids


class _OdsContent(XmlWalker):
    """Collects the grids of an ods file as its content.xml is parsed."""

    def __init__(self, archive: ZipReader, wanted: Wanted) -> None:
        self.grids: list[CellGrid] = []
        self._file, self._findings, self._wanted = archive.file, archive.findings, wanted
        self._style, self._hiding_styles = "", set[str]()
        self._reading = self._in_paragraph = False
        self._merged: list[Area] = []
        self._number, self._column = 1, 0
        self._row: dict[str, str] = {}
        self._cells: list[Cell] = []
        self._cell: dict[str, str] = {}
        self._cell_depth = 0
        self._text: str | None = None

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        name = local(tag)
        if self._cell_depth:
            self._open_in_cell(name, attributes)
        elif self._reading and name in _CELLS:
            self._cell, self._cell_depth, self._text = attributes, self.depth, None
        elif name == "table-row":
            self._row, self._cells, self._column = attributes, [], 0
        elif name == "table" and self.depth == _SHEET_DEPTH:
            self._open_sheet(attributes)
        elif name == "style":
            self._style = attributes.get("style:name", "")
        elif name == "table-properties" and attributes.get("table:display") == "false":
            self._hiding_styles.add(self._style)

    def _open_sheet(self, attributes: dict[str, str]) -> None:
        if len(self.grids) >= _MAX_SHEETS:
            raise ValueError(f"it has more than {_MAX_SHEETS:,} sheets")
        name, hidden = attributes["table:name"], attributes.get("table:style-name") in self._hiding_styles
        self._reading, self._number, self._merged = self._wanted(len(self.grids), name), 1, []
        self.grids.append(CellGrid(name, f"{self._file}, sheet {name}", hidden=hidden))

    def _open_in_cell(self, name: str, attributes: dict[str, str]) -> None:
        """A paragraph that lies deeper belongs to a comment or a drawing."""
        if name == "p" and self.depth == self._cell_depth + 1:
            self._in_paragraph, self._text = True, "" if self._text is None else f"{self._text}\n"
        elif name == "s":
            self.text(" " * min(_count(attributes, "text:c"), MAX_CELL_LENGTH + 1))
        elif name in ("tab", "line-break"):
            self.text("\t" if name == "tab" else "\n")

    def text(self, text: str) -> None:
        if self._in_paragraph:
            self._text = f"{self._text}{text}"
            if len(self._text) > MAX_CELL_LENGTH:
                raise ValueError(f"a cell in row {self._number} has more than {MAX_CELL_LENGTH:,} characters")

    def close(self, tag: str) -> None:
        if self.depth == self._cell_depth:
            self._cell_depth = 0
            self._close_cell()
        elif self._cell_depth:
            self._in_paragraph &= self.depth > self._cell_depth + 1
        elif self._reading and local(tag) == "table-row":
            self._close_row()
        elif self._reading and self.depth == _SHEET_DEPTH:
            self._reading = False
            self.grids[-1].merge(self._merged, self._findings)
        self.depth -= 1

    def _close_cell(self) -> None:
        cell, repeats = _value(self._cell, self._text), _count(self._cell, "table:number-columns-repeated")
        if cell != "":
            file, rows = self.grids[-1].file, _count(self._row, "table:number-rows-repeated")
            gap = self._column - len(self._cells)
            self._findings.spend(rows * (gap + repeats), "cells", file)
            length = len(cell if isinstance(cell, str) else self._text or "")
            self._findings.spend(rows * repeats * length, "unpacked bytes", file)
            self._cells += [""] * gap + [cell] * repeats
            down, across = (_count(self._cell, f"table:number-{way}-spanned") for way in ("rows", "columns"))
            if down * across > 1:
                self._merged.append(
                    (self._number, self._column, self._number + down - 1, self._column + across - 1)
                )
        self._column += repeats

    def _close_row(self) -> None:
        grid, repeats = self.grids[-1], _count(self._row, "table:number-rows-repeated")
        if self._cells:
            self._findings.spend(repeats, "rows", grid.file)
            numbers = range(self._number, self._number + repeats)
            grid.records += [(number, self._cells.copy()) for number in numbers]
            if self._row.get("table:visibility", "visible") != "visible":
                grid.hidden_rows.update(numbers)
        self._number += repeats


def _count(attributes: dict[str, str], name: str) -> int:
    return max(1, min(int(attributes[name]), MAX_CELLS + 1)) if name in attributes else 1


def _value(cell: dict[str, str], text: str | None) -> Cell:
    kind, shown = cell.get("office:value-type"), (text or "").strip()
    if cell.get("calcext:value-type") == "error":
        return error_cell(shown)
    if kind is None and text is None and "table:formula" in cell:
        return NOT_CALCULATED
    try:
        if kind == "percentage":
            return Shown(value := float(cell["office:value"]), f"{value * 100:.15g}%")
        if kind in ("float", "currency"):
            return shown_cell(float(cell["office:value"]), shown)
        if kind == "date":
            return date_cell(datetime.fromisoformat(cell["office:date-value"]))
        if kind == "time":
            return elapsed_cell(iso_hours(cell["office:time-value"]), shown_as_clock=True)
    except (KeyError, ValueError):
        return NOT_CALCULATED if "table:formula" in cell else BrokenCell(shown, f"holds no valid {kind}")
    if kind == "boolean":
        return cell.get("office:boolean-value", shown).upper()
    return cell.get("office:string-value", "").strip() or shown
