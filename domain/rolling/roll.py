"""Moves hour 0 forward. What lies before the new start is taken to have happened as planned."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from domain.live import LiveModel
from domain.live.as_run import fix_at, rows_about
from domain.live.closed_campaigns import is_over
from domain.live.frozen_zone import fix_frozen
from domain.live.pending_output import awaiting_release
from domain.model.clock import Clock
from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.plan import Campaign, Delivery, Plan, PurchaseOrder, Shipment
from domain.model.tables import (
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
from domain.rolling.balance import MaterialBalance, is_past
from domain.rolling.demands import open_demands
from domain.rolling.links import spare_lost_links
from domain.rolling.pauses import boundary_pauses, keep_past_yields, start_after_roll
from domain.rolling.records import records
from domain.rolling.rolled_stock import RolledStock
from domain.rolling.under_way import committed_supplies, ordered_just_in_time, receipts_of
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.tracing.batches import is_full_vessel, numbered, series_of

_Row = TypeVar("_Row", bound=Row)
_Timed = TypeVar("_Timed", Delivery, Shipment, PurchaseOrder)


@dataclass(frozen=True)
class Rolled:
    """The model after a roll, and what has left it."""

    model: LiveModel
    balance: tuple[MaterialBalance, ...] = ()  # of the stocks that moved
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
    stock = RolledStock(schedule, cut)
    finished = {
        name: c
        for name, c in schedule.campaigns.items()
        if name in stock.vessels or is_over(schedule, name, cut)
    }
    closed = sorted(name for name, campaign in finished.items() if not is_full_vessel(campaign))
    starts = {
        n: start_after_roll(network, c, cut) for n, c in schedule.campaigns.items() if n not in finished
    }
    demands, committed = open_demands(model, cut), committed_supplies(schedule, cut)
    booked, receipts = _receipts(schedule, committed, cut)
    unreleased = [row for name in closed for row in awaiting_release(network, finished[name], cut)]
    tables: dict[str, Any] = _lasting_rows(network, list(finished.values()), set(committed), cut) | {
        **stock.tables(),
        "facilities": [_with_state(schedule, row, finished, cut) for row in network.tables.facilities],
        "demands": demands.rows,
        "receipts": receipts + unreleased,
        "mandates": list(_mandates(schedule, stock, unreleased, cut)),
        "batches": list(_register(schedule, finished, cut)),
        "fixed": list(_fixed(schedule, starts, cut)),
        **records(schedule, cut, closed, booked, demands.consumed),
    }
    tables["downtimes"] += boundary_pauses(schedule, cut)
    shifted = {table: [_shifted(table, row, cut) for row in rows] for table, rows in tables.items()}
    vessels = stock.add_vessels(shifted)
    rolled = LiveModel(
        Network(Tables(settings=_settings(network, start, cut), **shifted)),
        _plan(model, starts, vessels, {row.demand for row in demands.rows}, set(committed), cut),
    )
    keep_past_yields(rolled, schedule, cut)
    _fix_what_cannot_move(rolled)
    spare_lost_links(rolled, schedule)
    moved = tuple(balance for balance in stock.balances if balance.has_moved)
    return Rolled(rolled, moved, tuple(closed), tuple(demands.lost))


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


def _lasting_rows(
    network: Network, finished: list[TimedCampaign], committed: set[str], cut: float
) -> dict[str, list[Row]]:
    """Every table, without past downtimes and limits, and the rows of the decisions that leave the plan."""
    gone = {id(row) for _, row in rows_about(network, [c.routing for c in finished if c.routing.as_run_of])}
    gone.update(id(row) for row in network.tables.fixed_shipments if row.shipment in committed)
    gone.update(id(row) for row in network.tables.fixed_purchases if row.purchase in committed)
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


def _receipts(schedule: Schedule, committed: list[str], cut: float) -> tuple[list[Receipt], list[Receipt]]:
    """Those that have come by the cut, and those that are open."""
    network, come, expected = schedule.network, list[Receipt](), list[Receipt]()
    for row in (
        *network.tables.receipts,
        *(row for name in committed for row in receipts_of(schedule, name)),
    ):
        (come if is_past(max(0.0, network.clock.hour(row.time)), cut) else expected).append(row)
    return come, [*expected, *ordered_just_in_time(schedule, cut)]


def _mandates(
    schedule: Schedule, stock: RolledStock, unreleased: list[Receipt], cut: float
) -> Iterator[Mandate]:
    """Output that awaits release counts as made. A full vessel yields once more, and counts then."""
    hour = schedule.network.clock.hour
    for row in schedule.network.tables.mandates:
        if not is_past(by := hour(row.by), cut):
            made = sum(
                balance.made - balance.held for balance in stock.balances if balance.product == row.product
            )
            made += sum(
                r.quantity for r in unreleased if r.product == row.product and not is_past(by, hour(r.time))
            )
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
            cells = campaign.campaign.model_dump(exclude={"start_hour", "hold"})
            yield FixedCampaign(**cells, start=start)


def _plan(
    model: LiveModel,
    starts: dict[str, float],
    vessels: list[Campaign],
    demands: set[str],
    committed: set[str],
    cut: float,
) -> Plan:
    def earlier(row: _Timed) -> _Timed:
        return row.model_copy(update={"hour": max(0.0, row.hour - cut)})

    plan = model.plan
    kept = (c for c in plan.campaigns if c.campaign in starts)
    return Plan(
        campaigns=(*vessels, *(c.model_copy(update={"start_hour": starts[c.campaign] - cut}) for c in kept)),
        deliveries=tuple(
            earlier(d) for d in plan.deliveries if d.demand in demands and not is_past(d.hour, cut)
        ),
        shipments=tuple(earlier(row) for row in plan.shipments if row.shipment not in committed),
        purchase_orders=tuple(earlier(row) for row in plan.purchase_orders if row.purchase not in committed),
    )


def _fix_what_cannot_move(model: LiveModel) -> None:
    """Campaigns whose changeover, setup or transfer has begun, and those that the frozen zone has reached."""
    begun = (c for c in model.conflicts if c.rule == "horizon" and c.campaigns and (c.hour or 0.0) < 0)
    for name in [conflict.campaigns[0] for conflict in begun]:
        fix_at(model, name, model.campaigns[name])
    fix_frozen(model)
