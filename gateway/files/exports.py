"""An ERP export: any of a network's tables, as CSV files."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path

from domain.errors import InputError, Problem
from domain.night.intake import Export
from domain.tables import Tables
from domain.validation import find_problems
from gateway.files.network_files import in_files, parse_tables, python_warning
from gateway.files.sheets import Findings, sheets_of, table_texts


def export_texts(
    folder: str | PathLike[str], on_warning: Callable[[Problem], None] = python_warning
) -> dict[str, str]:
    findings = Findings()
    texts = table_texts(Path(folder), Tables.model_fields, findings)
    for warning in findings.warnings:
        on_warning(warning)
    if findings.errors or not texts:
        raise InputError(
            findings.errors or [Problem(file=str(folder), cause="holds no table, such as demands.csv")]
        )
    return texts


def parse_export(texts: Mapping[str, str]) -> tuple[Export, list[Problem]]:
    """Also its warnings. Only the cells are checked here; names are checked against the live network."""
    findings = Findings()
    sheets = sheets_of(texts, Tables.model_fields, findings)
    values, draft = parse_tables(sheets, findings)
    findings.errors += find_problems({table: draft[table] for table in draft.keys() & {"settings"}})
    if findings.errors:
        raise InputError(in_files(findings.errors, sheets))
    columns = {table: sheet.columns for table, sheet in sheets.items() if sheet}
    return Export(values.pop("settings", None), values, columns), in_files(findings.warnings, sheets)
