"""Finds the tables in a folder, a zip file, a workbook or files that were sent."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from domain.model.errors import Problem, did_you_mean
from gateway.files.reading import matrices
from gateway.files.reading.archives import ZipReader
from gateway.files.reading.findings import MAX_FILE_BYTES, ReadingProblems, UnreadableError, refuse
from gateway.files.reading.grids import CellGrid, Wanted
from gateway.files.reading.ods_grids import CONTENT, ods_grids
from gateway.files.reading.words import plain_name, squashed
from gateway.files.reading.xlsx_grids import WORKBOOK, xlsx_grids

_TEXTS = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm", ".ods", ".xls", ".xlsb")
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
ABOUT = "About"  # the one sheet of our own workbooks that holds no table


class Tab(NamedTuple):
    """A table's file or sheet. `suffix` tells one grid of changeovers from another."""

    table: str
    suffix: str
    file: str
    content: CellGrid | bytes | None  # None if it cannot be read


class TableFinder:
    """Finds the files and sheets of a source that hold tables."""

    def __init__(
        self, tables: Collection[str], findings: ReadingProblems, *, warn_of_others: bool = True
    ) -> None:
        self._tables = {squashed(table): table for table in ("settings", *tables)}
        self._findings, self._warn_of_others = findings, warn_of_others

    def files_at(self, path: Path) -> dict[str, bytes]:
        """The file itself, or those of a folder's files that hold tables."""
        if not path.exists():
            refuse(str(path), "there is no such folder or file")
        if not path.is_dir():
            return {path.name: self._read(path)}
        names = self._chosen(sorted(file.name for file in path.iterdir() if not file.is_dir()))
        return {name: self._read(path / name) for name in names}

    def _read(self, file: Path) -> bytes:
        try:
            size = file.stat().st_size
            if not file.is_file():
                refuse(file.name, "cannot be read: not an ordinary file")
            self._findings.spend(size, "bytes", file.name)
            return file.read_bytes()
        except OSError as error:
            refuse(file.name, f"cannot be read: {error.strerror}")

    def tabs(self, source: Path | Mapping[str, bytes]) -> Iterator[Tab]:
        """The names of files that were sent never become paths."""
        if isinstance(source, Path):
            source = self.files_at(source)
        else:
            for name, data in source.items():
                self._findings.spend(len(data), "bytes", name)
        for name, data in source.items():
            yield from self._tabs_in(name, data, may_be_zip=True)

    def _table_of(self, name: str) -> tuple[str, str] | None:
        if table := self._tables.get(key := squashed(name)):
            return table, ""
        if matrices.TABLE in self._tables and key.startswith(matrices.TABLE):
            return matrices.TABLE, key.removeprefix(matrices.TABLE)
        return None

    def table_in(self, file: str) -> tuple[str, str] | None:
        return self._table_of(PurePosixPath(file).stem)

    def _chosen(self, names: Iterable[str], prefix: str = "") -> list[str]:
        """A CSV file wins over the workbook that it was probably saved from."""
        visible = [name for name in names if not PurePosixPath(name).name.startswith((".", "~$"))]
        in_csv = {self.table_in(name) for name in visible if _suffix(name) == ".csv"} - {None}
        chosen = []
        for name in visible:
            table, suffix = self.table_in(name), _suffix(name)
            shadowed = table in in_csv if table else bool(in_csv - {("settings", "")})
            if table and suffix == ".csv":
                chosen.append(name)
            elif suffix in _WORKBOOKS or (table and suffix in _TEXTS):
                if shadowed:
                    self._warn(prefix + name, "not read, since the CSV files beside it are")
                else:
                    chosen.append(name)
            elif suffix in _TEXTS or self._table_of(PurePosixPath(name).name.split(".")[0]):
                self.not_a_table(prefix + name, PurePosixPath(name).stem, ".csv")
        return chosen

    def _warn(self, file: str, cause: str) -> None:
        if self._warn_of_others:
            self._findings.warnings.append(Problem(file=file, cause=cause))

    def not_a_table(self, file: str, name: str, ending: str = "") -> None:
        """One that looks like a copy of a table may hold edits, so it is always named."""
        copied = (table for key, table in self._tables.items() if squashed(name).startswith(key))
        hint = did_you_mean(next(copied, plain_name(name)), self._tables.values())
        if hint or self._warn_of_others:
            cause = "not a known table, so not read" + hint.replace("'?", f"{ending}'?")
            self._findings.warnings.append(Problem(file=file, cause=cause))

    def _tabs_in(self, file: str, data: bytes, *, may_be_zip: bool) -> list[Tab]:
        """Goes by the content: an ERP system's `demands.xls` is often text."""
        table = self.table_in(file)
        try:
            if data.startswith(_OLD_OR_LOCKED):
                raise UnreadableError(
                    "a workbook in the old .xls format, or with a password; save it as .xlsx without one"
                )
            if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return self._unpacked(ZipReader(file, data, self._findings), may_be_zip=may_be_zip)
            if _suffix(file) in (".zip", *_WORKBOOKS) and not (table and _suffix(file) == ".xls"):
                raise UnreadableError(f"not an intact {_suffix(file)} file; save it again")
        except UnreadableError as error:
            self._findings.unreadable(file, error)
            return [Tab(*table, file, None)] if table else []
        if not table:
            self.not_a_table(file, PurePosixPath(file).stem, ".csv")
        return [Tab(*table, file, data)] if table else []

    def _unpacked(self, archive: ZipReader, *, may_be_zip: bool) -> list[Tab]:
        parts = {name.lower() for name in archive.entries}
        if WORKBOOK in parts or {CONTENT, "mimetype"} <= archive.entries.keys():
            return self._sheets(archive, xlsx_grids if WORKBOOK in parts else ods_grids)
        if not may_be_zip or _suffix(archive.file) in _WORKBOOKS:
            raise UnreadableError("not an xlsx or ods workbook; save it as one")
        tabs: list[Tab] = []
        for name in self._chosen(self._top_folder(archive), f"{archive.file}/"):
            if archive.entries[name].file_size > MAX_FILE_BYTES:
                cause = f"too large: unpacked, it has more than the limit of {MAX_FILE_BYTES:,} bytes"
                refuse(f"{archive.file}/{name}", cause)
            tabs += self._tabs_in(f"{archive.file}/{name}", archive.read(name), may_be_zip=False)
        return tabs

    def _top_folder(self, archive: ZipReader) -> list[str]:
        """The files of the highest folder that holds tables. As on a disk, deeper folders are not read."""
        folders: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for name in sorted(archive.entries):
            path = PurePosixPath(name)
            if not any(part == "__MACOSX" or part.startswith((".", "~$")) for part in path.parts):
                folders[path.parent.parts].append(name)
        holding = [folder for folder, names in folders.items() if any(map(self.table_in, names))]
        holding = holding or [f for f, names in folders.items() if {*map(_suffix, names)} & {*_WORKBOOKS}]
        top = sorted(holding or folders, key=len)
        if len(holding) > 1 and len(top[0]) == len(top[1]):
            raise UnreadableError(f"holds tables in both {'/'.join(top[0])} and {'/'.join(top[1])}; send one")
        for folder in top[1:] if holding else ():
            self._warn(f"{archive.file}/{'/'.join(folder)}", "this folder is not read")
        return folders[top[0]] if top else []

    def _sheets(self, archive: ZipReader, read: Callable[[ZipReader, Wanted], list[CellGrid]]) -> list[Tab]:
        """In `demands.xlsx`, the first sheet is the table, unless sheets are named after tables."""
        own = self.table_in(archive.file)
        grids = read(archive, lambda position, name: bool(self._table_of(name) or (own and position == 0)))
        tables = [self._table_of(grid.name) for grid in grids]
        if own and grids and not any(tables):
            tables[0] = own
        for table, grid in zip(tables, grids, strict=True):
            if table and grid.hidden:
                self._warn(grid.file, "hidden, but read all the same")
            elif not table and grid.name != ABOUT:
                self.not_a_table(grid.file, grid.name)
        return [Tab(*table, grid.file, grid) for table, grid in zip(tables, grids, strict=True) if table]


def _suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower()
