"""The one reader: turns files of any form into sheets of clean text. docs/files.md lists the forms."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from domain.model.errors import Problem
from domain.model.network import Network
from gateway.files.layouts import NETWORK, Layout
from gateway.files.reading import matrices
from gateway.files.reading.cleaning import Unreadable, clean
from gateway.files.reading.conventions import take_reading_settings
from gateway.files.reading.csv_grids import csv_grid
from gateway.files.reading.decoding import decode
from gateway.files.reading.findings import ReadingProblems, UnreadableError
from gateway.files.reading.grids import CellGrid
from gateway.files.reading.headers import FoundTable, find_table
from gateway.files.reading.sources import Tab, TableFinder

__all__ = ["ReadingProblems", "Sheet", "Source", "Unreadable", "read_sheets"]

# A folder, a zip file, a workbook or a CSV file; or the content of such files, by name.
Source = Path | Mapping[str, bytes]


@dataclass(frozen=True)
class Sheet:
    """One table as clean text."""

    table: str
    file: str
    header_row: int
    columns: list[str]
    # (row number, one cell a column), without the empty rows. A cell may be `Unreadable`.
    rows: list[tuple[int, list[str]]]
    headings: Sequence[str] = ()  # the columns as they were typed

    def problem(self, cause: str, row: int | None = None, column: str = "") -> Problem:
        return Problem(table=self.table, file=self.file, row=row, column=column, cause=cause)


def read_sheets(
    source: Source,
    layouts: Mapping[str, Layout],
    findings: ReadingProblems,
    *,
    warn_of_others: bool = True,
    network: Network | None = None,
) -> dict[str, Sheet | None]:
    """The sheet of each of these tables that is there; None for one that cannot be read.

    Names are spelled as in `network`. Past a limit, raises an `InputError` at once.
    """
    finder = TableFinder(layouts, findings, warn_of_others=warn_of_others)
    reader = _Reader(layouts, findings, finder, network)
    reader.take(finder.tabs(source))
    clean(reader.tables, layouts, reader.settings, network, findings)
    parts: dict[str, list[FoundTable]] = {}
    for table in reader.tables:
        parts.setdefault(table.name, []).append(table)
    sheets: dict[str, Sheet | None] = {name: _sheet(tables) for name, tables in parts.items()}
    return sheets | dict.fromkeys(reader.unreadable & layouts.keys())


def _sheet(parts: list[FoundTable]) -> Sheet:
    table = parts[0] if len(parts) == 1 else matrices.joined(parts)
    rows = cast(list[tuple[int, list[str]]], table.rows)
    return Sheet(table.name, table.grid.file, table.header_row, table.columns, rows, table.headings)


class _Reader:
    """Finds the table in each file or sheet of one source."""

    def __init__(
        self,
        layouts: Mapping[str, Layout],
        findings: ReadingProblems,
        finder: TableFinder,
        network: Network | None,
    ) -> None:
        self.tables: list[FoundTable] = []
        self.unreadable: set[str] = set()
        self.settings: dict[str, str] = {}
        self._layouts, self._findings, self._finder = layouts, findings, finder
        self._matrices = {row.matrix for row in network.tables.facilities if row.matrix} if network else set()

    def take(self, tabs: Iterable[Tab]) -> None:
        """The settings say how to read the rest, and the facilities name the grids' matrices."""
        firsts: dict[tuple[str, str], Tab] = {}
        for tab in sorted(tabs, key=lambda tab: (tab.table != "settings", tab.table != "facilities")):
            if (first := firsts.setdefault((tab.table, tab.suffix), tab)) is not tab:
                cause = f"a second file or sheet for the table {tab.table}; see {first.file}"
                self._findings.errors.append(Problem(file=tab.file, cause=cause))
            elif tab.suffix and not matrices.matrix_and_quantity(tab.suffix, self._matrices):
                self._finder.not_a_table(tab.file, tab.table + tab.suffix)
            elif tab.content is None:
                self.unreadable.add(tab.table)
            else:
                self._take(tab, tab.content)

    def _take(self, tab: Tab, content: CellGrid | bytes) -> None:
        columns = self._layouts.get(tab.table, NETWORK["settings"])
        try:
            grid = content if isinstance(content, CellGrid) else self._split(tab, content, columns)
            if tab.table == matrices.TABLE and matrices.is_grid(grid):
                self.tables.append(matrices.unfolded(grid, tab.suffix, self._matrices, self._findings))
            elif tab.suffix:
                self._finder.not_a_table(tab.file, tab.table + tab.suffix)
            else:
                self._keep(find_table(tab.table, grid, columns, self._findings))
        except UnreadableError as error:
            self._findings.unreadable(tab.file, error, tab.table)
            self.unreadable.add(tab.table)

    def _split(self, tab: Tab, data: bytes, columns: Collection[str]) -> CellGrid:
        def warn(cause: str, row: int) -> None:
            self._findings.warnings.append(Problem(table=tab.table, file=tab.file, row=row, cause=cause))

        # All that counts in the settings is ASCII.
        text = decode(data, "latin-1" if tab.table == "settings" else self.settings.get("encoding"), warn)
        return csv_grid(tab.table, tab.file, text, columns, self._findings)

    def _keep(self, table: FoundTable) -> None:
        if table.name == "facilities":
            self._matrices = matrices.matrices_in(table)
        elif table.name == "settings":
            had_rows = bool(table.rows)
            self.settings = take_reading_settings(table, self._findings)
            if had_rows and not table.rows:
                return
        if table.name in self._layouts:
            self.tables.append(table)
