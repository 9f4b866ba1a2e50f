"""Deliveries, late and unmet demand, and mandates."""

import math
from typing import NamedTuple

from domain.model.tables import Demand
from domain.rules.product_rules import hours_late, yields_until
from optimizer.bound.grid import GridPoint, PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.bound.production import BatchColumns, made_in
from optimizer.bound.stock import Stocks
from optimizer.mip.prices import late_price, unmet_price
from optimizer.mip.program import Program, Variable
from optimizer.mip.stock import add_balance


class DeliveryColumns(NamedTuple):
    """Those of one demand."""

    quantity: float
    due: GridPoint  # where its first column delivers
    by_interval: dict[int, list[Variable]]


class ProductService(NamedTuple):
    """Of one product."""

    deliveries: list[DeliveryColumns]
    outstanding: list[Variable]  # all that is not delivered by the end of each interval
    not_due: list[float]  # the part of it that cannot have been
    unmet_cost: list[tuple[Variable, float]]


def add_service(
    program: Program, presolve: Presolve, grid: PeriodGrid, stocks: Stocks, product: str
) -> ProductService:
    demands = presolve.demands[product]
    total = sum(demand.quantity for demand in demands)
    service = ProductService([], [program.variable(upper=total) for _ in grid.intervals], [], [])
    for demand in demands:
        stock = stocks[presolve.network.point(product, demand.site)]
        first = max(0.0, presolve.network.due(demand), presolve.first_there[product])
        deliveries = DeliveryColumns(demand.quantity, grid.point(min(first, presolve.network.horizon)), {})
        for point, price in _late_prices(presolve, grid, demand, first).items():
            column = program.variable(price, upper=demand.quantity)
            deliveries.by_interval.setdefault(point.interval, []).append(column)
            stock.move(column, point, -1.0)
        unmet = program.variable(unmet_price(presolve.network, demand), upper=demand.quantity)
        sent = [(column, 1.0) for columns in deliveries.by_interval.values() for column in columns]
        program.equate([*sent, (unmet, 1.0)], demand.quantity)
        service.deliveries.append(deliveries)
        service.unmet_cost.append((unmet, program.costs[unmet]))
    sending = (
        [(c, -1.0) for each in service.deliveries for c in each.by_interval.get(k, ())]
        for k in grid.intervals
    )
    add_balance(program, service.outstanding, sending, [total, *(0.0 for _ in grid.intervals[1:])])
    for k in grid.intervals:
        service.not_due.append(sum(each.quantity for each in service.deliveries if each.due.interval > k))
    return service


def _late_prices(
    presolve: Presolve, grid: PeriodGrid, demand: Demand, first: float
) -> dict[GridPoint, float]:
    """Within an interval lateness grows as the share does, which with a discount is slower than time."""
    network, due = presolve.network, presolve.network.due(demand)
    price = late_price(network, demand)
    prices: dict[GridPoint, float] = {}
    earliest: dict[int, float] = {}
    for hour, within in grid.moments(first, network.last_delivery_hour(demand)):
        point, late = grid.point(hour, within), hours_late(network, due, hour)
        least = earliest.setdefault(point.interval, late)
        prices[point] = min(prices.get(point, math.inf), price * (least + grid.faded(late - least)))
    return prices


def add_mandates(
    program: Program, presolve: Presolve, grid: PeriodGrid, batches: dict[str, BatchColumns]
) -> None:
    for mandate in presolve.network.tables.mandates:
        product, by = mandate.product, presolve.network.clock.hour(mandate.by)
        ledgers = presolve.fixed.ledgers(product).values()
        fixed = sum(sum(yields_until(ledger, by).values()) for ledger in ledgers)
        made = [made_in(presolve, batches, product, k) for k in range(grid.interval(by) + 1)]
        program.require([term for terms in made for term in terms], at_least=mandate.at_least - fixed)
        if mandate.at_most is not None:
            last = by - max(presolve.release_times(product), default=0.0)
            surely = [term for k, terms in enumerate(made) if grid.nodes[k + 1] <= last for term in terms]
            program.require(surely, at_most=max(0.0, mandate.at_most - fixed))
