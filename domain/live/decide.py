"""Turns changes into an edit, or refuses them. The model stays as it is."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby

from msgspec import Struct
from msgspec.structs import replace

from domain.live.actuals import report_actual
from domain.live.calendar_changes import keep_progress, running_campaigns
from domain.live.campaign_changes import change_campaign
from domain.live.changes import (
    Actual,
    AddDemand,
    AddDowntime,
    CampaignChange,
    Change,
    ChangeDemand,
    DataChange,
    MasterChange,
    Promise,
    ReportSupply,
    RetireRow,
    SupplyChange,
)
from domain.live.conflicts import ConflictSizes, conflict_sizes, new_conflicts
from domain.live.data_changes import change_data
from domain.live.deliveries import retime_deliveries
from domain.live.edit import Edit, RowEdit
from domain.live.errors import ChangeError, RuleViolationError
from domain.live.frozen_zone import fix_frozen
from domain.live.holds import VesselUses, follow_holds, vessel_uses
from domain.live.master_data import change_master_data, moves_campaigns, require_consistent, shield_started
from domain.live.model import LiveModel, Trial
from domain.live.options import assignment_at, nearby_starts
from domain.live.orders import book_order
from domain.live.ownership import plants_touched, product_of, products_touched
from domain.live.ripple import Ripple, ripple_of
from domain.live.rows import cells_in, changes_structure, has_name, has_row
from domain.live.supply_changes import change_supply, nearby_hours, report_supply
from domain.model.limits import excesses
from domain.model.network import Network
from domain.rules.findings import Violation


class Outcome(Struct, frozen=True):
    """What some changes come to."""

    edit: Edit
    plants: tuple[str, ...]  # whose tokens the edit needs
    ripple: Ripple


def resolve(model: LiveModel, changes: Sequence[Change], plant: str | None = None) -> Outcome:
    """All or nothing: raises `ChangeError` or `RuleViolationError`. `plant` is the one that asks, if any."""
    edit = edit_for(model, changes, plant)
    return Outcome(edit, plants_touched(model.network, edit, plant), ripple_of(model, edit))


def edit_for(model: LiveModel, changes: Sequence[Change], plant: str | None = None) -> Edit:
    """As `resolve`, but spares the work of the ripple."""
    with model.trial() as trial:
        excused, subjects = conflict_sizes(model.conflicts), []
        vessels, held = vessel_uses(model), set[str]()  # `held` have been given their holds
        for is_master, group in groupby(
            enumerate(changes, start=1), lambda c: isinstance(c[1], MasterChange)
        ):
            if is_master:
                known = conflict_sizes(model.conflicts)
                _change_master_data(model, [(n, c) for n, c in group if isinstance(c, MasterChange)])
                excused += conflict_sizes(model.conflicts) - known
                continue
            for number, change in group:
                with _numbered(number):
                    if isinstance(change, CampaignChange):
                        subjects.append(change_campaign(model, change))
                        held.update(subjects[-1:] if getattr(change, "hold", None) is not None else ())
                    elif isinstance(change, SupplyChange):
                        subjects.append(change_supply(model, change))
                    elif isinstance(change, Promise):
                        book_order(model, change)
                    elif isinstance(change, Actual | DataChange | ReportSupply):
                        excused += _record(model, change)
        _keep_limits(model.network, changes)
        if model.network.staying:
            # What is only reported needs no other plant's token, so that plant's holds wait for its repair.
            so_far = trial.edit()
            plants = None if subjects else plants_touched(model.network, so_far, plant)
            follow_holds(model, products_touched(model.network, so_far), vessels, held, plants)
        if not all(isinstance(change, Promise) for change in changes):  # it leaves other orders alone
            retime_deliveries(model, products_touched(model.network, trial.edit()))
        if not model.conflicts and not trial.edit().deliveries:
            _forget_harmless_displacement(model, trial)
        edit = trial.edit()
        if subjects:
            _refuse_faults(
                model, trial, excused, plants_touched(model.network, edit, plant), subjects, vessels
            )
    return edit


def _keep_limits(network: Network, changes: Sequence[Change]) -> None:
    """Master data is validated whole. These changes can pass a limit too."""
    grows = any(isinstance(change, AddDemand | ChangeDemand | AddDowntime) for change in changes)
    if grows and (problems := excesses(network)):
        raise ChangeError(f"{problems[0].table}: {problems[0].cause}.")


@contextmanager
def _numbered(number: int) -> Iterator[None]:
    try:
        yield
    except ChangeError as error:
        raise ChangeError(f"Change {number}: {error}", error.suggestion) from None


def _record(model: LiveModel, change: DataChange | Actual | ReportSupply) -> ConflictSizes:
    """Takes in what has happened. Returns the conflicts that it brings, for which nobody is refused."""
    known = conflict_sizes(model.conflicts)
    if isinstance(change, Actual):
        report_actual(model, change)
    elif isinstance(change, ReportSupply):
        report_supply(model, change)
    else:
        change_data(model, change)
    return conflict_sizes(model.conflicts) - known


def _change_master_data(model: LiveModel, changes: list[tuple[int, MasterChange]]) -> None:
    """Rows in a row are validated together: a new process needs its routing, and the routing its process."""
    for _, change in changes:
        shield_started(model, change)
    running = running_campaigns(model)
    # New routings come first, to take the campaigns of retired ones. For that the tables must be whole.
    for number, change in sorted(
        changes, key=lambda c: (isinstance(c[1], RetireRow), not moves_campaigns(c[1]))
    ):
        if moves_campaigns(change):
            require_consistent(model)
        with _numbered(number):
            change_master_data(model, change)
    require_consistent(model)
    keep_progress(model, running)
    fix_frozen(model)


def _forget_harmless_displacement(model: LiveModel, trial: Trial) -> None:
    """A campaign that was displaced without harm to anyone gives no cause for a repair."""
    for name in model.displaced.keys() - trial.before.displaced.keys():
        if name in model.campaigns:
            del model.displaced[name]


def undo(
    model: LiveModel, edit: Edit, plant: str | None = None, earlier: Iterable[Violation] = ()
) -> Outcome:
    """The edit that takes back an earlier one, unless what that touched has changed again since.

    It may bring back the conflicts that were open just before that edit, if they are given as `earlier`.
    """
    inverse = edit.inverse()
    with model.trial() as trial:
        excused = conflict_sizes(model.conflicts) | conflict_sizes(earlier)
        _replay(model, inverse)
        if any(conflict.demand for conflict in model.conflicts):
            retime_deliveries(model, sorted({c.product for c in model.conflicts if c.demand}))
        result = trial.edit()
        plants = plants_touched(model.network, result, plant)
        if not all(row.table.startswith("fixed") for row in edit.rows):
            excused += conflict_sizes(c for c in model.conflicts if c.product or c.store)
        _refuse_faults(model, trial, excused, plants, [change.campaign for change in result.campaigns])
    return Outcome(result, plants, ripple_of(model, result))


def rebase(model: LiveModel, edit: Edit) -> Outcome:
    """A proposal's edit as it works out now, unless its campaigns have changed since it was made."""
    with model.trial() as trial:
        excused = conflict_sizes(model.conflicts)
        _replay(model, edit)
        retime_deliveries(model, products_touched(model.network, edit))
        if excused:  # a repair may have to give up a mandate, and says so by the conflicts that it leaves
            excused |= conflict_sizes(c for c in model.conflicts if c.rule == "mandate" and not c.campaigns)
        result = trial.edit()
        plants = plants_touched(model.network, result)
        _refuse_faults(model, trial, excused, plants, [change.campaign for change in result.campaigns])
    return Outcome(result, plants, ripple_of(model, result))


def _replay(model: LiveModel, edit: Edit) -> None:
    for row in edit.rows:
        _require_unchanged(model.network, row)
        model.edit_row(row)
    for change in edit.campaigns:
        retired = change.after and change.after.routing not in model.network.routings
        if (
            retired
            or model.campaigns.get(change.campaign) != change.before
            or change.campaign in model.supplies
        ):
            raise ChangeError(f"Campaign {change.campaign!r} has been changed since.")
    for supply in edit.supplies:
        is_gone = supply.after and product_of(model.network, supply.after) not in model.network.products
        if is_gone or model.supplies.get(supply.supply) != supply.before or supply.supply in model.campaigns:
            raise ChangeError(f"Shipment or purchase order {supply.supply!r} has been changed since.")
    demands = model.network.demands
    deliveries = [
        d for d in edit.deliveries if d.demand in demands and model.deliveries.get(d.demand, ()) == d.before
    ]
    displaced = [d for d in edit.displaced if model.displaced.get(d.campaign) == d.before]
    model.apply(Edit(edit.campaigns, tuple(deliveries), (), tuple(displaced), edit.supplies))
    if changes_structure(edit.rows):
        require_consistent(model)
    for demand in cells_in(edit.rows, "demand"):
        if demand not in demands:
            model.deliver(demand, ())


def _require_unchanged(network: Network, row: RowEdit) -> None:
    gone = row.before is not None and not has_row(network, row.table, row.before)
    taken = row.before is None and row.after is not None and has_name(network, row.table, row.after)
    if gone or taken:
        raise ChangeError(f"The row of the {row.table} table has been changed since.")


def _faults(model: LiveModel, trial: Trial, excused: ConflictSizes, plants: Sequence[str]) -> list[Violation]:
    """The new conflicts, but for those that the flow of material passes on, which a repair resolves.

    Such are a shortage or a full store in another plant, and a shortage of a shipment that was not changed.
    """

    def is_passed_on(conflict: Violation) -> bool:
        if conflict.rule == "stock" and conflict.shipment:
            return conflict.shipment not in trial.supplies
        return conflict.rule in ("stock", "storage") and set(model.plants_of(conflict)).isdisjoint(plants)

    own = [conflict for conflict in new_conflicts(model, excused) if not is_passed_on(conflict)]
    return sorted(own, key=lambda conflict: bool(conflict.product or conflict.store))


def _refuse_faults(
    model: LiveModel,
    trial: Trial,
    excused: ConflictSizes,
    plants: Sequence[str],
    subjects: list[str],
    vessels: VesselUses | None = None,
) -> None:
    if faults := _faults(model, trial, excused, plants):
        named = [name for name in subjects if name in faults[0].decisions] or subjects or [""]
        subject = named[-1]
        start = None
        is_supply = subject in model.supplies
        if (is_supply or subject in model.campaigns) and not model.network.is_fixed(subject):
            start = _nearest_time(model, trial, subject, excused, plants, vessels)
        time = "" if start is None else model.network.clock.text(start)
        raise RuleViolationError(faults, subject, start, time, "time" if is_supply else "start")


def _nearest_time(
    model: LiveModel,
    trial: Trial,
    name: str,
    excused: ConflictSizes,
    plants: Sequence[str],
    vessels: VesselUses | None,
) -> float | None:
    """The start, departure or arrival nearest to the refused one with which the same changes are accepted."""
    products: Sequence[str]
    if terms := model.supplies.get(name):
        products, before = [product_of(model.network, terms)], trial.before.supplies.get(name)
        model.put_supply(name, None)
        hours: Iterable[float] = nearby_hours(model.schedule, terms, [before.hour] if before else [])
    else:
        campaign, was = model.schedule.campaigns[name], trial.before.campaigns.get(name)
        model.put(name, None)
        products = campaign.products
        hours = nearby_starts(model.schedule, campaign, [was.start_hour] if was else [])
    for hour, _ in groupby(hours):
        with model.trial():
            if terms:
                model.put_supply(name, replace(terms, hour=hour))
            else:
                model.put(name, assignment_at(campaign, hour))
            follow_holds(model, products, vessels)
            retime_deliveries(model, products)
            if not _faults(model, trial, excused, plants):
                return hour
    return None
