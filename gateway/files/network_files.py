"""Reads a network from its files, and writes it."""

import gc
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from domain.model.errors import InputError, InputWarning, Problem, did_you_mean
from domain.model.limits import excesses
from domain.model.network import Network
from domain.model.tables import ROW_MODELS, Settings, Tables
from domain.model.validation import Draft, Entry, find_problems
from domain.warnings import input_warnings
from gateway.files.csv_text import bare_names
from gateway.files.folders import refuse_folder, require_writable, write_file, write_files
from gateway.files.layouts import NETWORK
from gateway.files.network_forms import csv_files, workbook, zip_file
from gateway.files.reading.conventions import READING_KEYS
from gateway.files.reading.findings import MAX_ERRORS, refuse
from gateway.files.reading.words import squashed
from gateway.files.rows import check_header, named_cells, parse_row, parse_rows
from gateway.files.sheets import ReadingProblems, Sheet, Unreadable, read_sheets

_TABLES = Tables.model_fields
_TEMPLATE = Path(__file__).with_name("template")
_PACKERS: dict[str, Callable[[Network], bytes]] = {".xlsx": workbook, ".zip": zip_file}
_READ_ONLY = (".ods", ".xls", ".xlsm", ".csv")


def python_warning(problem: Problem) -> None:
    warnings.warn(str(problem), InputWarning, stacklevel=3)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes many objects and next to no cycles; each collection would go over them all again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def read_network(
    path: str | PathLike[str], on_warning: Callable[[Problem], None] = python_warning
) -> Network:
    """The network in a folder, zip file or workbook. Raises an `InputError` with all that is wrong."""
    findings = ReadingProblems()
    with collector_paused():
        sheets = read_sheets(Path(path), NETWORK, findings)
        findings.errors += _missing_tables(Path(path), sheets, findings)
        network = _network(sheets, findings)
    for warning in in_files(findings.warnings, sheets):
        on_warning(warning)
    if not network:
        raise InputError(in_files(findings.errors, sheets))
    network.bare_names = bare_names(Path(path), network)
    return network


def _network(sheets: Mapping[str, Sheet | None], findings: ReadingProblems) -> Network | None:
    values, draft = parse_tables(sheets, findings)
    findings.errors += find_problems(draft)
    if findings.errors:
        return None
    network = Network(Tables(**values))
    if problems := excesses(network):
        findings.errors += [replace(p, row=p.row and draft[p.table][p.row - 2].row) for p in problems]
        return None
    findings.warnings += input_warnings(network, draft)
    return network


def _missing_tables(
    path: Path, sheets: Mapping[str, Sheet | None], findings: ReadingProblems
) -> list[Problem]:
    missing = [table for table, field in _TABLES.items() if field.is_required() and table not in sheets]
    if not sheets:
        cause = f"not a network, which has a CSV file or a sheet for each of {', '.join(missing)}"
        return [] if findings.errors else [Problem(file=str(path), cause=cause)]
    if path.is_dir():
        return [Problem(table=t, file=f"{t}.csv", cause="this required file is missing") for t in missing]
    return [Problem(table=t, file=path.name, cause=f"the required table {t} is missing") for t in missing]


def parse_tables(
    sheets: Mapping[str, Sheet | None], findings: ReadingProblems
) -> tuple[dict[str, Any], Draft]:
    values: dict[str, Any] = {}
    draft: dict[str, list[Entry]] = {
        table: [] for table, field in _TABLES.items() if not field.is_required() and table not in sheets
    }
    for table, sheet in sheets.items():
        if sheet is None:
            continue
        if table == "settings":
            if check_header(sheet, NETWORK[table], ("key", "value"), findings):
                values[table], draft[table] = _parse_settings(sheet, findings)
        elif parsed := parse_rows(sheet, ROW_MODELS[table], findings):
            values[table], draft[table] = parsed
    return values, draft


def _parse_settings(sheet: Sheet, findings: ReadingProblems) -> tuple[Settings | None, list[Entry]]:
    row_of: dict[str, int] = {}
    cells: dict[str, object] = {}
    for number, row in named_cells(sheet, ("key", "value")):
        if len(findings.errors) >= MAX_ERRORS:
            break
        key = str(row.get("key", ""))
        if key not in Settings.model_fields:
            cause = f"there is no setting '{key}'{did_you_mean(key, [*Settings.model_fields, *READING_KEYS])}"
            findings.errors.append(sheet.problem(cause, number, "key"))
        elif row_of.setdefault(key, number) != number:
            findings.errors.append(
                sheet.problem(f"'{key}' stands twice; see row {row_of[key]}", number, "key")
            )
        elif "value" in row:
            cells[key] = row["value"]
    # Left to pydantic, a number would be read as seconds since 1970.
    start = cells.pop("start", "")
    settings, values, faults = parse_row(Settings, cells | _parse_start(start))
    for key, cause in faults:
        if key == "start" and start and not isinstance(start, Unreadable):
            cause = f"expected a date such as 2027-03-01 or 2027-03-01T06:00, found '{start}'"
        findings.errors.append(sheet.problem(f"{key}: {cause}", row_of.get(key), "value"))
    return settings, [Entry(row_of.get(key), {key: value}) for key, value in values.items()]


def _parse_start(cell: object) -> dict[str, object]:
    try:
        return {"start": cell if isinstance(cell, Unreadable) else datetime.fromisoformat(str(cell))}
    except ValueError:
        return {}


def in_files(problems: Iterable[Problem], sheets: Mapping[str, Sheet | None]) -> list[Problem]:
    """The problems in reading order, each with the name of its file."""
    files = {table: sheet.file for table, sheet in sheets.items() if sheet}
    place = {table: index for index, table in enumerate(_TABLES)}
    named = [replace(problem, file=problem.file or files.get(problem.table, "")) for problem in problems]
    return sorted(named, key=lambda problem: (place.get(problem.table, -1), problem.row or 0))


def check_network_folder(target: Path) -> None:
    """Refuse a place that a network cannot be written to, or at which it would replace something."""
    if (suffix := target.suffix.lower()) in _PACKERS:
        if os.path.lexists(target):
            refuse(str(target), "exists already; choose another name")
        require_writable(target.parent)
    elif suffix in _READ_ONLY and not target.is_dir():
        refuse(str(target), f"a {suffix} file cannot be written; name an .xlsx or .zip file, or a folder")
    else:
        require_writable(target)
        tables = set(map(squashed, _TABLES))
        if target.is_dir() and (found := [f.name for f in target.iterdir() if squashed(f.stem) in tables]):
            refuse_folder(target, f"already holds {min(found)}")


def write_network(target: str | PathLike[str], network: Network) -> None:
    """As an xlsx workbook or a zip file if the name ends so, else as a folder of CSV files."""
    path = Path(target)
    check_network_folder(path)
    if pack := _PACKERS.get(path.suffix.lower()):
        write_file(path, pack(network))
    else:
        write_files(path, csv_files(network))


def write_template(target: Path) -> None:
    network = read_network(_TEMPLATE)
    if target.suffix.lower() == ".xlsx":
        check_network_folder(target)
        write_file(target, workbook(network, template=True))
    else:
        write_network(target, network)
