"""Splits CSV text into cells."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

from gateway.files.reading.findings import MAX_CELL_LENGTH, MAX_CELLS, Findings, UnreadableError
from gateway.files.reading.grids import Cell, Grid
from gateway.files.reading.headers import TITLE_ROWS
from gateway.files.reading.words import squashed

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE = 100_000


def csv_grid(name: str, file: str, text: str, columns: Collection[str], findings: Findings) -> Grid:
    declared = _DECLARATION.match(text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text[:_SAMPLE], columns)
    # Excel pads a file with empty rows, which are no data.
    text = text.rstrip(f"\r\n{separator}") + separator * _open_cells(text, separator)
    findings.spend(text.count(separator) + max(text.count("\n"), text.count("\r")), "cells", file)
    grid, number = Grid(name, file, separator=separator), 0
    lines = io.StringIO(text, newline="")
    try:
        for number, record in enumerate(_reader(lines, separator, strict=True), start=1):
            cells: list[Cell] = list(map(str.strip, record))
            if any(cells):
                findings.spend(1, "rows", file)
                grid.records.append((number, cells))
                if max(map(len, record)) > MAX_CELL_LENGTH:
                    raise UnreadableError(f"a cell has more than {MAX_CELL_LENGTH:,} characters", number)
    except csv.Error as error:
        raise UnreadableError(f"not valid CSV ({error}); check the quotes", number + 1) from None
    return grid


def _open_cells(text: str, separator: str) -> int:
    """How many blank cells end the last row that is not empty."""
    tail = text[len(text.rstrip(f"\r\n{separator}")) :]
    return min(len(tail) - len(tail.lstrip(separator)), MAX_CELLS)


def _reader(lines: io.StringIO, separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _separator(text: str, columns: Collection[str]) -> str:
    """The one that makes the best header. Counting them would trip over decimal commas and lists."""
    known = set(map(squashed, columns))

    def fit(separator: str) -> tuple[int, int]:
        records = _reader(io.StringIO(text, newline=""), separator, strict=False)
        top = list(islice(filter(any, records), TITLE_ROWS))
        named = max((len(known.intersection(map(squashed, record))) for record in top), default=0)
        return named, 0 if named else sum(len(record) > 1 for record in top)

    return max(_SEPARATORS, key=fit)
