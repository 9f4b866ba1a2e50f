"""Tables as far as they could be read, with the row number of each entry."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from domain.model.errors import Problem


class Entry(NamedTuple):
    """A row's readable cells by field name. One that could not be read is left out."""

    row: int | None
    cells: Mapping[str, Any]


# The rows of each table; of settings, one a key. A table that could not be read is left out.
Draft = Mapping[str, Sequence[Entry]]


def problem_at(table: str, entry: Entry, column: str, cause: str) -> Problem:
    if table == "settings":
        column, cause = "value", f"{column}: {cause}"
    return Problem(table=table, row=entry.row, column=column.removesuffix("_"), cause=cause)


def having(draft: Draft, table: str, *columns: str) -> Iterator[tuple[Any, ...]]:
    """(entry, cell, cell, ...) for each row in which all these cells are known."""
    for entry in draft.get(table, ()):
        cells = [entry.cells.get(column) for column in columns]
        if None not in cells:
            yield entry, *cells
