"""Reads a plan's decisions from its folder. The other files and columns there are for people."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from os import PathLike
from pathlib import Path

from domain.errors import InputError, Problem, did_you_mean
from domain.network import Network
from domain.plan import Campaign, Delivery, Plan
from domain.validation import MAX_BATCHES, MAX_HOURS, Entry
from gateway.files.network_files import python_warning
from gateway.files.rows import parse_rows
from gateway.files.sheets import Findings, Sheet, read_sheets

_MAX_HINTS = 20


class PlanMisfitError(InputError):
    """The files can be read, but they do not hold a plan for this network."""


def read_plan(
    path: str | PathLike[str], network: Network, on_warning: Callable[[Problem], None] = python_warning
) -> Plan:
    findings = Findings()
    sheets = read_sheets(Path(path), ("campaigns", "deliveries"), findings, warn_of_others=False)
    if "campaigns" not in sheets:
        raise InputError([Problem(file=str(path), cause="not a plan; it holds no campaigns.csv")])
    misfits: list[Problem] = []
    campaigns: list[Campaign] = []
    deliveries: list[Delivery] = []
    if sheet := sheets["campaigns"]:
        sheet, misfits = _without_broken_batches(sheet)
        campaigns, entries = parse_rows(sheet, Campaign, findings, warn_of_others=False) or ([], [])
        misfits += _unknown(sheet, entries, "routing", network.routings)
        misfits += _out_of_range(sheet, entries, "start_hour", MAX_HOURS)
        misfits += _out_of_range(sheet, entries, "batches", MAX_BATCHES)
    if sheet := sheets.get("deliveries"):
        deliveries, entries = parse_rows(sheet, Delivery, findings, warn_of_others=False) or ([], [])
        misfits += _unknown(sheet, entries, "demand", network.demands)
        misfits += _out_of_range(sheet, entries, "hour", MAX_HOURS)
    if problems := sorted(findings.errors + misfits, key=lambda problem: (problem.file, problem.row or 0)):
        raise (InputError if findings.errors else PlanMisfitError)(problems)
    if "deliveries" not in sheets and network.demands:
        findings.warnings.append(Problem(file="deliveries.csv", cause="missing, so nothing is delivered"))
    for table, column, hour_column in (("campaigns", "start", "start_hour"), ("deliveries", "time", "hour")):
        if sheet := sheets.get(table):
            findings.warnings += islice(_edited_times(sheet, column, hour_column, network), 1)
    for warning in findings.warnings:
        on_warning(warning)
    return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))


def _without_broken_batches(sheet: Sheet) -> tuple[Sheet, list[Problem]]:
    """Half a batch breaks a rule of plans; it is not a cell that cannot be read."""
    if "batches" not in sheet.columns:
        return sheet, []
    place = sheet.columns.index("batches")
    broken = {row: cells[place] for row, cells in sheet.rows if any(map(_is_fraction, cells[place:][:1]))}
    rest = replace(sheet, rows=[(row, cells) for row, cells in sheet.rows if row not in broken])
    return rest, [
        sheet.problem(f"batches must be whole, not {n}", row, "batches") for row, n in broken.items()
    ]


def _is_fraction(cell: str) -> bool:
    try:
        return float(cell) % 1 > 0
    except ValueError:
        return False


def _unknown(sheet: Sheet, entries: list[Entry], column: str, known: Collection[str]) -> Iterator[Problem]:
    wrong = [(row, cells[column]) for row, cells in entries if column in cells and cells[column] not in known]
    for count, (row, name) in enumerate(wrong):
        hint = did_you_mean(name, known) if count < _MAX_HINTS else ""
        yield sheet.problem(f"the network has no {column} '{name}'{hint}", row, column)


def _out_of_range(sheet: Sheet, entries: list[Entry], column: str, limit: int) -> Iterator[Problem]:
    for row, cells in entries:
        if abs(cells.get(column, 0)) > limit:
            yield sheet.problem(f"beyond the limit of {limit:,}", row, column)


def _edited_times(sheet: Sheet, column: str, hour_column: str, network: Network) -> Iterator[Problem]:
    """A planner who changes the local time expects the plan to follow, and must hear that it does not."""
    for row, cells in sheet.rows:
        named = dict(zip(sheet.columns, cells, strict=False))
        try:
            written = datetime.fromisoformat(named.get(column, "")).replace(tzinfo=None)
        except ValueError:
            continue
        if abs(written - network.clock.local(float(named[hour_column]))) > timedelta(minutes=1):
            yield sheet.problem(f"differs from {hour_column}, which alone counts", row, column)
