"""From last night's plan and an export to the plan that tonight's search starts from."""

from dataclasses import dataclass
from datetime import datetime

from domain.live import AddDowntime, LiveModel, plants_in_conflict, repair
from domain.live.decide import edit_for
from domain.live.deliveries import retime_deliveries
from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.model.tables import Downtime
from domain.model.validation import TIME_COLUMNS, Entry, find_problems
from domain.rolling.balance import is_past
from domain.rolling.export import Export, export_hour
from domain.rolling.intake import found_stock, row_key, shrunk_tables, take_export
from domain.rolling.receipts import reconcile_receipts
from domain.rolling.roll import Rolled, roll


@dataclass(frozen=True)
class Prepared:
    """The rolled and repaired plan, and what is to be reported of the way there."""

    model: LiveModel
    rolls: tuple[Rolled, Rolled]  # up to the export's time, and on from it
    before_export: Network
    after_export: Network
    warnings: tuple[Problem, ...]
    shrunk: tuple[str, ...]  # why the export needs a confirmation, if it does


def repaired(model: LiveModel) -> LiveModel:
    """Changes the model."""
    if model.conflicts or plants_in_conflict(model):
        model.apply(repair(model).edit)
    return model


def prepare(model: LiveModel, export: Export, start: datetime) -> Prepared:
    """An export tells of the time in its settings, or else of the new start. Changes the model.

    Conflicts are repaired before each roll, since a starved campaign has not run as planned.
    """
    exported = _time_of(model.network, export, start)
    cut = model.network.clock.hour(exported)
    _require_sane_times(export, exported, model.network.settings.timezone)
    _add_past_stops(model, export, cut)
    receipts = reconcile_receipts(model, export, cut)
    if receipts.warnings:
        retime_deliveries(model, sorted({c.product for c in model.conflicts if c.demand}))
    first = roll(repaired(model), exported)
    rolled = first.model.network
    fresh = take_export(first.model, receipts.export, receipts.used)
    after_export = fresh.network
    second = roll(repaired(fresh), start)
    warnings = (*receipts.warnings, *found_stock(rolled, export))
    shrunk = tuple(shrunk_tables(rolled, export))
    return Prepared(repaired(second.model), (first, second), rolled, after_export, warnings, shrunk)


def _require_sane_times(export: Export, start: datetime, timezone: str) -> None:
    """Rows are compared by their times before the tables are validated as a whole."""
    draft = {
        table: [
            Entry(number, {c: getattr(row, c) for c in columns}) for number, row in enumerate(rows, start=2)
        ]
        for table, rows in export.tables.items()
        if (columns := TIME_COLUMNS.get(table))
    }
    settings = [Entry(None, {"start": start, "timezone": timezone})]
    if draft and (problems := find_problems(draft | {"settings": settings})):
        raise InputError(map(export.placed, problems))


def _add_past_stops(model: LiveModel, export: Export, cut: float) -> None:
    """A stop that only the export tells of has held up work that the roll would otherwise take as done."""
    network = model.network
    known = {row_key(network, "downtimes", row) for row in network.tables.downtimes}
    for row in export.rows("downtimes", Downtime):
        if row.repeat or row.family or row.overtime_cost or row.facility not in network.facilities:
            continue
        start, end = (export_hour(network, time, cut) for time in (row.start, row.end))
        if is_past(start, cut) and end > max(0.0, start):
            key = row_key(network, "downtimes", Downtime(facility=row.facility, start=start, end=end))
            if key not in known:
                known.add(key)
                model.apply(
                    edit_for(model, [AddDowntime(row.facility, start, end, pauses=row.pauses or None)])
                )


def _time_of(network: Network, export: Export, start: datetime) -> datetime:
    clock, settings = network.clock, export.settings
    if not settings:
        return start
    if settings.timezone != network.settings.timezone:
        cause = f"timezone: the live plan's is {network.settings.timezone}"
    elif not 0 <= clock.hour(settings.start) <= clock.hour(start):
        cause = (
            f"start: the export tells of {settings.start:%Y-%m-%d %H:%M}, which is not between "
            f"the live plan's start, {clock.text(0)}, and the new one, {start:%Y-%m-%d %H:%M}"
        )
    else:
        return settings.start
    raise InputError([Problem(table="settings", cause=cause)])
