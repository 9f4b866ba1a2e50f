"""Finds a table in a grid: its header below any titles, and the rows that belong to it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from domain.model.errors import Problem
from gateway.files.reading.findings import MAX_COLUMNS, MAX_ERRORS, ReadingProblems, UnreadableError
from gateway.files.reading.grids import Cell, CellGrid, Record, plain_text
from gateway.files.reading.words import plain_name, squashed

TITLE_ROWS = 50
_TOTALS = {"total", "totals", "total:", "sum", "grandtotal", "subtotal"}


@dataclass
class FoundTable:
    """Each row has one cell a column."""

    name: str
    grid: CellGrid
    header_row: int
    columns: list[str]
    rows: list[Record]
    headings: Sequence[str] = ()  # the columns as they were typed

    def problem(self, cause: str, row: int | None = None, column: str = "") -> Problem:
        return Problem(table=self.name, file=self.grid.file, row=row, column=column, cause=cause)


def labels(cells: list[Cell]) -> list[str]:
    """A header's texts, without the blanks at its end."""
    texts = [plain_text(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def find_table(name: str, grid: CellGrid, known: Collection[str], findings: ReadingProblems) -> FoundTable:
    """The header is the first of the rows that name the most known columns."""
    if not grid.records:
        what = "file" if grid.separator else "sheet"
        raise UnreadableError(f"the {what} is empty; its first row must name the columns")
    spelled = {squashed(column): column for column in known}
    fits = [
        len(spelled.keys() & map(squashed, labels(cells[:MAX_COLUMNS])))
        for _, cells in grid.records[:TITLE_ROWS]
    ]
    position = fits.index(max(fits))
    texts = labels(grid.records[position][1])
    columns = [spelled.get(squashed(text)) or plain_name(text) for text in texts[: MAX_COLUMNS + 1]]
    if not max(fits):
        return FoundTable(name, grid, grid.records[0][0], columns, [])
    return table_below(name, grid, position, columns, findings)


def table_below(
    name: str, grid: CellGrid, position: int, columns: list[str], findings: ReadingProblems
) -> FoundTable:
    (header_row, header), *records = grid.records[position:]
    if len(columns) > MAX_COLUMNS:
        raise UnreadableError(f"too large: it has more than the limit of {MAX_COLUMNS:,} columns", header_row)
    table, width = FoundTable(name, grid, header_row, columns, records, labels(header)), len(columns)
    findings.spend(sum(max(0, width - len(cells)) for _, cells in records), "cells", grid.file)
    findings.warnings += _oddities(table, header)
    table.rows = [record for record in records if record[1] != header]
    _report_strays(table, len(header), findings)
    for _, cells in table.rows:
        if len(cells) != width:
            cells[width:] = []
            cells += [""] * (width - len(cells))
    return table


def _oddities(table: FoundTable, header: list[Cell]) -> Iterator[Problem]:
    """One warning for each kind, at its first row."""
    width, rows = len(table.columns), table.rows
    if repeated := [number for number, cells in rows if cells == header]:
        yield table.problem(f"repeats the header, so not read{_and_more(repeated)}", repeated[0])
    if table.grid.separator and (short := [record for record in rows if len(record[1]) < width]):
        number, cells = short[0]
        cause = f"has {len(cells)} cells for {width} columns; the last are taken as blank{_and_more(short)}"
        yield table.problem(cause, number)
    if hidden := [number for number, _ in rows if number in table.grid.hidden_rows]:
        yield table.problem(f"hidden or filtered out, but read all the same{_and_more(hidden)}", hidden[0])
    for number, cells in rows[-1:]:
        if squashed(next(filter(None, labels(cells)), "")) in _TOTALS:
            yield table.problem("looks like a row of totals, but is read as data; delete it if so", number)


def _and_more(rows: Collection[object]) -> str:
    return f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""


def _report_strays(table: FoundTable, header_length: int, findings: ReadingProblems) -> None:
    """In CSV, a cell too many may have shifted its neighbours. A note beside the table does no harm."""
    width, separator = len(table.columns), table.grid.separator
    unnamed = [place for place, name in enumerate(table.columns) if not name]
    notes: list[tuple[int, str]] = []
    for number, cells in table.rows:
        if not unnamed and len(cells) <= width:
            continue
        strays = [cells[place] for place in unnamed if place < len(cells)] + cells[width:]
        if not (stray := next(filter(None, map(plain_text, strays)), "")):
            continue
        if not separator or (len(cells) <= header_length and not (separator == "," and stray[0].isdigit())):
            notes.append((number, stray))
        elif len(findings.errors) < MAX_ERRORS:
            advice = "use decimal points, and quote text with commas"
            advice = advice if separator == "," else "quote text that holds the separator"
            findings.errors.append(table.problem(f"'{stray}' stands under no column; {advice}", number))
    if notes:
        cause = f"'{notes[0][1]}' stands under no column, so not read{_and_more(notes)}"
        findings.warnings.append(table.problem(cause, notes[0][0]))
