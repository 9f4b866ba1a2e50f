"""Writes a plan's folder, over nothing but an earlier plan."""

import json
import os
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from domain.errors import InputError, Problem
from domain.network import Network
from domain.plan import Campaign, Delivery, Plan
from gateway.files.csv_text import csv_text, looks_like_formula
from gateway.files.folders import refuse_folder, require_writable, write_files
from gateway.files.network_files import python_warning
from gateway.reports import tables
from gateway.reports.report import Report
from optimizer.options import SearchResult

_MARK = {"written_by": "chainplan"}
# Other programs match these names with the network's, so they cannot take a guarding apostrophe.
_KEY_COLUMNS = {"campaigns.csv": ("campaign", "routing"), "deliveries.csv": ("demand",)}
_SAFE_COPIES = {name: name.replace(".csv", "_for_spreadsheets.csv") for name in _KEY_COLUMNS}
_ALL_FILES = (*tables.BY_FILE, *_SAFE_COPIES.values(), "report.html", "summary.json")


def check_plan_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, or in which a plan would replace someone else's file."""
    require_writable(folder)
    if (folder / "settings.csv").exists():
        refuse_folder(folder, "holds a network")
    ours = _files_of_earlier_plan(folder)
    for name in _ALL_FILES:
        if os.path.lexists(folder / name) and (name not in ours or (folder / name).is_dir()):
            refuse_folder(folder, f"holds a {name} that chainplan did not write")


def _files_of_earlier_plan(folder: Path) -> list[str]:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        return list(summary["files"]) if _MARK.items() <= summary.items() else []
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def write_plan(
    folder: str | PathLike[str], network: Network, plan: Plan, result: SearchResult | None = None
) -> Report:
    """Write the plan as it is. The rules that it breaks are listed in its summary and its report."""
    report = Report(network, plan, result)
    write_report(Path(folder), report)
    return report


def write_report(folder: Path, report: Report) -> None:
    from gateway.reports.page import render_page  # jinja2 is slow to import

    if unknown := [violation for violation in report.verdict.violations if violation.rule == "name"]:
        raise InputError(Problem(cause=violation.message) for violation in unknown)
    check_plan_folder(folder)
    files = dict(_table_files(report)) | {"report.html": render_page(report)}
    summary = report.summary | _MARK | {"files": [*files, "summary.json"]}
    files["summary.json"] = json.dumps(summary, indent=2) + "\n"
    write_files(folder, files, obsolete=set(_ALL_FILES) - files.keys())
    for name, copy in _SAFE_COPIES.items():
        if copy in files:
            cause = f"a spreadsheet would take some of its names for formulas; open {copy} there instead"
            python_warning(Problem(file=name, cause=cause))


def _table_files(report: Report) -> Iterator[tuple[str, str]]:
    for name, build in tables.BY_FILE.items():
        columns, rows = build(report)
        keys = _KEY_COLUMNS.get(name, ())
        yield name, csv_text(columns, rows, verbatim=keys)
        if any(looks_like_formula(str(row[columns.index(key)])) for key in keys for row in rows):
            yield _SAFE_COPIES[name], csv_text(columns, rows)


def write_decisions(folder: Path, plan: Plan) -> None:
    """The least from which the plan can be read again, for when its full folder cannot be written."""
    parts = (("campaigns.csv", Campaign, plan.campaigns), ("deliveries.csv", Delivery, plan.deliveries))
    files = {
        name: csv_text(model.model_fields, (vars(row).values() for row in rows), _KEY_COLUMNS[name])
        for name, model, rows in parts
    }
    write_files(folder, files)
