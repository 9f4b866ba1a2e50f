"""Each demand as a commodity of its own, traced back through its bill of materials.

A *requirement* is what one demand needs of one product by one path. Its supply is made in some interval, or
taken from what is given, and is held until the interval in which its parent is made or delivered. Capacity
is ignored, so each demand finds its cheapest intervals alone, by dynamic programming over its tree.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.model.calendar import Calendar
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.findings import discount
from domain.rules.product_rules import hours_late
from optimizer.bound.grid import PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.bound.production import batches_under_way
from optimizer.mip.prices import holding_price, late_price, unmet_price

Matrix = NDArray[np.float64]
_SHORTEST_STOP = 10 * TIME_TOLERANCE  # work may run through a shorter one


class DemandRequirement(NamedTuple):
    """The parent of a demand's own product is the demand."""

    parent: int  # its number in the level above
    product: str
    quantity: float
    used_in: str = ""  # its parent's product


def requirement_levels(presolve: Presolve, most: int) -> tuple[list[Demand], list[list[DemandRequirement]]]:
    """The demands for made products, and their requirements by depth, for as deep as `most` of them go."""
    parts = {x: presolve.least_inputs(x).items() for x in presolve.making if presolve.must_be_made(x)}
    demands = [demand for product, own in presolve.demands.items() if product in parts for demand in own]
    levels, level = [], [DemandRequirement(n, d.product, d.quantity) for n, d in enumerate(demands)]
    while level and (most := most - len(level)) >= 0:
        levels.append(level)
        level = [
            DemandRequirement(number, part, each * quantity, product)
            for number, (_, product, quantity, _) in enumerate(level)
            for part, each in parts[product]
            if part in parts
        ]
    return demands, levels


class Commodities:
    """Its matrices go by requirement, level after level, and then by interval."""

    def __init__(
        self,
        presolve: Presolve,
        grid: PeriodGrid,
        demands: list[Demand],
        levels: list[list[DemandRequirement]],
    ) -> None:
        network, needs = presolve.network, [need for level in levels for need in level]
        self.products = list(dict.fromkeys(need.product for need in needs))
        numbers = {name: number for number, name in enumerate(self.products)}
        self.product = np.array([numbers[need.product] for need in needs])
        self.quantity = np.array([need.quantity for need in needs])
        self.given = np.array([sum(amount for _, amount in presolve.given(x)) for x in self.products])
        ends = np.cumsum([len(level) for level in levels])
        self._levels = [slice(end - len(level), end) for end, level in zip(ends, levels, strict=True)]
        self._parents = [np.array([need.parent for need in level]) for level in levels]
        self._families = [np.unique(parents, return_index=True) for parents in self._parents]
        # The charged hours up to each interval's start, and up to the last moment that it can yield at.
        self._used = np.cumsum([0.0, *grid.weights[:-1]])
        last = [network.settings.review_period * discount(network, end) for _, end in grid.spans]
        self._made = self._used + np.maximum(0.0, np.array(grid.weights) - last)
        self._held = np.maximum(0.0, self._used[:, None] - self._made)
        self._too_late = np.triu(np.full(self._held.shape, np.inf), 1)
        prices = np.array([_least_holding(presolve, x) for x in self.products])
        self._holding = (prices[self.product] * self.quantity)[:, None]
        taking = np.array([self._taking_costs(presolve, grid, x) for x in self.products])
        self._taking = taking[self.product] * self.quantity[:, None]
        # By its parent's interval: the last in which it can be drawn, and what a sooner draw would save.
        pairs = [(need.product, need.used_in) for need in needs]
        draws = {pair: _draw_intervals(presolve, grid, *pair) for pair in set(pairs)}
        soonest, latest = np.array([draws[pair] for pair in pairs]).transpose(2, 0, 1)
        self._drawn = np.maximum(0, latest)
        self._drawing = np.where(
            latest < 0, np.inf, self._holding * (self._used[soonest] - self._used[self._drawn])
        )
        self._late = np.array([_late_costs(presolve, grid, demand) for demand in demands])
        self._unmet = np.array([demand.quantity * unmet_price(network, demand) for demand in demands])

    def _taking_costs(self, presolve: Presolve, grid: PeriodGrid, product: str) -> Matrix:
        """Of a unit of the given supply: it is there from the first arrival, and held from the last."""
        intervals = [grid.interval(hour) for hour, _ in presolve.given(product)] or [len(grid.spans)]
        held = self._held[:, min(max(intervals), len(grid.spans) - 1)]
        price = _least_holding(presolve, product)
        return np.where(np.array(grid.intervals) >= min(intervals), price * held, np.inf)

    def cheapest(
        self, unit_costs: Matrix, tolls: Matrix, stock_prices: Matrix
    ) -> tuple[float, Matrix, Matrix]:
        """Making pays its product's `unit_costs` and its own `tolls`, and given supply its product's price.

        Returns the least cost, when each requirement is made, and what is taken of each product's supply.
        """
        making = unit_costs[self.product] * self.quantity[:, None] + tolls
        taking = self._taking + (stock_prices[self.product] * self.quantity)[:, None]
        for depth, level in reversed(list(enumerate(self._levels))):
            holding, supply = self._holding[level], np.minimum(making[level], taking[level])
            earlier = np.minimum.accumulate(making[level] - holding * self._made, axis=1)[:, :-1]
            np.minimum(supply[:, 1:], earlier + holding * self._used[1:], out=supply[:, 1:])
            if depth:
                parents, firsts = self._families[depth]
                drawn = np.take_along_axis(supply, self._drawn[level], axis=1) + self._drawing[level]
                making[self._levels[depth - 1]][parents] += np.add.reduceat(drawn, firsts)
        serving = supply + self._late
        costs, when = serving.min(axis=1), serving.argmin(axis=1)
        is_needed, made, taken = costs < self._unmet, np.zeros(making.shape), np.zeros(len(making))
        for level, parents in zip(self._levels, self._parents, strict=True):
            rows, is_needed = np.arange(level.start, level.stop), is_needed[parents]
            used = self._drawn[rows, when[parents]] if level.start else when
            ways = making[level] + self._holding[level] * self._held[used] + self._too_late[used]
            when = ways.argmin(axis=1)
            is_taken = is_needed & (taking[rows, used] < ways[rows - level.start, when])
            is_needed = is_needed & ~is_taken
            made[rows, when], taken[level] = is_needed, is_taken
        used_up = np.bincount(self.product, taken * self.quantity, len(self.products)).astype(np.float64)
        return float(np.minimum(costs, self._unmet).sum()), made, used_up


def _least_holding(presolve: Presolve, product: str) -> float:
    """For a unit and an hour after its yield, at whichever site. Before its release that is nothing."""
    network = presolve.network
    prices = (holding_price(network, network.stock(product, site)) for site in network.sites_of(product))
    return 0.0 if any(presolve.release_times(product)) else min(prices, default=0.0)


def _draw_intervals(presolve: Presolve, grid: PeriodGrid, part: str, product: str) -> list[tuple[int, int]]:
    """For a product's yields in each interval, the first and last a transfer time before; -1 for none."""
    network, routings = presolve.network, presolve.making[product]
    transfers = [x.transfer_time for r in routings for x in network.inputs[r.process] if x.product == part]
    if not any(transfers):
        return [(k, k) for k in grid.intervals]
    calendars = [
        Calendar(s[:2] for at in r.facilities for s in network.stops[at] if s.blocks) for r in routings
    ]
    found = []
    for span in grid.spans:
        hours = [
            hour for calendar in calendars for open_span in calendar.open_spans(*span) for hour in open_span
        ]
        first, last = min(hours, default=0.0) - max(transfers), max(hours, default=0.0) - min(transfers)
        found.append((grid.interval(first + 2 * TIME_TOLERANCE), grid.interval(last) if last > 0 else -1))
    return found


def _late_costs(presolve: Presolve, grid: PeriodGrid, demand: Demand) -> Matrix:
    """Of delivering it as early in each interval as can be."""
    network, costs = presolve.network, np.full(len(grid.spans), np.inf)
    due, price = network.due(demand), late_price(network, demand) * demand.quantity
    for k in range(grid.interval(due), grid.interval(network.last_delivery_hour(demand)) + 1):
        costs[k] = price * hours_late(network, due, grid.nodes[k] + 2 * TIME_TOLERANCE * bool(k))
    return costs


def work_in_process(presolve: Presolve, products: list[str]) -> float:
    """The most that plans can save on holding these, as inputs leave the stock before their batch yields."""
    network, counted, saved = presolve.network, set(products), 0.0
    rates: dict[tuple[str, float], float] = {}  # for an hour, by facility and transfer time
    for routing in presolve.routings:
        own: defaultdict[float, float] = defaultdict(float)
        for line in network.inputs[routing.process]:
            price = _least_holding(presolve, line.product) * (line.product in counted)
            own[line.transfer_time] += price * routing.batch_quantity(line) * batches_under_way(routing)
        for transfer, rate in own.items():
            key = routing.facilities[0], transfer
            rates[key] = max(rate, rates.get(key, 0.0))
    for (facility, transfer), rate in rates.items():
        reviews = is_open(network, facility, np.array(network.reviews) + transfer).sum()
        period = network.settings.review_period
        saved += rate * (period * float(reviews) if period else network.horizon)
    return saved


def is_open(network: Network, facility: str, hours: Matrix) -> NDArray[np.bool_]:
    """Whether planned work can be under way on a facility at each hour, and go on after it."""
    found = hours < network.horizon
    for stop in network.stops[facility]:
        if stop.blocks and stop.end - stop.start > _SHORTEST_STOP:
            found &= (hours < stop.start) | (stop.end - _SHORTEST_STOP < hours)
    return found
