"""Writes a plan's folder or workbook, over nothing but an earlier plan."""

import json
import os
from collections.abc import Iterator, Sequence
from itertools import count
from os import PathLike
from pathlib import Path

from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment
from gateway.files.csv_text import Bare, csv_text
from gateway.files.folders import refuse_folder, require_writable, write_files
from gateway.files.network_files import collector_paused, python_warning
from gateway.files.plan_original import is_sealed, sealed
from gateway.files.plan_reader import WORKBOOK, is_plan_workbook, names_workbook
from gateway.files.plan_workbook import plan_workbook
from gateway.files.reading.findings import refuse
from gateway.files.reading.words import squashed
from gateway.reports import tables
from gateway.reports.report import Report
from optimizer.options import SearchResult

_MARK = {"written_by": "chainplan"}
# Other programs match these names with those in the network's files.
_KEY_COLUMNS = {
    "campaigns.csv": ("campaign", "routing"),
    "deliveries.csv": ("demand",),
    "shipments.csv": ("lane",),
    "purchases.csv": ("supplier", "product", "site"),
}
_ALL_FILES = (*tables.BY_FILE, "report.html", "summary.json")


def check_plan_target(out: Path) -> None:
    """Refuse a place that cannot be written, or in which a plan would replace someone else's file."""
    if names_workbook(out) or (out.suffix.lower() in (".zip", ".xls", ".csv") and not out.is_dir()):
        _check_workbook(out)
    else:
        _check_folder(out)


def _check_folder(out: Path) -> None:
    require_writable(out)
    if out.is_dir() and any(squashed(file.stem) == "routings" for file in out.iterdir()):
        refuse_folder(out, "holds a network")
    ours = _files_of_earlier_plan(out)
    if is_plan_workbook(out / WORKBOOK):
        ours.append(WORKBOOK)
    for name in (*_ALL_FILES, WORKBOOK):
        if os.path.lexists(out / name) and (name not in ours or (out / name).is_dir()):
            refuse_folder(out, f"holds a {name} that chainplan did not write")


def _check_workbook(out: Path) -> None:
    if out.suffix.lower() != ".xlsx":
        refuse(str(out), "a plan is written as a folder, or as a workbook whose name ends in .xlsx")
    require_writable(out.parent)
    if os.path.lexists(out) and not is_plan_workbook(out):
        refuse(str(out), "is there already, and is not a plan that chainplan wrote; choose another name")


def _files_of_earlier_plan(folder: Path) -> list[str]:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        return list(summary["files"]) if _MARK.items() <= summary.items() else []
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def write_plan(
    out: str | PathLike[str], network: Network, plan: Plan, result: SearchResult | None = None
) -> Report:
    """Write the plan as it is. The rules that it breaks are listed in its summary and its report."""
    report = Report(network, plan, result)
    write_report(Path(out), report)
    return report


@collector_paused()
def write_report(out: Path, report: Report) -> None:
    if unknown := [violation for violation in report.verdict.violations if violation.rule == "name"]:
        raise InputError(Problem(cause=violation.message) for violation in unknown)
    check_plan_target(out)
    workbook = plan_workbook(report)
    if names_workbook(out):
        # A plan that no search found may hold a planner's work, and this may be its only copy.
        _replace(out, {out.name: sealed(workbook) if report.result else workbook})
        return
    _replace(out / WORKBOOK, _folder_files(report, sealed(workbook)))
    for name in _KEY_COLUMNS if report.network.bare_names else ():
        if any(isinstance(cell, Bare) for row in _table(name, report).rows for cell in row):
            cause = (
                "spells names as the network's CSV files do, and a spreadsheet would take some for formulas; "
                f"open {WORKBOOK} instead"
            )
            python_warning(Problem(file=name, cause=cause))


def _replace(workbook: Path, files: dict[str, str | bytes]) -> None:
    """Writes into the folder of a workbook, and keeps that under another name if someone has worked on it."""
    if not workbook.exists() or is_sealed(workbook):
        write_files(workbook.parent, files)
        return
    names = (workbook.with_stem(f"{workbook.stem}-kept-{number}") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    write_files(workbook.parent, {copy.name: workbook.read_bytes()})  # first, so that no failure loses it
    write_files(workbook.parent, files)
    python_warning(Problem(file=str(workbook), cause=f"may hold edits, so it is kept as {copy.name}"))


def _folder_files(report: Report, workbook: bytes) -> dict[str, str | bytes]:
    from gateway.reports.page import render_page  # jinja2 is slow to import

    files: dict[str, str | bytes] = {name: csv_text(*_table(name, report)) for name in tables.BY_FILE}
    files |= {WORKBOOK: workbook, "report.html": render_page(report)}
    summary = report.summary | _MARK | {"files": [*files, "summary.json"]}
    return files | {"summary.json": json.dumps(summary, indent=2) + "\n"}


def _table(name: str, report: Report) -> tables.Table:
    table = tables.BY_FILE[name](report)
    table = tables.annotated(report.network, table, with_user_columns=name != "daily_stock.csv")
    if name == "purchases.csv" and not report.plan.purchase_orders:
        return table  # no row is a decision
    if name not in _KEY_COLUMNS or not report.network.bare_names:
        return table
    keys = [column in _KEY_COLUMNS[name] for column in table.columns]
    return table._replace(rows=[list(_spelt(row, keys, report.network.bare_names)) for row in table.rows])


def _spelt(row: Sequence[object], keys: list[bool], bare: frozenset[str]) -> Iterator[object]:
    return (Bare(cell) if key and cell in bare else cell for cell, key in zip(row, keys, strict=True))


def write_decisions(folder: Path, plan: Plan) -> None:
    """The least from which the plan can be read again, for when its full folder cannot be written."""
    parts = (
        ("campaigns.csv", Campaign, plan.campaigns),
        ("deliveries.csv", Delivery, plan.deliveries),
        ("shipments.csv", Shipment, plan.shipments),
        ("purchases.csv", PurchaseOrder, plan.purchase_orders),
    )
    files = {
        name: csv_text(model.model_fields, (vars(row).values() for row in rows))
        for name, model, rows in parts
    }
    write_files(folder, files)
