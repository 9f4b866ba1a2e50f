"""Columns for batches, which need not be whole, and for what the fixed campaigns cost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from domain.model.tables import Routing
from domain.rules.findings import discount
from optimizer.bound.facts import Facts
from optimizer.bound.grid import Grid, Point
from optimizer.bound.linear import Terms
from optimizer.bound.stock import Stocks
from optimizer.mip.program import Program, Variable


class Batches(NamedTuple):
    """Those of one routing, by the interval in which they yield."""

    routing: Routing
    columns: list[list[Variable]]
    most: list[float]

    def times(self, factor: float, interval: int) -> Terms:
        return [(column, factor) for column in self.columns[interval]]

    def all_times(self, factor: float) -> Terms:
        return [(column, factor) for columns in self.columns for column in columns]


def add_batches(program: Program, facts: Facts, grid: Grid, stocks: Stocks, routing: Routing) -> Batches:
    first, cycle = facts.first_yield[routing.routing], routing.shortest_cycle
    most = [max(0.0, (end - max(start, first) + 1e-3) // cycle + 1) for start, end in grid.spans]
    batches = Batches(routing, [[] for _ in grid.intervals], most)
    size, price = routing.batch_size, facts.weight("run") * routing.batch_cost
    draws = [x for x in facts.network.inputs[routing.process] if x.fraction and x.product in stocks]
    yields = [(stocks[x], f * size) for x, f in facts.yields[routing.process].items() if x in stocks]
    for at, *drawn in dict.fromkeys(_timings(facts, grid, routing, [x.transfer_time for x in draws])):
        column = program.variable(price * grid.discounts[at.interval], upper=most[at.interval])
        batches.columns[at.interval].append(column)
        for stock, quantity in yields:
            stock.move(column, at, quantity)
        for line, point in zip(draws, drawn, strict=True):
            stocks[line.product].move(column, point, -line.fraction * size)
    return batches


def _timings(
    facts: Facts, grid: Grid, routing: Routing, transfers: list[float]
) -> Iterator[tuple[Point, ...]]:
    """A batch's yield, then each of its draws."""
    first = facts.first_yield[routing.routing]
    for cycle in sorted({routing.cycle_time, *routing.first_cycles}) if transfers else [0.0]:
        lags = [routing.flow_time + cycle + transfer for transfer in transfers]
        for hour, within in grid.moments(max(first, *lags, 0.0), facts.network.horizon, lags):
            yield tuple(grid.point(hour - lag, within - lag) for lag in (0.0, *lags))


def made_in(facts: Facts, batches: dict[str, Batches], product: str, interval: int) -> Terms:
    """The quantity that planned campaigns yield."""
    yields = ((r.routing, r.batch_size * facts.yields[r.process][product]) for r in facts.making[product])
    return [term for routing, each in yields for term in batches[routing].times(each, interval)]


def fixed_cost(facts: Facts) -> float:
    """Runs, and one setup and cleanup for each chain of links that there must be."""
    network, weight, total = facts.network, facts.weight, 0.0
    for name, campaigns in facts.fixed.of_routing.items():
        routing = network.routings[name]
        ordered = sorted(campaigns.values(), key=lambda campaign: campaign.order)
        for campaign in ordered:
            run = routing.campaign_cost + routing.batch_cost * campaign.batches
            total += weight("run") * run * discount(network, campaign.start)
        chains = [[campaign] for campaign in ordered] if routing.max_batches else [ordered] * bool(ordered)
        for chain in chains:
            last = max(
                -math.inf if routing.max_batches else network.horizon, chain[-1].end + routing.cleanup_time
            )
            total += weight("setup") * routing.setup_cost * discount(network, chain[0].start)
            total += weight("cleanup") * routing.cleanup_cost * discount(network, last)
    return total
