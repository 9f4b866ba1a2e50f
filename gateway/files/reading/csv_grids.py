"""Splits CSV text into cells."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

from domain.model.errors import Problem
from gateway.files.reading.findings import MAX_CELL_LENGTH, ReadingProblems, UnreadableError
from gateway.files.reading.grids import CellGrid
from gateway.files.reading.headers import TITLE_ROWS
from gateway.files.reading.words import squashed

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_KEPT_ZEROS = re.compile(r'^="(\w[\w ./:-]*)"$')  # how ERP systems keep Excel from dropping them
_SAMPLE = 100_000


def csv_grid(
    name: str, file: str, text: str, columns: Collection[str], findings: ReadingProblems
) -> CellGrid:
    declared = _DECLARATION.match(text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _separator(text[:_SAMPLE], columns)
    text = _without_padding(text, separator)
    findings.spend(text.count(separator) + max(text.count("\n"), text.count("\r")), "cells", file)
    grid, number, has_codes = CellGrid(name, file, separator=separator), 0, '="' in text
    has_quotes = '"' in text
    try:
        for number, record in enumerate(_reader(text, separator, strict=True), start=1):
            cells = list(map(str.strip, record))
            if any(cells):
                findings.spend(1, "rows", file)
                if max(map(len, cells)) > MAX_CELL_LENGTH:
                    raise UnreadableError(f"a cell has more than {MAX_CELL_LENGTH:,} characters", number)
                if has_quotes and _holds_rows(cells, separator):
                    cause = "a quoted cell spans several lines that look like rows; check the quotes"
                    findings.warnings.append(Problem(table=name, file=file, row=number, cause=cause))
                codes = (_KEPT_ZEROS.sub(r"\1", cell) for cell in cells)
                grid.records.append((number, list(codes if has_codes else cells)))
    except csv.Error as error:
        raise UnreadableError(f"not valid CSV ({error}); check the quotes", number + 1) from None
    return grid


def _holds_rows(cells: list[str], separator: str) -> bool:
    """Two stray quotes are valid CSV, and make one cell of the rows between them."""
    return any(
        separator in cell and ("\n" in cell or "\r" in cell) and cell.count(separator) >= len(cells) - 1
        for cell in cells
    )


def _without_padding(text: str, separator: str) -> str:
    """Excel may end a file with a million rows of bare separators, which must not count as cells."""
    filled = len(text.rstrip(f"\r\n{separator}"))
    return text[: len(text) - len(text[filled:].lstrip(separator))]


def _reader(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _separator(text: str, columns: Collection[str]) -> str:
    """The one that makes the best header. Counting them would trip over decimal commas and lists."""
    known = set(map(squashed, columns))

    def fit(separator: str) -> tuple[int, int]:
        records = _reader(text, separator, strict=False)
        top = list(islice(filter(any, records), TITLE_ROWS))
        headers = ((len(known.intersection(map(squashed, record))), len(record)) for record in top)
        named, width = max(headers, default=(0, 0))
        return named, width if named else sum(len(record) > 1 for record in top)

    return max(_SEPARATORS, key=fit)
