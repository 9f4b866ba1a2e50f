"""Turns changes into an edit, or refuses them. The model stays as it is."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby

from msgspec import Struct
from msgspec.structs import replace

from domain.checker.findings import Violation, quantity_tolerance
from domain.live.campaign_changes import change_campaign
from domain.live.changes import CampaignChange, Change
from domain.live.data_changes import change_data
from domain.live.deliveries import products_touched, retime_deliveries
from domain.live.edit import Booking, Edit, RowEdit
from domain.live.errors import ChangeError, RefusedError
from domain.live.model import LiveModel, Trial
from domain.live.options import nearby_starts
from domain.live.ripple import Ripple, ripple_of
from domain.live.rows import cells_in, has_name, has_row
from domain.network import Network

Sizes = Counter[object]


class Outcome(Struct, frozen=True):
    edit: Edit
    plants: tuple[str, ...]  # whose tokens the edit needs
    ripple: Ripple


def resolve(model: LiveModel, changes: Sequence[Change], plant: str | None = None) -> Outcome:
    """All or nothing: raises `ChangeError` or `RefusedError`. `plant` is the one that asks, if any."""
    with model.trial() as trial:
        excused, subjects = conflict_sizes(model.conflicts), []
        for number, change in enumerate(changes, start=1):
            try:
                if isinstance(change, CampaignChange):
                    subjects.append(change_campaign(model, change))
                else:
                    known = conflict_sizes(model.conflicts)
                    change_data(model, change)
                    excused += conflict_sizes(model.conflicts) - known
            except ChangeError as error:
                raise ChangeError(f"Change {number}: {error}", error.suggestion) from None
        retime_deliveries(model, products_touched(model.network, trial.edit()))
        if not model.conflicts and not trial.edit().deliveries:
            _forget_harmless_displacement(model, trial)
        edit = trial.edit()
        plants = plants_touched(model.network, edit, plant)
        if subjects:
            _refuse_faults(model, trial, excused, plants, subjects)
    return Outcome(edit, plants, ripple_of(model, edit))


def _forget_harmless_displacement(model: LiveModel, trial: Trial) -> None:
    """A campaign that was displaced without harm to anyone gives no cause for a repair."""
    for name in model.displaced.keys() - trial.before.displaced.keys():
        if name in model.campaigns:
            del model.displaced[name]


def undo(model: LiveModel, edit: Edit, plant: str | None = None) -> Outcome:
    """The edit that takes back an earlier one, unless what that touched has changed again since."""
    inverse = edit.inverse()
    with model.trial() as trial:
        excused = conflict_sizes(model.conflicts)
        _replay(model, inverse)
        if any(conflict.demand for conflict in model.conflicts):
            retime_deliveries(model, sorted({c.product for c in model.conflicts if c.demand}))
        result = trial.edit()
        plants = plants_touched(model.network, result, plant)
        if not all(row.table == "fixed" for row in edit.rows):
            excused += conflict_sizes(conflict for conflict in model.conflicts if conflict.product)
        _refuse_faults(model, trial, excused, plants, [change.campaign for change in result.campaigns])
    return Outcome(result, plants, ripple_of(model, result))


def rebase(model: LiveModel, edit: Edit) -> Outcome:
    """A proposal's edit as it works out now, unless its campaigns have changed since it was made."""
    with model.trial() as trial:
        excused = conflict_sizes(model.conflicts)
        _replay(model, edit)
        retime_deliveries(model, products_touched(model.network, edit))
        result = trial.edit()
        plants = plants_touched(model.network, result)
        _refuse_faults(model, trial, excused, plants, [change.campaign for change in result.campaigns])
    return Outcome(result, plants, ripple_of(model, result))


def _replay(model: LiveModel, edit: Edit) -> None:
    for row in edit.rows:
        _require_unchanged(model.network, row)
        model.edit_row(row)
    for change in edit.campaigns:
        if model.campaigns.get(change.campaign) != change.before:
            raise ChangeError(f"Campaign {change.campaign!r} has been changed since.")
    demands = model.network.demands
    deliveries = [
        d for d in edit.deliveries if d.demand in demands and model.deliveries.get(d.demand, ()) == d.before
    ]
    displaced = [d for d in edit.displaced if model.displaced.get(d.campaign) == d.before]
    model.apply(Edit(edit.campaigns, tuple(deliveries), (), tuple(displaced)))
    for demand in cells_in(edit.rows, "demand"):
        if demand not in demands:
            model.deliver(demand, ())


def _require_unchanged(network: Network, row: RowEdit) -> None:
    gone = row.before is not None and not has_row(network, row.table, row.before)
    taken = row.before is None and row.after is not None and has_name(network, row.table, row.after)
    if gone or taken:
        raise ChangeError(f"The row of the {row.table} table has been changed since.")


def plants_touched(network: Network, edit: Edit, asking: str | None = None) -> tuple[str, ...]:
    """The plants whose tokens an edit needs.

    A product's data belongs to the plants that make it, or else to those that draw it, or else to all.
    One of them is enough: the one that asks, if it is among them.
    """
    routings = [b.routing for change in edit.campaigns for b in (change.before, change.after) if b]
    plants = {network.plant_of(routing) for routing in routings + cells_in(edit.rows, "routing")}
    plants.update(network.facilities[facility].plant for facility in cells_in(edit.rows, "facility"))
    for product in cells_in(edit.rows, "product"):
        processes = network.makers[product] or [r.process for r in network.tables.bom if r.product == product]
        owners = {network.plant_of(r.routing) for process in processes for r in network.routings_of[process]}
        owners = owners or set(network.plants)
        plants.update([asking] if asking and asking in owners else sorted(owners)[:1])
    return tuple(sorted(plants))


def _identity(conflict: Violation) -> object:
    campaigns = () if conflict.rule == "mandate" else conflict.campaigns
    return conflict.rule, campaigns, conflict.facility, conflict.product, conflict.resource, conflict.demand


def conflict_sizes(conflicts: Iterable[Violation]) -> Sizes:
    sizes: dict[object, float] = {}
    for conflict in conflicts:
        sizes[_identity(conflict)] = sizes.get(_identity(conflict), 0.0) + (conflict.amount or 1.0)
    return Counter(sizes)


def new_conflicts(model: LiveModel, excused: Sizes) -> list[Violation]:
    """The conflicts that are new, or larger than they were."""
    conflicts = model.conflicts
    sizes = conflict_sizes(conflicts)
    grown = {
        key
        for key, size in sizes.items()
        if size > excused[key] + quantity_tolerance(excused[key]) * (key in excused)
    }
    return [conflict for conflict in conflicts if _identity(conflict) in grown]


def _faults(model: LiveModel, excused: Sizes, plants: Sequence[str]) -> list[Violation]:
    """Only a shortage in another plant is left for that plant to resolve."""
    fresh = new_conflicts(model, excused)
    own = [c for c in fresh if c.rule != "stock" or not set(model.plants_of(c)).isdisjoint(plants)]
    return sorted(own, key=lambda conflict: bool(conflict.product))


def _refuse_faults(
    model: LiveModel, trial: Trial, excused: Sizes, plants: Sequence[str], subjects: list[str]
) -> None:
    if faults := _faults(model, excused, plants):
        named = [name for name in subjects if name in faults[0].campaigns] or subjects or [""]
        subject = named[-1]
        movable = subject in model.campaigns and subject not in model.network.fixed
        raise RefusedError(
            faults,
            subject,
            _nearest_start(model, subject, trial.before.campaigns.get(subject), excused, plants)
            if movable
            else None,
        )


def _nearest_start(
    model: LiveModel, name: str, was: Booking | None, excused: Sizes, plants: Sequence[str]
) -> float | None:
    """The start nearest to the refused one with which the same changes are accepted."""
    booking, campaign = model.campaigns[name], model.schedule.campaigns[name]
    model.put(name, None)
    for start, _ in groupby(nearby_starts(model.schedule, campaign, [was.start_hour] if was else [])):
        with model.trial():
            model.put(name, replace(booking, start_hour=start))
            retime_deliveries(model, campaign.products)
            if not _faults(model, excused, plants):
                return start
    return None
