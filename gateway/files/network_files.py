"""Reads and writes a network's folder."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from domain.errors import InputError, InputWarning, Problem, did_you_mean
from domain.network import Network
from domain.tables import ROW_MODELS, Row, Settings, Tables
from domain.validation import Draft, Entry, find_problems
from gateway.files.csv_text import csv_text
from gateway.files.folders import refuse_folder, require_writable, write_files
from gateway.files.likely_mistakes import likely_mistakes
from gateway.files.rows import check_header, fields_by_column, named_cells, parse_row, parse_rows
from gateway.files.sheets import Findings, Sheet, plain_name, read_sheets

_TABLES = Tables.model_fields


def python_warning(problem: Problem) -> None:
    warnings.warn(str(problem), InputWarning, stacklevel=3)


def read_network(
    path: str | PathLike[str], on_warning: Callable[[Problem], None] = python_warning
) -> Network:
    """The network in a folder. Raises an `InputError` that lists everything wrong with it."""
    findings = Findings()
    sheets = read_sheets(Path(path), _TABLES, findings)
    findings.errors += _missing_tables(Path(path), sheets)
    values, draft = parse_tables(sheets, findings)
    findings.errors += find_problems(draft)
    network = None if findings.errors else Network(Tables(**values))
    if network:
        findings.warnings += likely_mistakes(network, draft)
    for warning in in_files(findings.warnings, sheets):
        on_warning(warning)
    if not network:
        raise InputError(in_files(findings.errors, sheets))
    return network


def _missing_tables(path: Path, sheets: Mapping[str, Sheet | None]) -> list[Problem]:
    missing = [table for table, field in _TABLES.items() if field.is_required() and table not in sheets]
    if not sheets:
        needed = ", ".join(f"{table}.csv" for table in missing)
        return [Problem(file=str(path), cause=f"not a network; a network's folder holds {needed}")]
    return [Problem(table=t, file=f"{t}.csv", cause="this required file is missing") for t in missing]


def parse_tables(sheets: Mapping[str, Sheet | None], findings: Findings) -> tuple[dict[str, Any], Draft]:
    values: dict[str, Any] = {}
    draft: dict[str, list[Entry]] = {
        table: [] for table, field in _TABLES.items() if not field.is_required() and table not in sheets
    }
    for table, sheet in sheets.items():
        if sheet is None:
            continue
        if table == "settings":
            if check_header(sheet, ("key", "value"), ("key", "value"), findings):
                values[table], draft[table] = _parse_settings(sheet, findings)
        elif parsed := parse_rows(sheet, ROW_MODELS[table], findings):
            values[table], draft[table] = parsed
    return values, draft


def _parse_settings(sheet: Sheet, findings: Findings) -> tuple[Settings | None, list[Entry]]:
    row_of: dict[str, int] = {}
    cells: dict[str, object] = {}
    for number, row in named_cells(sheet, ("key", "value"), findings):
        key = plain_name(row.get("key", ""))
        if key not in Settings.model_fields:
            cause = f"there is no setting '{key}'{did_you_mean(key, Settings.model_fields)}"
            findings.errors.append(sheet.problem(cause, number, "key"))
        elif row_of.setdefault(key, number) != number:
            findings.errors.append(
                sheet.problem(f"'{key}' stands twice; see row {row_of[key]}", number, "key")
            )
        elif "value" in row:
            cells[key] = row["value"]
    # Left to pydantic, a number would be read as seconds since 1970.
    start = str(cells.pop("start", ""))
    settings, values, faults = parse_row(Settings, cells | _parse_start(start))
    for key, cause in faults:
        if key == "start" and start:
            cause = f"expected a date such as 2027-03-01 or 2027-03-01T06:00, found '{start}'"
        findings.errors.append(sheet.problem(f"{key}: {cause}", row_of.get(key), "value"))
    return settings, [Entry(row_of.get(key), {key: value}) for key, value in values.items()]


def _parse_start(text: str) -> dict[str, object]:
    try:
        return {"start": datetime.fromisoformat(text)}
    except ValueError:
        return {}


def in_files(problems: Iterable[Problem], sheets: Mapping[str, Sheet | None]) -> list[Problem]:
    """The problems in reading order, each with the name of its file."""
    files = {table: sheet.file for table, sheet in sheets.items() if sheet}
    place = {table: index for index, table in enumerate(_TABLES)}
    named = [replace(problem, file=problem.file or files.get(problem.table, "")) for problem in problems]
    return sorted(named, key=lambda problem: (place.get(problem.table, -1), problem.row or 0))


def check_network_folder(folder: Path) -> None:
    """Refuse a folder that a network cannot be written to, or that holds tables already."""
    require_writable(folder)
    if folder.is_dir() and (found := [f.name for f in folder.iterdir() if plain_name(f.stem) in _TABLES]):
        refuse_folder(folder, f"already holds {min(found)}")


def write_network(folder: str | PathLike[str], network: Network) -> None:
    path = Path(folder)
    check_network_folder(path)
    settings = network.settings.model_dump(exclude_defaults=True)
    files = {"settings.csv": csv_text(("key", "value"), settings.items(), verbatim=("value",))}
    for table, model in ROW_MODELS.items():
        rows = getattr(network.tables, table)
        if rows or _TABLES[table].is_required():
            files[f"{table}.csv"] = _table_text(model, rows)
    write_files(path, files)


def _table_text(model: type[Row], rows: tuple[Row, ...]) -> str:
    """Without the columns that hold only their default."""
    used = {
        column: name
        for column, name in fields_by_column(model).items()
        if (field := model.model_fields[name]).is_required()
        or any(getattr(row, name) != field.default for row in rows)
    }
    return csv_text(used, ([getattr(row, name) for name in used.values()] for row in rows), verbatim=used)
