"""Columns for batches, which need not be whole, and for what the fixed decisions cost.

A column counts full batches. Smaller ones make the same at no less cost, and in no less time.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from domain.model.tables import BomLine, Routing
from domain.rules.parts import weighted_costs
from domain.rules.supply_rules import check_purchase, check_shipment
from optimizer.bound.grid import GridPoint, PeriodGrid
from optimizer.bound.presolve import Presolve, least_fill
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
    plant, lines = (
        network.plant_of(routing.routing),
        network.inputs[routing.process] + network.outputs[routing.process],
    )
    stocked = [(x, own) for x in lines if x.fraction and (own := stocks.get(network.point(x.product, plant)))]
    for at, *points in dict.fromkeys(_timings(presolve, grid, routing, [line for line, _ in stocked])):
        column = program.variable(price * grid.discounts[at.interval], upper=most[at.interval])
        batches.columns[at.interval].append(column)
        for (line, stock), point in zip(stocked, points, strict=True):
            stock.move(column, point, routing.batch_quantity(line) * (-1 if line.role == "input" else 1))
    may_take_longer = network.calendar(routing).closed or (routing.unit_time and least_fill(routing) < 1)
    for line, stock in stocked:
        if line.role == "input":
            stock.drawn_early += (
                routing.batch_quantity(line) * batches_under_way(routing) * bool(may_take_longer)
            )
            stock.startup_losses += line.startup_loss * (network.horizon // cycle + 1)
    return batches


def batches_under_way(routing: Routing) -> int:
    """The most that have begun and not yet yielded."""
    return 1 + math.ceil(routing.flow_time / routing.shortest_cycle)


def _timings(
    presolve: Presolve, grid: PeriodGrid, routing: Routing, lines: list[BomLine]
) -> Iterator[tuple[GridPoint, ...]]:
    """A batch's yield, then when each line of its recipe moves stock."""
    first, cycles = presolve.first_yield[routing.routing], sorted({routing.cycle_time, *routing.first_cycles})
    least = routing.flow_time + routing.time_by_size(routing.smallest_batch)
    for cycle in cycles if any(line.role == "input" for line in lines) else cycles[:1]:
        lags = [least + cycle + x.transfer_time if x.role == "input" else -x.release_time for x in lines]
        last = presolve.network.horizon + min([0.0, *lags])
        for hour, within in grid.moments(max(first, *lags, 0.0), last, [lag for lag in lags if lag]):
            yield tuple(grid.point(hour - lag, within - lag) for lag in (0.0, *lags))


def made_in(presolve: Presolve, batches: dict[str, BatchColumns], product: str, interval: int) -> TermList:
    """The quantity that planned campaigns yield."""
    yields = ((r.routing, presolve.network.batch_yield(r, product)) for r in presolve.making[product])
    return [term for routing, each in yields for term in batches[routing].times(each, interval)]


def fixed_cost(presolve: Presolve) -> float:
    """Shipments, purchases, runs, and one setup and cleanup for each chain of links that there must be."""
    network, fixed = presolve.network, presolve.fixed
    supplies = [check_shipment(fixed, name) for name in fixed.shipments]
    supplies += [check_purchase(fixed, name) for name in fixed.purchase_orders]
    total = sum(weighted_costs(network, supplies).values())
    for name, campaigns in presolve.fixed.of_routing.items():
        routing = network.routings[name]
        ordered = sorted(campaigns.values(), key=lambda campaign: campaign.order)
        total += sum(run_price(network, routing, c.start, 1, c.batches, c.batch_size) for c in ordered)
        chains = [[campaign] for campaign in ordered] if routing.max_batches else [ordered] * bool(ordered)
        for chain in chains:
            emptied = max(chain[-1].end, network.horizon) if chain[-1].stays else chain[-1].end
            cleaned = network.calendar(routing).after(emptied, routing.cleanup_time)
            last = cleaned if routing.max_batches else max(network.horizon, cleaned)
            total += setup_price(network, routing, chain[0].start) + cleanup_price(network, routing, last)
    return total
