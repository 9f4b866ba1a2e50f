"""Columns for batches, which need not be whole, and for what the fixed campaigns cost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from domain.model.tables import Routing
from optimizer.bound.grid import GridPoint, PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.bound.stock import Stocks
from optimizer.mip.prices import cleanup_price, run_price, setup_price
from optimizer.mip.program import Program, TermList, Variable


class BatchColumns(NamedTuple):
    """Those of one routing, by the interval in which they yield."""

    routing: Routing
    columns: list[list[Variable]]
    most: list[float]

    def times(self, factor: float, interval: int) -> TermList:
        return [(column, factor) for column in self.columns[interval]]

    def all_times(self, factor: float) -> TermList:
        return [(column, factor) for columns in self.columns for column in columns]


def add_batches(
    program: Program, presolve: Presolve, grid: PeriodGrid, stocks: Stocks, routing: Routing
) -> BatchColumns:
    first, cycle = presolve.first_yield[routing.routing], routing.shortest_cycle
    most = [max(0.0, (end - max(start, first) + 1e-3) // cycle + 1) for start, end in grid.spans]
    batches = BatchColumns(routing, [[] for _ in grid.intervals], most)
    network, price = presolve.network, run_price(presolve.network, routing, 0.0, 0, 1)
    draws = [x for x in presolve.network.inputs[routing.process] if x.fraction and x.product in stocks]
    yields = [
        (stocks[x], network.batch_yield(routing, x)) for x in presolve.yields[routing.process] if x in stocks
    ]
    for at, *drawn in dict.fromkeys(_timings(presolve, grid, routing, [x.transfer_time for x in draws])):
        column = program.variable(price * grid.discounts[at.interval], upper=most[at.interval])
        batches.columns[at.interval].append(column)
        for stock, quantity in yields:
            stock.move(column, at, quantity)
        for line, point in zip(draws, drawn, strict=True):
            stocks[line.product].move(column, point, -routing.batch_quantity(line))
    if network.calendar(routing).closed:
        for line in draws:
            stocks[line.product].drawn_early += routing.batch_quantity(line) * batches_under_way(routing)
    return batches


def batches_under_way(routing: Routing) -> int:
    """The most that have begun and not yet yielded."""
    return 1 + math.ceil(routing.flow_time / routing.shortest_cycle)


def _timings(
    presolve: Presolve, grid: PeriodGrid, routing: Routing, transfers: list[float]
) -> Iterator[tuple[GridPoint, ...]]:
    """A batch's yield, then each of its draws."""
    first = presolve.first_yield[routing.routing]
    for cycle in sorted({routing.cycle_time, *routing.first_cycles}) if transfers else [0.0]:
        lags = [routing.flow_time + cycle + transfer for transfer in transfers]
        for hour, within in grid.moments(max(first, *lags, 0.0), presolve.network.horizon, lags):
            yield tuple(grid.point(hour - lag, within - lag) for lag in (0.0, *lags))


def made_in(presolve: Presolve, batches: dict[str, BatchColumns], product: str, interval: int) -> TermList:
    """The quantity that planned campaigns yield."""
    yields = ((r.routing, presolve.network.batch_yield(r, product)) for r in presolve.making[product])
    return [term for routing, each in yields for term in batches[routing].times(each, interval)]


def fixed_cost(presolve: Presolve) -> float:
    """Runs, and one setup and cleanup for each chain of links that there must be."""
    network, total = presolve.network, 0.0
    for name, campaigns in presolve.fixed.of_routing.items():
        routing = network.routings[name]
        ordered = sorted(campaigns.values(), key=lambda campaign: campaign.order)
        total += sum(run_price(network, routing, c.start, 1, c.batches) for c in ordered)
        chains = [[campaign] for campaign in ordered] if routing.max_batches else [ordered] * bool(ordered)
        for chain in chains:
            cleaned = network.calendar(routing).after(chain[-1].end, routing.cleanup_time)
            last = cleaned if routing.max_batches else max(network.horizon, cleaned)
            total += setup_price(network, routing, chain[0].start) + cleanup_price(network, routing, last)
    return total
