"""From last night's plan and an export to the plan that tonight's search starts from."""

from dataclasses import dataclass
from datetime import datetime

from domain.live import LiveModel, repair
from domain.model.errors import InputError, Problem
from domain.model.network import Network
from domain.rolling.intake import Export, take_export
from domain.rolling.roll import Rolled, roll


@dataclass(frozen=True)
class Prepared:
    model: LiveModel
    rolls: tuple[Rolled, Rolled]  # up to the export's time, and on from it
    before_export: Network
    after_export: Network


def mended(model: LiveModel) -> LiveModel:
    if model.conflicts or model.displaced:
        model.apply(repair(model).edit)
    return model


def prepare(model: LiveModel, export: Export, start: datetime) -> Prepared:
    """An export tells of the time in its settings, or else of the new start. Changes the model.

    Conflicts are repaired before each roll, since a starved campaign has not run as planned.
    """
    clock, exported = model.network.clock, export.settings.start if export.settings else start
    if export.settings and export.settings.timezone != model.network.settings.timezone:
        raise InputError(
            [
                Problem(
                    table="settings", cause=f"timezone: the live plan's is {model.network.settings.timezone}"
                )
            ]
        )
    if export.settings and not 0 <= clock.hour(exported) <= clock.hour(start):
        cause = (
            f"start: the export tells of {exported:%Y-%m-%d %H:%M}, which is not between "
            f"the live plan's start, {clock.text(0)}, and the new one, {start:%Y-%m-%d %H:%M}"
        )
        raise InputError([Problem(table="settings", cause=cause)])
    first = roll(mended(model), exported)
    fresh = take_export(first.model, export)
    second = roll(mended(fresh), start)
    return Prepared(mended(second.model), (first, second), first.model.network, fresh.network)
