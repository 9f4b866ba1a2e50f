"""Changeovers that are laid out as a grid: from the family of a row to the family of a column."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

from gateway.files.csv_text import unguarded
from gateway.files.reading.findings import MAX_COLUMNS, ReadingProblems, UnreadableError
from gateway.files.reading.grids import Cell, CellGrid, Record, plain_text
from gateway.files.reading.headers import TITLE_ROWS, FoundTable, labels, table_below
from gateway.files.reading.words import squashed, tidy_name

TABLE = "changeovers"
_COLUMNS = ["matrix", "from", "to", "time", "cost"]
_REPEATABLE = (*_COLUMNS[:3], "forbidden")
_CORNER = re.compile(r"\W*from\W*(to)?\W*")
_QUANTITY = re.compile(r"(.*?)(time|cost)s?")
_NO_ROW = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_FORBIDDEN = ("forbidden", "never", "notallowed")


def is_grid(grid: CellGrid) -> bool:
    records = _apart_from_axes(grid)[0].records[:TITLE_ROWS]
    tops = [set(map(squashed, labels(cells[:MAX_COLUMNS]))) for _, cells in records]
    listed = any("to" in top or len(top.intersection(_COLUMNS)) > 2 for top in tops)
    return bool(tops) and not listed


def _apart_from_axes(grid: CellGrid) -> tuple[CellGrid, list[Record]]:
    """Takes out the rows that only say which side is `from` and which is `to`."""
    axes = []
    for record, (_, below) in pairwise(grid.records[:TITLE_ROWS]):
        words = _words(record[1])
        is_header = len(words) > 1 and min(words) in _words(below)  # of a list with only these columns
        if words and set(words.values()) <= {"from", "to"} and not is_header:
            axes.append(record)
    return replace(grid, records=[record for record in grid.records if record not in axes]), axes


def _words(cells: list[Cell]) -> dict[int, str]:
    return {n: squashed(text).rstrip(":") for n, text in enumerate(labels(cells[:MAX_COLUMNS])) if text}


def _require_rows_to_columns(axes: list[Record], from_place: int) -> None:
    for number, cells in axes:
        if any((word == "from") != (place <= from_place) for place, word in _words(cells).items()):
            raise UnreadableError(
                "a grid of changeovers needs from at its side and to above its columns; transpose it", number
            )


def matrix_and_quantity(label: str, matrices: Collection[str]) -> tuple[str, str] | None:
    """Of a squashed label such as `flavourcost`. Either may be blank; None if it names something else."""
    spelled = {"": ""} | {squashed(matrix): matrix for matrix in matrices}
    if label in spelled:
        return spelled[label], ""
    match = _QUANTITY.fullmatch(label)
    return (spelled[match[1]], match[2]) if match and match[1] in spelled else None


def unfolded(grid: CellGrid, suffix: str, matrices: Collection[str], findings: ReadingProblems) -> FoundTable:
    """One row for each filled cell. `suffix` is what follows `changeovers` in the sheet's name."""
    grid, axes = _apart_from_axes(grid)
    position = _header_position(grid)
    header_row, header = grid.records[position]
    texts = labels(header)
    place = _from_place(grid, position)
    _require_rows_to_columns(axes, place)
    has_matrix = place > 0 and squashed(texts[place - 1]) == "matrix"
    matrix, quantity = _subject(suffix, texts[place], matrices, header_row)
    if not has_matrix and not matrix:
        if len(matrices) != 1:
            advice = "add a first column matrix, or put its name in the corner cell"
            raise UnreadableError(f"a grid of changeovers must name its matrix; {advice}", header_row)
        [matrix] = matrices
    named = [text or ("from" if n == place else "") for n, text in enumerate(texts)]
    rows: list[Record] = []
    for number, cells in table_below(TABLE, grid, position, named, findings).rows:
        filled = [(to, cell) for to, cell in list(zip(header, cells, strict=False))[place + 1 :] if to != ""]
        filled = [(to, cell) for to, cell in filled if cell not in _NO_ROW]
        findings.spend(len(filled), "rows", grid.file)
        for to, cell in filled:
            amounts: list[Cell] = ["", cell, ""] if quantity == "cost" else [cell, "", ""]
            if squashed(plain_text(cell)) in _FORBIDDEN:
                amounts = ["", "", "yes"]
            rows.append((number, [cells[place - 1] if has_matrix else matrix, cells[place], to, *amounts]))
    return FoundTable(TABLE, grid, header_row, [*_COLUMNS, "forbidden"], rows)


def _header_position(grid: CellGrid) -> int:
    """The row with `from` in its corner; else the first that names most rows below it, or is widest."""
    tops = [labels(cells) for _, cells in grid.records[:TITLE_ROWS]]
    for position, top in enumerate(tops):
        if any(_CORNER.fullmatch(squashed(text)) for text in top[: min(3, len(top) - 1)]):
            return position
    widths = list(map(len, tops))
    if max(widths) < 2:
        cause = "expected the columns matrix, from and to, or a grid of families"
        raise UnreadableError(cause, grid.records[0][0])
    # Width alone would pick a title with a date at its right, or a row with a note beside it.
    firsts = [next(filter(None, top), "") for top in tops]
    names = [text if any(map(str.isalpha, text)) else None for text in firsts]  # a number may be a time
    fits = [(len({*top} & {*names[n + 1 :]} - {firsts[n]}), len(top)) for n, top in enumerate(tops)]
    return fits.index(max(fits))


def _from_place(grid: CellGrid, position: int) -> int:
    """The first column in use, or the one after `matrix`."""
    header = labels(grid.records[position][1])
    below = (labels(cells) for _, cells in grid.records[position : position + TITLE_ROWS])
    first = min(next((n for n, text in enumerate(texts) if text), len(header)) for texts in below)
    return first + 1 if squashed(header[first]) == "matrix" and first + 2 < len(header) else first


def _subject(suffix: str, corner: str, matrices: Collection[str], row: int) -> tuple[str, str]:
    label = "" if _CORNER.fullmatch(squashed(corner)) or squashed(corner) == "family" else squashed(corner)
    outer, inner = (matrix_and_quantity(text, matrices) for text in (suffix, label))
    if not outer or not inner or any(a and b and a != b for a, b in zip(outer, inner, strict=True)):
        raise UnreadableError(
            f"'{corner}' stands in the corner of a grid of changeovers; expected from, time, cost or the "
            "grid's matrix, as facilities names it",
            row,
        )
    return outer[0] or inner[0], outer[1] or inner[1]


def joined(tables: list[FoundTable]) -> FoundTable:
    """Of clean tables. A pair's time from one grid and its cost from another make one row."""
    columns = list(dict.fromkeys(column for table in tables for column in table.columns))
    rows: list[Record] = []
    firsts: dict[tuple[Cell, ...], list[Cell]] = {}
    for number, named in _named_rows(tables):
        cells = [named.get(column, "") for column in columns]
        first = firsts.setdefault(tuple(named.get(column, "") for column in _COLUMNS[:3]), cells)
        pairs = zip(columns, first, cells, strict=True)
        if first is cells or any(old and new for column, old, new in pairs if column not in _REPEATABLE):
            rows.append((number, cells))
        else:
            first[:] = [old or new for old, new in zip(first, cells, strict=True)]
    grid = replace(tables[0].grid, file=" or ".join(table.grid.file for table in tables))
    return FoundTable(TABLE, grid, tables[0].header_row, columns, rows)


def _named_rows(tables: list[FoundTable]) -> Iterator[tuple[int, dict[str, Cell]]]:
    for table in tables:
        for number, cells in table.rows:
            yield number, dict(zip(table.columns, cells, strict=True))


def matrices_in(facilities: FoundTable) -> set[str]:
    if "matrix" not in facilities.columns:
        return set()
    place = facilities.columns.index("matrix")
    return {tidy_name(unguarded(plain_text(cells[place]))) for _, cells in facilities.rows} - {""}
