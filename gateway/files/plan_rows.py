"""Turns a plan's sheets into campaigns and deliveries, and finds those that do not fit the network."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan
from domain.model.validation import MAX_BATCHES, MAX_HOURS, Entry
from gateway.files.rows import parse_rows
from gateway.files.sheets import ReadingProblems, Sheet
from gateway.reports.tables import DELIVERY_COLUMNS, CampaignReportRow

_MAX_HINTS = 20
_OF_CAMPAIGNS = (*CampaignReportRow._fields, "other_routings")


class PlanMisfitError(InputError):
    """The files can be read, but they do not hold a plan for this network."""


def parse_plan(made: Sheet | None, sent: Sheet | None, network: Network, findings: ReadingProblems) -> Plan:
    """From the sheets of campaigns and of deliveries. Raises with all their faults and those found before."""
    misfits: list[Problem] = []
    campaigns: list[Campaign] = []
    deliveries: list[Delivery] = []
    if made:
        made, misfits = _without_broken_batches(made)
        campaigns, entries = parse_rows(made, Campaign, findings, unread=_OF_CAMPAIGNS) or ([], [])
        misfits += _repeated(made, entries)
        misfits += _unknown(made, entries, "routing", network.routings)
        misfits += _out_of_range(made, entries, "start_hour", MAX_HOURS)
        misfits += _out_of_range(made, entries, "batches", MAX_BATCHES)
    if sent:
        deliveries, entries = parse_rows(sent, Delivery, findings, unread=DELIVERY_COLUMNS) or ([], [])
        misfits += _unknown(sent, entries, "demand", network.demands)
        misfits += _out_of_range(sent, entries, "hour", MAX_HOURS)
    if problems := sorted(findings.errors + misfits, key=lambda problem: (problem.file, problem.row or 0)):
        raise (InputError if findings.errors else PlanMisfitError)(problems)
    return Plan(campaigns=tuple(campaigns), deliveries=tuple(deliveries))


def _repeated(sheet: Sheet, entries: list[Entry]) -> Iterator[Problem]:
    first: dict[str, int | None] = {}
    for row, cells in entries:
        if (name := cells.get("campaign")) and first.setdefault(name, row) != row:
            yield sheet.problem(f"'{name}' stands twice; see row {first[name]}", row, "campaign")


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
