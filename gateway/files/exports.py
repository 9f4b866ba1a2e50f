"""An ERP export: any of a network's tables, in any form that the reader takes."""

from base64 import b64encode
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path

from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.network import Network
from domain.model.validation import find_problems
from domain.rolling.export import Export
from gateway.files.layouts import NETWORK
from gateway.files.network_files import collector_paused, in_files, parse_tables, python_warning
from gateway.files.reading.sources import TableFinder
from gateway.files.sheets import ReadingProblems, read_sheets

_NO_TABLE = "holds no table, such as demands.csv or a sheet named demands"


def export_uploads(
    path: str | PathLike[str], on_warning: Callable[[Problem], None] = python_warning
) -> dict[str, str]:
    """The files in base64, by name. The cluster reads them, since it knows the live network's names."""
    if Path(path).is_dir() and not any(Path(path).iterdir()):
        on_warning(Problem(file=str(path), cause="is empty, so the live tables stay"))
        return {}
    findings = ReadingProblems()
    files = TableFinder(NETWORK, findings).files_at(Path(path))
    for warning in findings.warnings:
        on_warning(warning)
    if not files:
        raise InputError([Problem(file=str(path), cause=_NO_TABLE)])
    return {name: b64encode(data).decode() for name, data in files.items()}


def sent_files(texts: Mapping[str, str], uploads: Mapping[str, bytes]) -> dict[str, bytes]:
    """Whoever sends a table as text must name it rightly."""
    tables = TableFinder(NETWORK, ReadingProblems())
    for name in texts:
        if name in uploads or "/" in name or not tables.table_in(name):
            hint = did_you_mean(name.rpartition(".")[0] or name, NETWORK)
            raise InputError([Problem(file=name, cause=f"not a known table, or a second file for one{hint}")])
    # With the mark, no setting makes them another encoding.
    encoded = {name: text.encode("utf-8-sig", "surrogatepass") for name, text in texts.items()}
    return encoded | dict(uploads)


def parse_export(files: Mapping[str, bytes], network: Network) -> tuple[Export, list[Problem]]:
    """Also its warnings. Only the cells are checked here; names are checked when it joins the network."""
    findings = ReadingProblems()
    with collector_paused():
        sheets = read_sheets(files, NETWORK, findings, network=network)
        values, draft = parse_tables(sheets, findings)
    findings.errors += find_problems({table: draft[table] for table in draft.keys() & {"settings"}})
    if files and not sheets and not findings.errors:
        findings.errors += [*findings.warnings, Problem(cause=f"the export {_NO_TABLE}")]
    if findings.errors:
        raise InputError(in_files(findings.errors, sheets))
    found = {table: sheet for table, sheet in sheets.items() if sheet}
    export = Export(
        values.pop("settings", None),
        values,
        {table: sheet.columns for table, sheet in found.items()},
        {table: (sheet.file, [number for number, _ in sheet.rows]) for table, sheet in found.items()},
    )
    return export, in_files(findings.warnings, sheets)
