"""Each product's stock at each site: its balance day by day, and how it compares with its target."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from domain.figures import Fulfilment
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import StockPoint
from domain.rules.schedule import Schedule
from domain.rules.stock import Ledger
from domain.rules.timing import ARRIVAL, DELIVERY, DEPARTURE, DRAW


class Days:
    """The local calendar days of the planning period. The last one includes the horizon."""

    def __init__(self, network: Network) -> None:
        clock = network.clock
        midnight = datetime.combine(clock.local(0).date(), time())
        self.dates, self.starts = [midnight.date().isoformat()], [clock.hour(midnight)]
        while (hour := clock.hour(midnight := midnight + timedelta(days=1))) < network.horizon:
            self.dates.append(midnight.date().isoformat())
            self.starts.append(hour)
        self._horizon = network.horizon

    def timed(self, events: Iterable[tuple[float, float]]) -> Iterator[tuple[int, float]]:
        """(day, value) for each (hour, value) up to the horizon. What is overdue falls on the first day."""
        for hour, value in events:
            if hour <= self._horizon + TIME_TOLERANCE:
                yield max(0, bisect_right(self.starts, hour + TIME_TOLERANCE) - 1), value


class DailyBalance(NamedTuple):
    """One stock's material balance on one day. What a shipment or a supplier brings is `received`."""

    day: int
    opening_stock: float
    output: float
    received: float
    used: float
    demand: float
    delivered: float
    scrapped: float
    closing_stock: float
    unmet_demand: float
    target: float
    shortfall: float
    shipped: float = 0


class StockLevel(NamedTuple):
    """Averages over time."""

    stock: float
    target: float
    shortfall: float
    share_below_target: float


def targets_of(network: Network, product: str, site: str = "") -> list[tuple[float, float]]:
    changes = [(max(0.0, hour), level) for hour, level in network.targets_at[product, site]]
    return [(0.0, network.stock(product, site).safety_stock), *changes]


def stock_limit(network: Network, product: str, site: str = "") -> float | None:
    """The most that the rules let it hold: its `max_stock`, or its hard store if it had that to itself."""
    stock = network.stock(product, site)
    limits = [] if stock.max_stock is None else [stock.max_stock]
    if (store := network.stores.get(stock.store)) and store.overflow_cost is None and stock.space:
        limits.append(store.capacity * (1 if store.tanks is None else store.tanks) / stock.space)
    return min(limits, default=None)


def daily_balances(
    schedule: Schedule, point: StockPoint, served: Iterable[Fulfilment], days: Days
) -> list[DailyBalance]:
    """For the first day, and each day on which something changes."""
    network, ledger = schedule.network, schedule.ledger(*point)
    flows: defaultdict[int, list[float]] = defaultdict(lambda: [0.0] * 8)
    for place, events in enumerate(_flows(schedule, point, list(served))):
        for day, quantity in days.timed(events):
            flows[day][place] += quantity
    closings, targets = dict(days.timed(ledger.levels)), dict(days.timed(targets_of(network, *point)))
    balances, stock, target = [], network.stock(*point).initial_stock, 0.0
    for day in sorted(flows.keys() | targets.keys()):
        output, received, used, demand, delivered, scrapped, unmet, shipped = flows[day]
        opening, stock, target = stock, closings.get(day, stock), targets.get(day, target)
        moved = (output, received, used, demand, delivered, scrapped)
        shortfall = max(0.0, target - stock)
        balances.append(DailyBalance(day, opening, *moved, stock, unmet, target, shortfall, shipped))
    return balances


def _flows(
    schedule: Schedule, point: StockPoint, served: list[Fulfilment]
) -> Iterator[Iterable[tuple[float, float]]]:
    """(hour, quantity) of output, receipts, use, demand, deliveries, scrap, unmet demand and shipments."""
    ledger = schedule.ledger(*point)

    def moved(wanted: int, by: Container[str] | None = None) -> list[tuple[float, float]]:
        moves = (move for move in ledger.movements if move[1] == wanted)
        return [move[3:5] for move in moves if by is None or move[5] in by]

    yield moved(ARRIVAL, schedule.campaigns)
    yield [
        *schedule.network.receipts_at[point],
        *((bought.hour, bought.quantity) for bought in ledger.purchases),
        *moved(ARRIVAL, schedule.shipments),
        *moved(ARRIVAL, schedule.purchase_orders),
    ]
    yield moved(DRAW)
    yield [(row.due, row.demand.quantity) for row in served]
    yield moved(DELIVERY)
    yield ledger.scrapped
    yield [(row.due, row.unmet) for row in served]
    yield moved(DEPARTURE)


def with_quiet_days(balances: list[DailyBalance], day_count: int) -> list[DailyBalance]:
    filled = []
    for balance, until in zip(balances, [*(later.day for later in balances[1:]), day_count], strict=True):
        stock = balance.closing_stock
        filled.append(balance)
        filled += [
            DailyBalance(day, stock, 0, 0, 0, 0, 0, 0, stock, 0, balance.target, balance.shortfall)
            for day in range(balance.day + 1, until)
        ]
    return filled


def stock_level(network: Network, product: str, ledger: Ledger, site: str = "") -> StockLevel:
    steps = [(max(0.0, hour), False, level) for hour, level in ledger.levels]
    steps += [(hour, True, level) for hour, level in targets_of(network, product, site)]
    steps = sorted((step for step in steps if step[0] < network.horizon), key=lambda step: step[0])
    stock = target = stock_mean = target_mean = shortfall_mean = below = 0.0
    for (hour, is_target, level), (until, _, _) in pairwise([*steps, (network.horizon, False, 0.0)]):
        stock, target = (stock, level) if is_target else (level, target)
        share = (until - hour) / network.horizon
        stock_mean += stock * share
        target_mean += target * share
        if target - stock > ledger.tolerance:
            shortfall_mean += (target - stock) * share
            below += share
    return StockLevel(stock_mean, target_mean, shortfall_mean, below)
