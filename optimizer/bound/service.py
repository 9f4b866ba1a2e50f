"""Deliveries, late and unmet demand, and mandates."""

import math
from typing import NamedTuple

from domain.model.tables import Demand
from domain.rules.findings import discount
from domain.rules.product_rules import hours_late, yields_until
from optimizer.bound.facts import Facts
from optimizer.bound.grid import Grid, Point
from optimizer.bound.production import Batches, made_in
from optimizer.bound.stock import Stock
from optimizer.mip.program import Program, Variable


class Deliveries(NamedTuple):
    """Those of one demand."""

    quantity: float
    due: Point  # where its first column delivers
    by_interval: dict[int, list[Variable]]


class Service(NamedTuple):
    """Of one product."""

    deliveries: list[Deliveries]
    outstanding: list[Variable]  # all that is not delivered by the end of each interval
    not_due: list[float]  # the part of it that cannot have been
    unmet_cost: list[tuple[Variable, float]]


def add_service(program: Program, facts: Facts, grid: Grid, stock: Stock, product: str) -> Service:
    demands = facts.demands[product]
    total = sum(demand.quantity for demand in demands)
    service = Service([], [program.variable(upper=total) for _ in grid.intervals], [], [])
    for demand in demands:
        first = max(0.0, facts.network.due(demand), facts.first_there[product])
        deliveries = Deliveries(demand.quantity, grid.point(min(first, facts.network.horizon)), {})
        for point, price in _late_prices(facts, grid, demand, first).items():
            column = program.variable(price, upper=demand.quantity)
            deliveries.by_interval.setdefault(point.interval, []).append(column)
            stock.move(column, point, -1.0)
        unmet = program.variable(facts.unmet_price(demand), upper=demand.quantity)
        sent = [(column, 1.0) for columns in deliveries.by_interval.values() for column in columns]
        program.equate([*sent, (unmet, 1.0)], demand.quantity)
        service.deliveries.append(deliveries)
        service.unmet_cost.append((unmet, program.costs[unmet]))
    for k, left in enumerate(service.outstanding):
        sent = [(column, 1.0) for each in service.deliveries for column in each.by_interval.get(k, ())]
        before = [(service.outstanding[k - 1], -1.0)] if k else []
        program.equate([*sent, (left, 1.0), *before], 0.0 if k else total)
        service.not_due.append(sum(each.quantity for each in service.deliveries if each.due.interval > k))
    return service


def _late_prices(facts: Facts, grid: Grid, demand: Demand, first: float) -> dict[Point, float]:
    """Within an interval lateness grows as the share does, which with a discount is slower than time."""
    network, due = facts.network, facts.network.due(demand)
    price = facts.weight("late") * demand.late_cost * discount(network, due)
    prices: dict[Point, float] = {}
    earliest: dict[int, float] = {}
    for hour, within in grid.moments(first, network.last_delivery_hour(demand)):
        point, late = grid.point(hour, within), hours_late(network, due, hour)
        least = earliest.setdefault(point.interval, late)
        prices[point] = min(prices.get(point, math.inf), price * (least + grid.faded(late - least)))
    return prices


def add_mandates(program: Program, facts: Facts, grid: Grid, batches: dict[str, Batches]) -> None:
    for mandate in facts.network.tables.mandates:
        product, by = mandate.product, facts.network.clock.hour(mandate.by)
        fixed = sum(yields_until(facts.fixed.ledger(product), by).values())
        made = [made_in(facts, batches, product, k) for k in range(grid.interval(by) + 1)]
        program.require([term for terms in made for term in terms], at_least=mandate.at_least - fixed)
        if mandate.at_most is not None:
            surely = [term for k, terms in enumerate(made) if grid.nodes[k + 1] <= by for term in terms]
            program.require(surely, at_most=max(0.0, mandate.at_most - fixed))
