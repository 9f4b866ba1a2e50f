"""The cells of a CSV file or a workbook's sheet, before anything is known of their meaning."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from domain.model.errors import Problem
from gateway.files.reading.findings import ReadingProblems

MILLISECONDS_PER_HOUR = 3_600_000


@dataclass(frozen=True)
class Shown:
    """A number whose format says more than its value: 45%, 00417, 90 min."""

    value: float
    text: str


@dataclass(frozen=True)
class Elapsed:
    """A duration cell, or one that may as well be a time of day."""

    hours: float
    may_be_clock: bool


@dataclass(frozen=True)
class BrokenCell:
    """A cell without a usable value, such as #N/A."""

    text: str
    cause: str


@dataclass(frozen=True)
class MergedCell:
    """Lies under the top cell of a merged range."""

    top: "Cell"


Cell = str | float | datetime | Shown | Elapsed | BrokenCell | MergedCell
Record = tuple[int, list[Cell]]  # with its row number
Area = tuple[int, int, int, int]  # first row, first column, last row, last column; rows count from 1
Wanted = Callable[[int, str], bool]  # of a sheet's position and name

NOT_CALCULATED = BrokenCell(
    "", "a formula without a stored value; open the file in a spreadsheet, recalculate it and save it"
)
_MERGED_ACROSS = BrokenCell("", "merged with the cell to its left; unmerge them")


@dataclass
class CellGrid:
    """The cells of one sheet or CSV file, before its header is found."""

    name: str
    file: str
    records: list[Record] = field(default_factory=list)  # without the empty ones
    separator: str = ""  # of a CSV file
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)

    def problem(self, cause: str, row: int | None = None, column: str = "") -> Problem:
        return Problem(file=self.file, row=row, column=column, cause=cause)

    def merge(self, areas: Iterable[Area], findings: ReadingProblems) -> None:
        """A covered cell must not pass for a blank one."""
        rows, last = dict(self.records), self.records[-1][0] if self.records else 0
        width = max(map(len, rows.values()), default=0)
        for top, left, bottom, right in areas:
            if len(rows.get(top, ())) <= left or rows[top][left] == "":
                continue
            numbers, right = range(top, min(bottom, last) + 1), max(left, min(right, width - 1))
            findings.spend(len(numbers) * (right + 1), "cells", self.file)
            first = rows[top][left]
            below = first if isinstance(first, MergedCell) else MergedCell(first)
            for number in filter(rows.__contains__, numbers):
                cells = rows[number]
                cells += [""] * (right + 1 - len(cells))
                cells[left : right + 1] = [
                    first if number == top else below,
                    *[_MERGED_ACROSS] * (right - left),
                ]


def error_cell(text: str) -> BrokenCell:
    return BrokenCell(text, f"holds the spreadsheet error {text}")


def elapsed_cell(hours: float, *, shown_as_clock: bool) -> Elapsed:
    """To the millisecond, so that a third of a day is 8 hours."""
    rounded = round(hours * MILLISECONDS_PER_HOUR, 0) / MILLISECONDS_PER_HOUR
    return Elapsed(rounded, shown_as_clock and 0 <= rounded < 24)


def date_cell(moment: datetime) -> datetime:
    """To the second: a date filled down a column drifts to 05:59:59.995."""
    if moment.microsecond >= 500_000 and moment.year < datetime.max.year:
        moment += timedelta(seconds=1)
    return moment.replace(microsecond=0)


def plain_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, Elapsed):
        return f"{cell.hours:g} h"
    return plain_text(cell.top) if isinstance(cell, MergedCell) else cell.text
