"""Turns files into sheets of text cells. Every file format and dialect is handled here and nowhere else."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from domain.errors import InputError, Problem, did_you_mean

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"}


@dataclass(frozen=True)
class Sheet:
    table: str
    file: str
    header_row: int
    columns: list[str]
    # (row number, one cell a column), without the empty rows.
    rows: list[tuple[int, list[str]]]

    def problem(self, cause: str, row: int | None = None, column: str = "") -> Problem:
        return Problem(table=self.table, file=self.file, row=row, column=column, cause=cause)


@dataclass
class Findings:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)


def plain_name(text: str) -> str:
    """The name of a table, column or setting, whatever its case and spacing."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def read_sheets(
    path: Path, tables: Collection[str], findings: Findings, *, warn_of_others: bool = True
) -> dict[str, Sheet | None]:
    """The sheet of each of these tables that is there; None for one that cannot be read."""
    if not path.is_dir():
        cause = "expected a folder of CSV files, not a file" if path.exists() else "there is no such folder"
        raise InputError([Problem(file=str(path), cause=cause)])
    sheets: dict[str, Sheet | None] = {}
    for file in sorted(path.iterdir()):
        table = plain_name(file.stem)
        if table in tables and file.suffix.lower() == ".csv":
            if table in sheets:
                findings.errors.append(Problem(file=file.name, cause=f"a second file for the table {table}"))
            else:
                sheets[table] = _read_or_report(table, file, findings)
        elif warn_of_others and _looks_like_table(file, tables):
            hint = did_you_mean(f"{table}.csv", [f"{name}.csv" for name in tables])
            findings.warnings.append(Problem(file=file.name, cause=f"not a known table, so not read{hint}"))
    return sheets


def _looks_like_table(file: Path, tables: Collection[str]) -> bool:
    if file.name.startswith((".", "~$")) or file.is_dir():
        return False
    return file.suffix.lower() in _TABLE_SUFFIXES or plain_name(file.name.split(".")[0]) in tables


def _read_or_report(table: str, file: Path, findings: Findings) -> Sheet | None:
    try:
        return _sheet(table, file.name, _records(_decode(file.read_bytes())))
    except OSError as error:
        cause, row = f"cannot be read: {error.strerror}", None
    except _UnreadableError as error:
        cause, row = error.args
    findings.errors.append(Problem(table=table, file=file.name, row=row, cause=cause))
    return None


class _UnreadableError(Exception):
    """Takes the cause and the row."""


def table_texts(path: Path, tables: Collection[str], findings: Findings) -> dict[str, str]:
    """The text of each of these tables' files, by its name, for sending to a cluster."""
    sheets = read_sheets(path, tables, findings)
    return {sheet.file: _decode((path / sheet.file).read_bytes()) for sheet in sheets.values() if sheet}


def sheets_of(
    texts: Mapping[str, str], tables: Collection[str], findings: Findings
) -> dict[str, Sheet | None]:
    """As `read_sheets`, for files that were sent. Their names never become paths."""
    sheets: dict[str, Sheet | None] = {}
    for file, text in texts.items():
        table = plain_name(file.lower().removesuffix(".csv"))
        try:
            if table not in tables or table in sheets:
                raise _UnreadableError(
                    f"not a known table, or a second file for one{did_you_mean(table, tables)}", None
                )
            sheets[table] = _sheet(table, file, _records(text.removeprefix("\ufeff")))
        except _UnreadableError as error:
            findings.errors.append(Problem(file=file, row=error.args[1], cause=error.args[0]))
    return sheets


def _decode(data: bytes) -> str:
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    advice = "not UTF-8 text; save the file as 'CSV UTF-8'"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _UnreadableError(advice, data.count(b"\n", 0, error.start) + 1) from None
    if "\0" in text:
        raise _UnreadableError(advice, None)
    return text


def _records(text: str) -> list[tuple[int, list[str]]]:
    first_line = text.lstrip().partition("\n")[0]
    for mark, name in ((";", "semicolons"), ("\t", "tabs")):
        if mark in first_line and "," not in first_line:
            raise _UnreadableError(f"separated by {name}; save it with commas, and decimal points", 1)
    records: list[list[str]] = []
    try:
        for record in csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True):
            records.append([cell.strip() for cell in record])
    except csv.Error as error:
        raise _UnreadableError(f"not valid CSV ({error}); check the quotes", len(records) + 1) from None
    return [(number, cells) for number, cells in enumerate(records, start=1) if any(cells)]


def _sheet(table: str, file: str, records: list[tuple[int, list[str]]]) -> Sheet:
    if not records:
        raise _UnreadableError("the file is empty; its first row must name the columns", None)
    (header_row, header), *rows = records
    return Sheet(table, file, header_row, [plain_name(name) for name in header], rows)
