"""Turns a plan's sheets into its decisions, and finds those that do not fit the network."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from domain.model.errors import InputError, Problem, did_you_mean
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment, with_names
from domain.model.validation import MAX_BATCHES, MAX_HOURS, MAX_NUMBER, Entry
from gateway.files.csv_text import guarded
from gateway.files.reading.words import plain_name
from gateway.files.rows import R, parse_rows
from gateway.files.sheets import ReadingProblems, Sheet
from gateway.reports.annotations import LABELS, Annotations
from gateway.reports.tables import DELIVERY_COLUMNS, CampaignReportRow, PurchaseReportRow, ShipmentReportRow

_MAX_HINTS = 20
_LIMITS = {
    **dict.fromkeys(("start_hour", "hour", "hold"), MAX_HOURS),
    **dict.fromkeys(("quantity", "batch_size"), int(MAX_NUMBER)),
    "batches": MAX_BATCHES,
}


class PlanMisfitError(InputError):
    """The files can be read, but they do not hold a plan for this network."""


def parse_plan(sheets: Mapping[str, Sheet], network: Network, findings: ReadingProblems) -> Plan:
    """From the sheets of decisions. Raises with all their faults and those found before."""
    misfits: list[Problem] = []
    named: dict[str, tuple[Sheet, int | None]] = {}
    references: dict[str, Collection[str]] = {
        "routing": network.routings,
        "demand": network.demands,
        "lane": network.lanes,
        "product": network.products,
    }

    def rows(table: str, model: type[R], results: Sequence[str], name: str = "") -> tuple[R, ...]:
        if not (sheet := sheets.get(table)):
            return ()
        if model is Campaign:
            sheet, broken = _without_broken_batches(sheet)
            misfits.extend(broken)
        added = Annotations(network, results).columns
        unread = [*results, "other_routings", *LABELS, *map(plain_name, [*added, *map(guarded, added)])]
        found, entries = parse_rows(sheet, model, findings, unread=unread) or ([], [])
        misfits.extend(_repeated(sheet, entries, name, named))
        for column, known in references.items():
            misfits.extend(_unknown(sheet, entries, column, known))
        for column, limit in _LIMITS.items():
            misfits.extend(_out_of_range(sheet, entries, column, limit))
        return tuple(found)

    plan = Plan(
        campaigns=rows("campaigns", Campaign, CampaignReportRow._fields, "campaign"),
        deliveries=rows("deliveries", Delivery, DELIVERY_COLUMNS),
        shipments=rows("shipments", Shipment, ShipmentReportRow._fields, "shipment"),
        purchase_orders=rows("purchases", PurchaseOrder, PurchaseReportRow._fields, "purchase")
        + rows("purchase_orders", PurchaseOrder, PurchaseReportRow._fields, "purchase"),
    )
    if problems := sorted(findings.errors + misfits, key=lambda problem: (problem.file, problem.row or 0)):
        raise (InputError if findings.errors else PlanMisfitError)(problems)
    return with_names(network, plan)


def _repeated(
    sheet: Sheet, entries: list[Entry], column: str, named: dict[str, tuple[Sheet, int | None]]
) -> Iterator[Problem]:
    """Campaigns, shipments and purchase orders share their names, so `named` holds those of all sheets."""
    for row, cells in entries:
        if name := cells.get(column):
            other, first = named.setdefault(name, (sheet, row))
            if other is not sheet or first != row:
                place = f"row {first}" if other is sheet else f"{other.file}, row {first}"
                yield sheet.problem(f"'{name}' stands twice; see {place}", row, column)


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
        if abs(cells.get(column) or 0) > limit:
            yield sheet.problem(f"beyond the limit of {limit:,}", row, column)
