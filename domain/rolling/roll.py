"""Moves hour 0 forward. What lies before the new start is taken to have happened as planned."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from domain.live import LiveModel
from domain.live.as_run import fix_at, own_routing, rows_about
from domain.live.closed_campaigns import is_over
from domain.live.frozen_zone import fix_frozen
from domain.live.rows import row_edit
from domain.model.clock import Clock
from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import (
    Demand,
    Downtime,
    Facility,
    FixedCampaign,
    Mandate,
    Receipt,
    ResourceLimit,
    Row,
    Settings,
    StartedBatch,
    Tables,
)
from domain.model.validation import TIME_COLUMNS
from domain.rolling.balance import MaterialBalance, balance_of, is_past
from domain.rolling.pauses import boundary_pauses, start_after_roll
from domain.rolling.records import records
from domain.rules.findings import quantity_tolerance
from domain.rules.schedule import Schedule
from domain.rules.timing import ARRIVAL, TimedCampaign
from domain.tracing.batches import numbered, series_of

_Row = TypeVar("_Row", bound=Row)


@dataclass(frozen=True)
class Rolled:
    """The model after a roll, and what has left it."""

    model: LiveModel
    balance: tuple[MaterialBalance, ...] = ()  # of the products that moved
    finished: tuple[str, ...] = ()
    lost_demands: tuple[str, ...] = ()  # their deadline passed with some of them undelivered


def roll(model: LiveModel, start: datetime) -> Rolled:
    """The model stays as it is."""
    network, schedule = model.network, model.schedule
    cut = network.clock.hour(start)
    if not 0 <= cut <= network.horizon:
        span = f"{network.clock.text(0)} to {network.clock.text(network.horizon)}"
        raise InputError(f"the clock rolls only within the plan, from {span}, not to {start:%Y-%m-%d %H:%M}")
    if not cut:
        return Rolled(model)
    finished = {name: c for name, c in schedule.campaigns.items() if is_over(schedule, name, cut)}
    starts = {
        n: start_after_roll(network, c, cut) for n, c in schedule.campaigns.items() if n not in finished
    }
    balances = [balance_of(schedule, product, cut) for product in network.products]
    demands, lost = _open_demands(model, cut)
    tables: dict[str, Any] = _lasting_rows(network, list(finished.values()), cut) | {
        "products": [
            network.products[b.product].model_copy(update={"initial_stock": b.closing}) for b, _ in balances
        ],
        "lots": [lot for _, lots in balances for lot in lots],
        "facilities": [_with_state(schedule, row, finished, cut) for row in network.tables.facilities],
        "demands": demands,
        "receipts": list(_receipts(schedule, cut)),
        "mandates": list(_mandates(schedule, cut)),
        "batches": list(_register(schedule, finished, cut)),
        "fixed": list(_fixed(schedule, starts, cut)),
        **records(schedule, finished, cut),
    }
    tables["downtimes"] += boundary_pauses(schedule, cut)
    shifted = {table: [_shifted(table, row, cut) for row in rows] for table, rows in tables.items()}
    rolled = LiveModel(
        Network(Tables(settings=_settings(network, start, cut), **shifted)),
        _plan(model, starts, demands, cut),
    )
    _fix_what_cannot_move(rolled)
    _spare_lost_setups(rolled, schedule)
    moved = tuple(b for b, _ in balances if b.closing != b.opening or b.drawn or b.delivered or b.scrapped)
    return Rolled(rolled, moved, tuple(sorted(finished)), tuple(lost))


def _settings(network: Network, start: datetime, cut: float) -> Settings:
    """The horizon keeps its length, as does a frozen zone in hours. Reviews and block periods stay put."""
    settings = network.settings.model_copy(update={"start": start})
    if not isinstance(settings.review_start, datetime):
        settings = settings.model_copy(update={"review_start": settings.review_start - cut})
    if isinstance(settings.horizon, datetime):
        return settings.model_copy(update={"horizon": Clock(settings).moment(network.horizon)})
    return settings


def _shifted(table: str, row: _Row, cut: float) -> _Row:
    columns = () if table == "products" else TIME_COLUMNS.get(table, ())
    hours = {
        column: cell - cut for column in columns if isinstance(cell := getattr(row, column), float | int)
    }
    return row.model_copy(update=hours) if hours else row


def _lasting_rows(network: Network, finished: list[TimedCampaign], cut: float) -> dict[str, list[Row]]:
    """Every table, without the calendar's past and the as-run routings of finished campaigns."""
    gone = {id(row) for _, row in rows_about(network, [c.routing for c in finished if c.routing.as_run_of])}
    spans: tuple[Downtime | ResourceLimit, ...] = (*network.tables.downtimes, *network.tables.resource_limits)
    gone.update(id(row) for row in spans if not row.repeat and network.clock.hour(row.end) <= cut)
    return {
        table: [row for row in rows if id(row) not in gone]
        for table, rows in network.tables
        if table != "settings"
    }


def _with_state(
    schedule: Schedule, row: Facility, finished: dict[str, TimedCampaign], cut: float
) -> Facility:
    """The family of the last campaign or downtime that leaves the plan."""
    network = schedule.network
    if not row.matrix:
        return row
    items = [(stop.start, stop.family) for stop in network.family_stops[row.facility] if stop.end <= cut]
    items += [
        (campaign.start, network.family(campaign.routing.process, row.matrix))
        for campaign in schedule.on_facility[row.facility]
        if campaign.name in finished
    ]
    return row.model_copy(update={"initial_family": max(items)[1]}) if items else row


def _open_demands(model: LiveModel, cut: float) -> tuple[list[Demand], list[str]]:
    kept, lost = [], []
    for demand in model.network.tables.demands:
        shipped = sum(q for hour, q in model.deliveries.get(demand.demand, ()) if is_past(hour, cut))
        left = demand.quantity - shipped
        if left <= quantity_tolerance(demand.quantity) and is_past(model.network.due(demand), cut):
            continue
        if demand.deadline is not None and is_past(model.network.clock.hour(demand.deadline), cut):
            lost.append(demand.demand)
        else:
            kept.append(demand.model_copy(update={"quantity": max(0.0, left)}))
    return kept, lost


def _receipts(schedule: Schedule, cut: float) -> Iterator[Receipt]:
    """A purchase that comes within its lead time has been ordered, and is now a receipt."""
    network = schedule.network
    yield from (r for r in network.tables.receipts if not is_past(max(0.0, network.clock.hour(r.time)), cut))
    for product, row in network.products.items():
        for _, hour, quantity in schedule.ledger(product).purchases:
            if not is_past(hour, cut) and hour < cut + row.purchase_lead:
                yield Receipt(product=product, quantity=quantity, time=hour)


def _mandates(schedule: Schedule, cut: float) -> Iterator[Mandate]:
    for row in schedule.network.tables.mandates:
        if not is_past(schedule.network.clock.hour(row.by), cut):
            arrivals = schedule.ledger(row.product).movements
            made = sum(m[4] for m in arrivals if m[1] == ARRIVAL and m[5] and is_past(m[3], cut))
            most = None if row.at_most is None else max(0.0, row.at_most - made)
            yield row.model_copy(update={"at_least": max(0.0, row.at_least - made), "at_most": most})


def _register(schedule: Schedule, finished: dict[str, TimedCampaign], cut: float) -> Iterator[StartedBatch]:
    network = schedule.network
    yield from (row for row in network.tables.batches if row.state == "closed")
    begun = [c for c in schedule.campaigns.values() if is_past(c.start, cut) or network.started[c.name]]
    for process in sorted({series_of(network, campaign) for campaign in begun}):
        for batch in numbered(schedule, process):
            if batch.state == "closed" or (batch.state == "planned" and not is_past(batch.start, cut)):
                continue
            done = batch.state == "finished" or is_past(batch.end, cut)
            yield batch.row(
                network, "closed" if batch.campaign in finished else "finished" if done else "started"
            )


def _fixed(schedule: Schedule, starts: dict[str, float], cut: float) -> Iterator[FixedCampaign]:
    for name, start in starts.items():
        campaign = schedule.campaigns[name]
        if campaign.fixed or is_past(campaign.start, cut):
            routing = campaign.routing.routing
            yield FixedCampaign(campaign=name, routing=routing, start=start, batches=campaign.batches)


def _plan(model: LiveModel, starts: dict[str, float], demands: list[Demand], cut: float) -> Plan:
    plan, wanted = model.plan, {demand.demand for demand in demands}
    return Plan(
        campaigns=tuple(
            c.model_copy(update={"start_hour": starts[c.campaign] - cut})
            for c in plan.campaigns
            if c.campaign in starts
        ),
        deliveries=tuple(
            d.model_copy(update={"hour": max(0.0, d.hour - cut)})
            for d in plan.deliveries
            if d.demand in wanted and not is_past(d.hour, cut)
        ),
    )


def _fix_what_cannot_move(model: LiveModel) -> None:
    """Campaigns whose changeover, setup or transfer has begun, and those that the frozen zone has reached."""
    for name in [c.campaigns[0] for c in model.conflicts if c.rule == "horizon" and (c.hour or 0.0) < 0]:
        fix_at(model, name, model.campaigns[name])
    fix_frozen(model)


def _spare_lost_setups(model: LiveModel, before: Schedule) -> None:
    """Nothing links to a campaign that has ended. A fixed one with no room for its setup goes without."""
    blocked = (c for c in model.conflicts + model.warnings if c.rule == "downtime")
    for name in dict.fromkeys(conflict.campaigns[0] for conflict in blocked):
        was, now = (schedule.placement(name).run.has_setup for schedule in (before, model.schedule))
        if name in model.network.fixed and now and not was:
            own = own_routing(model, name)
            ready = own.model_copy(update={"setup_time": 0.0, "setup_cost": 0.0})
            model.edit_row(row_edit("routings", own, ready))
