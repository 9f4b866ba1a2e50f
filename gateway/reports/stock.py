"""Each product's stock: its balance day by day, and how it compares with its target."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from domain.figures import Fulfilment
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.stock import Ledger
from domain.rules.timing import ARRIVAL, DELIVERY, DRAW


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
    """One product's material balance on one day."""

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


class StockLevel(NamedTuple):
    """Averages over time."""

    stock: float
    target: float
    shortfall: float
    share_below_target: float


def targets_of(network: Network, product: str) -> list[tuple[float, float]]:
    changes = [(max(0.0, hour), level) for hour, level in network.targets[product]]
    return [(0.0, network.products[product].safety_stock), *changes]


def daily_balances(
    network: Network, product: str, ledger: Ledger, served: Iterable[Fulfilment], days: Days
) -> list[DailyBalance]:
    """For the first day, and each day on which something changes."""
    flows: defaultdict[int, list[float]] = defaultdict(lambda: [0.0] * 7)
    for place, events in enumerate(_flows(network, product, ledger, list(served))):
        for day, quantity in days.timed(events):
            flows[day][place] += quantity
    closings, targets = dict(days.timed(ledger.levels)), dict(days.timed(targets_of(network, product)))
    balances, stock, target = [], network.products[product].initial_stock, 0.0
    for day in sorted(flows.keys() | targets.keys()):
        output, received, used, demand, delivered, scrapped, unmet = flows[day]
        opening, stock, target = stock, closings.get(day, stock), targets.get(day, target)
        moved = (output, received, used, demand, delivered, scrapped)
        balances.append(DailyBalance(day, opening, *moved, stock, unmet, target, max(0.0, target - stock)))
    return balances


def _flows(
    network: Network, product: str, ledger: Ledger, served: list[Fulfilment]
) -> Iterator[Iterable[tuple[float, float]]]:
    """(hour, quantity) of output, receipts, use, demand, deliveries, scrap and unmet demand, in turn."""

    def moved(wanted: int) -> list[tuple[float, float]]:
        return [(hour, q) for _, kind, _, hour, q, name in ledger.movements if kind == wanted and name]

    yield moved(ARRIVAL)
    yield [*network.receipts[product], *((bought.hour, bought.quantity) for bought in ledger.purchases)]
    yield moved(DRAW)
    yield [(row.due, row.demand.quantity) for row in served]
    yield moved(DELIVERY)
    yield ledger.scrapped
    yield [(row.due, row.unmet) for row in served]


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


def stock_level(network: Network, product: str, ledger: Ledger) -> StockLevel:
    steps = [(max(0.0, hour), False, level) for hour, level in ledger.levels]
    steps += [(hour, True, level) for hour, level in targets_of(network, product)]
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
