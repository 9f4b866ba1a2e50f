"""Looks through an xlsx workbook's XML for what calamine does not tell, and for what would exhaust it."""

import re
from functools import lru_cache, reduce

from domain.model.limits import MAX_ROWS
from gateway.files.reading.archives import XmlWalker, local
from gateway.files.reading.findings import MAX_CELL_LENGTH, MAX_CELLS, ReadingProblems, refuse
from gateway.files.reading.grids import NOT_CALCULATED, Area, Cell, CellGrid, error_cell
from gateway.files.reading.number_formats import BUILT_IN, Format, format_of

_ADDRESS = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")
_MAX_LISTED = 100_000


class Listing(XmlWalker):
    """The attributes of some kinds of element in a small part."""

    def __init__(self, xml: bytes, *names: str) -> None:
        self.found: dict[str, list[dict[str, str]]] = {name: [] for name in names}
        self._parent = ""
        self.walk(xml)

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        name = local(tag)
        if self.depth == 2:
            self._parent = name
        found = self.found.get(name if self.depth == 2 else f"{self._parent}/{name}")
        if found is not None:
            found.append({local(key): value for key, value in attributes.items()})
            if len(found) > _MAX_LISTED:
                raise ValueError(f"it has more than {_MAX_LISTED:,} of {name}")


def formats_by_style(styles: bytes) -> dict[str, Format]:
    found = Listing(styles, "numFmts/numFmt", "cellXfs/xf").found
    codes = BUILT_IN | {row.get("numFmtId", ""): row.get("formatCode", "") for row in found["numFmts/numFmt"]}
    formats = {number: format_of(code) for number, code in codes.items()}
    used = (formats.get(style.get("numFmtId", "")) for style in found["cellXfs/xf"])
    return {str(index): form for index, form in enumerate(used) if form}


class SharedStrings(XmlWalker):
    """Their lengths alone: calamine copies a string for each cell that uses it."""

    def __init__(self, xml: bytes) -> None:
        self.lengths: list[int] = []
        if xml:
            self.walk(xml)

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        name = local(tag)
        if name == "si":
            if self.depth != 2 or len(self.lengths) >= MAX_CELLS:
                raise ValueError("its texts are out of order, or too many")
            self.lengths.append(0)
        elif name == "sst" and int(attributes.get("uniqueCount") or 0) > MAX_CELLS:
            raise ValueError("it counts more texts than it can hold")

    def text(self, text: str) -> None:
        if self.depth > 2 and self.lengths:
            self.lengths[-1] += len(text)


class SheetSurvey(XmlWalker):
    """`stale` says that the writer asked for recalculation, so a formula's 0 is only a stand-in."""

    def __init__(
        self,
        grid: CellGrid,
        formats: dict[str, Format],
        lengths: list[int],
        findings: ReadingProblems,
        *,
        stale: bool,
    ) -> None:
        self.overrides: dict[tuple[int, int], Cell] = {}  # by row and column
        self.merged: list[Area] = []
        self.height = self.width = self.shared_length = 0
        self._grid, self._formats, self._lengths = grid, formats, lengths
        self._findings, self._stale = findings, stale
        self._row, self._column, self._filled_row = 0, -1, 0
        self._cell: dict[str, str] = {}
        self._value = ""
        self._has_value = self._has_formula = self._in_value = False

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        name = local(tag)
        if name == "c":
            self._cell, self._value, self._has_value, self._has_formula = attributes, "", False, False
            if address := attributes.get("r"):
                letters = address.rstrip("0123456789")
                self._row, self._column = int(address[len(letters) :]), _column(letters)
            else:
                self._column += 1
        elif name == "v" or name == "is":
            self._has_value = self._in_value = True
        elif name == "f":
            self._has_formula = True
        elif name == "row":
            self._row, self._column = int(attributes.get("r") or self._row + 1), -1
            if attributes.get("hidden") in ("1", "true") and self._row <= MAX_ROWS:
                self._grid.hidden_rows.add(self._row)
        elif name == "mergeCell":
            self._findings.spend(1, "rows", self._grid.file)
            corners = [(int(row), _column(letters)) for letters, row in _ADDRESS.findall(attributes["ref"])]
            self.merged.append((*corners[0], *corners[-1]))

    def text(self, text: str) -> None:
        if self._in_value:
            self._value += text
            if len(self._value) > MAX_CELL_LENGTH:
                raise ValueError(f"a cell in row {self._row} has more than {MAX_CELL_LENGTH:,} characters")

    def close(self, tag: str) -> None:
        self.depth -= 1
        name = local(tag)
        if name == "c":
            if self._has_value or self._has_formula or self._cell.get("t") == "e":
                self._take_cell()
        elif name == "v" or name == "is":
            self._in_value = False

    def _take_cell(self) -> None:
        if self._row != self._filled_row or self._column >= self.width:
            self._extend()
        kind, value = self._cell.get("t", "n"), self._value
        if self._has_formula and self._is_stand_in(kind):
            self.overrides[self._row, self._column] = NOT_CALCULATED
        elif kind == "s":
            self.shared_length += self._lengths[int(value or 0)]
        elif kind == "e":
            self.overrides[self._row, self._column] = error_cell(value)
        elif kind == "n" and value and (form := self._formats.get(self._cell.get("s", "0"))):
            self.overrides[self._row, self._column] = form(float(value))

    def _is_stand_in(self, kind: str) -> bool:
        if not self._value:
            return kind != "str" or not self._has_value
        return self._stale and kind == "n" and self._value == "0"

    def _extend(self) -> None:
        """calamine lays out every cell from the first to the last, empty or not."""
        if self._row < 1:
            raise ValueError("a cell lies above the first row")
        if self._row != self._filled_row:
            self._filled_row = self._row
            self._findings.spend(1, "rows", self._grid.file)
        height, width = max(self.height, self._row), max(self.width, self._column + 1)
        if height * width > MAX_CELLS:
            refuse(
                self._grid.file,
                f"too large: with cell {self._cell.get('r', self._row)} it spans more than the limit of "
                f"{MAX_CELLS:,} cells; delete what stands far from the table",
            )
        self._findings.spend(height * width - self.height * self.width, "cells", self._grid.file)
        self.height, self.width = height, width


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    """From 0."""
    if not _ADDRESS.fullmatch(f"{letters}1"):
        raise ValueError("a cell has no valid address")
    return reduce(lambda number, letter: number * 26 + ord(letter) - ord("@"), letters.upper(), 0) - 1
