"""From last night's plan and an export to the plan that tonight's search starts from."""

from dataclasses import dataclass
from datetime import datetime

from domain.live import LiveModel, repair
from domain.live.deliveries import retime_deliveries
from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.rolling.export import Export
from domain.rolling.intake import found_stock, shrunk_tables, take_export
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
    if model.conflicts or model.displaced:
        model.apply(repair(model).edit)
    return model


def prepare(model: LiveModel, export: Export, start: datetime) -> Prepared:
    """An export tells of the time in its settings, or else of the new start. Changes the model.

    Conflicts are repaired before each roll, since a starved campaign has not run as planned.
    """
    exported = _time_of(model.network, export, start)
    receipts = reconcile_receipts(model, export, model.network.clock.hour(exported))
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
