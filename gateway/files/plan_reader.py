"""Reads a plan's decisions from its folder or workbook. The other files and columns there are for people."""

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from domain.live.edited_plan import same_plan, shifted, unrounded
from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.network import Groups, Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment
from domain.model.tables import Row
from gateway.files import plan_edits
from gateway.files.layouts import Kind, Layout, layout_of
from gateway.files.network_files import collector_paused, python_warning
from gateway.files.plan_original import COLUMN, SHEET, Original, is_sealed, original_from
from gateway.files.plan_rows import PlanMisfitError, parse_plan
from gateway.files.plan_times import TimeColumns
from gateway.files.reading.archives import ZipReader
from gateway.files.reading.findings import UnreadableError, refuse
from gateway.files.sheets import ReadingProblems, Sheet, read_sheets

__all__ = ["WORKBOOK", "PlanMisfitError", "is_plan_workbook", "names_workbook", "read_plan"]

WORKBOOK = "plan.xlsx"  # in a plan's folder
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ORDER_TIMES: dict[str, Kind] = {"time": "time", "order_by": "time"}
_LAYOUTS: dict[str, Layout] = {
    "campaigns": layout_of(Campaign) | {"start": "time", "end": "time"},
    "deliveries": layout_of(Delivery) | {"time": "time", "due": "time"},
    "shipments": layout_of(Shipment) | {"departure": "time", "arrival": "time"},
    # A workbook has the orders on a sheet of their own.
    **dict.fromkeys(("purchases", "purchase_orders"), layout_of(PurchaseOrder) | _ORDER_TIMES),
}
_HIDDEN: dict[str, Layout] = {SHEET: {COLUMN: "text"}}
_Sheets = Mapping[str, Sheet | None]


def names_workbook(path: Path) -> bool:
    return path.suffix.lower() in _WORKBOOK_SUFFIXES and not path.is_dir()


def is_plan_workbook(path: Path) -> bool:
    """Whether chainplan wrote it, whatever was done to it since."""
    with suppress(InputError):
        return path.is_file() and (
            is_sealed(path) or SHEET in read_sheets(path, _HIDDEN, ReadingProblems(), warn_of_others=False)
        )
    return False


def read_plan(
    path: str | PathLike[str], network: Network, on_warning: Callable[[Problem], None] = python_warning
) -> Plan:
    source, findings = Path(path), ReadingProblems()
    with collector_paused():
        sheets = read_sheets(source, _LAYOUTS | _HIDDEN, findings, warn_of_others=False, network=network)
        if "campaigns" not in sheets:
            cause = (
                f"not a plan; it holds no {'sheet Campaigns' if names_workbook(source) else 'campaigns.csv'}"
            )
            raise InputError(findings.errors or [Problem(file=str(path), cause=cause)])
        # A folder or a zip file may hold a workbook and nothing else.
        read = _from_workbook if SHEET in sheets or names_workbook(source) else _from_csv_files
        plan = read(source, _without_reported_purchases(sheets, findings), network, findings)
    for warning in findings.warnings:
        on_warning(warning)
    return plan


def _from_csv_files(path: Path, sheets: _Sheets, network: Network, findings: ReadingProblems) -> Plan:
    plan = _decisions(sheets, network, Plan(), 0.0, findings, hour_prevails=True)
    if "deliveries" not in sheets and network.demands:
        findings.warnings.append(Problem(file="deliveries.csv", cause="missing, so nothing is delivered"))
    with _workbook_within(path) as workbook:
        if workbook and not is_sealed(workbook) and not _holds(workbook, network, plan):
            cause = (
                "was edited, and its plan is not that of the CSV files beside it; "
                "give the workbook instead, or move it away to use the CSV files"
            )
            refuse(str(path / WORKBOOK), cause)
    findings.warnings += _later_workbooks(path)
    return plan


@contextmanager
def _workbook_within(path: Path) -> Iterator[Path | None]:
    """That of a plan's folder, or a copy of the one in its zip file."""
    if path.is_dir() or not zipfile.is_zipfile(path):
        yield path / WORKBOOK if (path / WORKBOOK).is_file() else None
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, WORKBOOK)
        try:
            archive = ZipReader(path.name, path.read_bytes(), ReadingProblems())
            if name := next((name for name in archive.entries if name.rpartition("/")[2] == WORKBOOK), None):
                copy.write_bytes(archive.read(name))
        except UnreadableError as error:
            refuse(str(path / WORKBOOK), error.cause)
        yield copy if copy.exists() else None


def _holds(workbook: Path, network: Network, plan: Plan) -> bool:
    """True also of another program's workbook, which is no rival of the CSV files."""
    try:
        return same_plan(unrounded(read_plan(workbook, network, lambda _: None), plan), plan)
    except InputError:
        return not is_plan_workbook(workbook)


def _later_workbooks(folder: Path) -> Iterator[Problem]:
    """A planner may have saved the edits under another name."""
    if (campaigns := folder / "campaigns.csv").is_file():
        for file in sorted(folder.iterdir()):
            other = file.name != WORKBOOK and names_workbook(file) and is_plan_workbook(file)
            if other and file.stat().st_mtime > campaigns.stat().st_mtime:
                cause = (
                    "is newer than the CSV files beside it, but is read only if given instead of the folder"
                )
                yield Problem(file=str(file), cause=cause)


def _from_workbook(path: Path, sheets: _Sheets, network: Network, findings: ReadingProblems) -> Plan:
    written, shift = _as_written(path, _original(sheets), network, findings)
    plan = _decisions(sheets, network, written or Plan(), shift, findings, hour_prevails=False)
    made, sent = sheets["campaigns"], sheets.get("deliveries")
    if written and made:
        plan = unrounded(plan, written)
        findings.warnings += plan_edits.edited_campaign_results(made, network, plan, written)
        findings.warnings += plan_edits.edited_supply_results(sheets, network, plan, written)
    if written and sent:
        findings.warnings += plan_edits.edited_delivery_results(sent, network)
    if written or not sent:
        plan, notes = plan_edits.follow_campaigns(network, plan, written if sent else None, path.name)
        findings.warnings += notes
    return plan


def _original(sheets: _Sheets) -> Original | None:
    sheet = sheets.get(SHEET)
    return original_from(cells[0] for _, cells in sheet.rows) if sheet else None


def _as_written(
    path: Path, original: Original | None, network: Network, findings: ReadingProblems
) -> tuple[Plan | None, float]:
    """The plan before any edit, and what to add to the workbook's hours if the network's start has moved."""
    if not original:
        return None, 0.0
    if not original.plan:
        cause = "shows only a part of the plan, so it cannot be read as one; a chain planner's download can"
        refuse(str(path), cause)
    if not (shift := network.clock.hour(original.start)):
        return original.plan, 0.0
    cause = (
        f"was written for a start at {network.clock.text(shift)}, but the network starts at "
        f"{network.clock.text(0)}; its dates are kept"
    )
    findings.warnings.append(Problem(file=path.name, cause=cause))
    return shifted(original.plan, shift), shift


def _decisions(
    sheets: _Sheets,
    network: Network,
    written: Plan,
    shift: float,
    findings: ReadingProblems,
    *,
    hour_prevails: bool,
) -> Plan:
    starts = _hours_of(written.campaigns, "start_hour", "campaign", "routing")
    arrivals = _hours_of(written.purchase_orders, "hour", "purchase", "product")
    columns = {
        "campaigns": ("start", "start_hour", starts),
        "deliveries": ("time", "hour", _hours_of(written.deliveries, "hour", "demand")),
        "shipments": ("departure", "hour", _hours_of(written.shipments, "hour", "shipment", "lane")),
        "purchases": ("time", "hour", arrivals),
        "purchase_orders": ("time", "hour", arrivals),
    }
    settled = {
        table: TimeColumns(date, hour, network.clock, hours, shift).settled(
            sheet, findings, hour_prevails=hour_prevails
        )
        for table, (date, hour, hours) in columns.items()
        if (sheet := sheets.get(table))
    }
    return parse_plan(settled, network, findings)


def _hours_of(rows: Sequence[Row], hour: str, *keys: str) -> Callable[[Mapping[str, str]], Sequence[float]]:
    """By the first key that finds any: a row under a new name is most likely a copy of a similar one."""
    groups = {key: Groups((getattr(row, key), getattr(row, hour)) for row in rows) for key in keys}
    return lambda cells: next(filter(None, (groups[key][cells.get(key, "")] for key in keys)), ())


def _without_reported_purchases(sheets: _Sheets, findings: ReadingProblems) -> _Sheets:
    """A purchase without a supplier is no decision, so nothing about it is read or faulted."""
    if not (sheet := sheets.get("purchases")):
        return sheets
    if "supplier" in sheet.columns:
        place = sheet.columns.index("supplier")
        return {**sheets, "purchases": replace(sheet, rows=[row for row in sheet.rows if row[1][place]])}
    for problems in (findings.errors, findings.warnings):
        problems[:] = [problem for problem in problems if problem.table != "purchases"]
    if misspelt := [
        name for name in sheet.columns if name.startswith("sup") and did_you_mean(name, ["supplier"])
    ]:
        cause = "not a known column, so no row is a purchase order; did you mean 'supplier'?"
        findings.warnings.append(sheet.problem(cause, sheet.header_row, misspelt[0]))
    return {**sheets, "purchases": None}
