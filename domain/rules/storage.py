"""The storage rule, for a stock's `max_stock` and for stores, and the cost of a store's overflow."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import EffectiveStock
from domain.model.tables import Store
from domain.rules.findings import Findings, Violation, figure
from domain.rules.movements import ARRIVAL
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger
from domain.rules.stock_costs import Steps, add_up, area_above, changes_of


class Excess(NamedTuple):
    """A span in which a level stays above its limit."""

    start: float
    end: float
    peak: float


def settled(steps: Steps) -> Steps:
    """The level after all that happens at each instant."""
    return [one for one, later in pairwise([*steps, (math.inf, 0.0)]) if later[0] - one[0] > TIME_TOLERANCE]


def room_taken(store: Store, stock: EffectiveStock, level: float, tolerance: float) -> float:
    """In whole tanks if the store has tanks, else in units of space."""
    if store.tanks is None:
        return stock.space * level
    return max(0, math.ceil(stock.space * (level - tolerance) / store.capacity))


def room_of(store: Store) -> float:
    """In the unit of `room_taken`."""
    return store.capacity if store.tanks is None else store.tanks


def store_use(schedule: Schedule, store: str) -> Steps:
    """The room that a store's products take through time."""
    row = schedule.network.stores[store]
    changes: Steps = []
    for stock in schedule.network.stored_in[store]:
        ledger = schedule.ledger(stock.product, stock.site)
        if row.tanks is None:
            changes += changes_of(ledger.levels, stock.space)
        else:
            tanks = [
                (at, room_taken(row, stock, level, ledger.tolerance)) for at, level in settled(ledger.levels)
            ]
            changes += changes_of(tanks, 1.0)
    return add_up(changes)


def check_store(schedule: Schedule, store: str) -> Findings:
    network, findings = schedule.network, Findings()
    row = network.stores[store]
    if row.overflow_cost:
        findings.charge(
            "overflow", row.overflow_cost * area_above(network, store_use(schedule, store), room_of(row))
        )
    elif row.overflow_cost is None:
        findings.violations += _overfull(schedule, row)
    return findings


def _overfull(schedule: Schedule, store: Store) -> Iterator[Violation]:
    network, room = schedule.network, room_of(store)
    members = [
        (stock, schedule.ledger(stock.product, stock.site)) for stock in network.stored_in[store.store]
    ]
    tolerance = (
        sum(stock.space * ledger.tolerance for stock, ledger in members) if store.tanks is None else 0.0
    )
    for excess in _excesses(network, store_use(schedule, store.store), room + tolerance):
        if store.tanks is None:
            fault = f"holds up to {figure(excess.peak)}, but has room for {figure(room)}"
        else:
            fault = f"needs up to {figure(excess.peak)} tanks of one product each, but has {figure(room)}"
        message = f"From {network.clock.text(excess.start)}, store {store.store} {fault}."
        yield _violation(
            schedule, message, excess, room, [ledger for _, ledger in members], store=store.store
        )


def above_max_stock(schedule: Schedule, stock: EffectiveStock, ledger: Ledger) -> Iterator[Violation]:
    if (limit := stock.max_stock) is None:
        return
    for excess in _excesses(schedule.network, ledger.levels, limit + ledger.tolerance):
        allowed = f"its limit is {figure(limit)}" if limit else "it cannot be stored at all"
        message = (
            f"From {schedule.network.clock.text(excess.start)}, up to {figure(excess.peak)} of {stock.label} "
            f"is in stock, but {allowed}."
        )
        yield _violation(schedule, message, excess, limit, [ledger], product=stock.product, site=stock.site)


def _excesses(network: Network, steps: Steps, limit: float) -> Iterator[Excess]:
    if all(level <= limit for _, level in steps):
        return
    within = [step for step in settled(steps) if step[0] <= network.horizon + TIME_TOLERANCE]
    spans = [Excess(start, end, level) for (start, level), (end, _) in pairwise([*within, (math.inf, 0.0)])]
    for is_above, group in groupby(spans, key=lambda span: span.peak > limit):
        if is_above:
            run = list(group)
            yield Excess(max(0.0, run[0].start), run[-1].end, max(span.peak for span in run))


def _violation(
    schedule: Schedule,
    message: str,
    excess: Excess,
    limit: float,
    ledgers: Sequence[Ledger],
    *,
    product: str = "",
    site: str = "",
    store: str = "",
) -> Violation:
    """It names what arrives meanwhile. Of shipments and purchase orders it names one, if possible unfixed."""
    until = min(excess.end - TIME_TOLERANCE, schedule.network.horizon + TIME_TOLERANCE)
    names = sorted(
        {name for ledger in ledgers for name in _arriving(ledger, excess.start - TIME_TOLERANCE, until)}
    )
    return Violation(
        "storage",
        message,
        tuple(name for name in names if name in schedule.campaigns),
        product=product,
        hour=excess.start,
        amount=excess.peak - limit,
        site=site,
        store=store,
        shipment=_first(schedule.network, (name for name in names if name in schedule.shipments)),
        purchase=_first(schedule.network, (name for name in names if name in schedule.purchase_orders)),
        until=min(excess.end, schedule.network.horizon),
    )


def _arriving(ledger: Ledger, start: float, end: float) -> Iterator[str]:
    moves = ledger.movements
    for at in range(bisect_left(moves, (start - 3 * TIME_TOLERANCE,)), len(moves)):
        if moves[at][0] > end:
            return
        if moves[at][1] == ARRIVAL and start <= moves[at][3] <= end:
            yield moves[at][5]


def _first(network: Network, names: Iterable[str]) -> str:
    return min(names, key=network.is_fixed, default="")
