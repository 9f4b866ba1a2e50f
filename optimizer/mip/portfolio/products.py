"""One product's stock as cumulative elastic goals, on a grid of its own."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Product
from domain.rules.schedule import Schedule
from optimizer.mip.portfolio.columns import ColumnFlow, Hours
from optimizer.mip.portfolio.grids import EpochGrid, busy_hours, grid_of
from optimizer.mip.portfolio.shipments import add_shipments
from optimizer.mip.prices import holding_price, scrap_price
from optimizer.mip.program import Program, TermList, Variable
from optimizer.mip.stock import add_balance, expired_stock_cost, given_supply, safety_stocks

# At most so many of a grid's points stand for batches, and for their expiry.
_BATCH_POINTS, _EXPIRY_POINTS = 24, 8
_PRICE_OF_A_MISSED_MANDATE = 1e7  # a unit


class EpochStock(NamedTuple):
    """One product's stock in each epoch of its grid."""

    grid: EpochGrid
    levels: list[Variable]
    is_refilled: bool  # whether it may be bought ahead


class _Series:
    """An amount in each epoch: a given part, and a part for each free candidate."""

    def __init__(
        self, grid: EpochGrid, given: list[tuple[float, float]], flows: list[ColumnFlow], delay: float
    ) -> None:
        self.pinned = np.zeros(len(grid))
        self.free: dict[Variable, Hours] = defaultdict(lambda: np.zeros(len(grid)))
        for hour, quantity in given:
            self.pinned += grid.spread(np.array([hour + delay]), quantity)
        for column, amount, hours in flows:
            part = self.pinned if column.is_forced else self.free[column.picked]
            part += grid.spread(hours + delay, amount)

    def taken_from(self, other: "_Series") -> "_Series":
        """Becomes the running total of the other less itself."""
        self.pinned = np.cumsum(other.pinned - self.pinned)
        self.free.update({picked: np.cumsum(other.free[picked] - own) for picked, own in self.free.items()})
        return self

    def negated_terms(self) -> list[TermList]:
        terms: list[TermList] = [[] for _ in self.pinned]
        for picked, amounts in self.free.items():
            for epoch in np.flatnonzero(np.abs(amounts) > 1e-9).tolist():
                terms[epoch].append((picked, -amounts[epoch]))
        return terms


def _product_grid(network: Network, product: Product, flows: list[ColumnFlow], cuts: Hours) -> EpochGrid:
    name, demands = product.product, network.demands_for[product.product]
    dues, receipts = (
        [network.due(d) for d in demands],
        np.array([h for h, _ in given_supply(network, product.product)]),
    )
    busy = busy_hours(network, flows, _BATCH_POINTS)
    own: list[ArrayLike] = [dues, receipts, busy, cuts, [hour for hour, _ in network.targets[name]]]
    instants: list[ArrayLike] = [[network.last_delivery_hour(demand) for demand in demands]]
    if network.is_bought(name):
        own.append([product.purchase_lead])
    if product.shelf_life:
        made = [flow for flow in flows if flow.amount > 0]
        own += [receipts + product.shelf_life, busy_hours(network, made, _EXPIRY_POINTS, product.shelf_life)]
    # Stock that only grows between shipments needs no watching between reviews.
    if any(flow.amount < 0 for flow in flows) or (product.shelf_life and network.settings.review_period):
        instants += own
    return grid_of(network, own, instants)


def _add_expiry(
    program: Program, network: Network, product: Product, stock: EpochStock, flows: list[ColumnFlow]
) -> list[TermList]:
    """Stock is at most what is still fresh. Returns the scrap of each epoch, at most what expires in it."""
    grid, made, given = (
        stock.grid,
        [flow for flow in flows if flow.amount > 0],
        given_supply(network, product.product),
    )
    expiring = _Series(grid, given, made, product.shelf_life)
    scrapped: list[TermList] = [[] for _ in stock.levels]
    for epoch, terms in enumerate(expiring.negated_terms()):
        if terms or expiring.pinned[epoch] > 0:
            price = scrap_price(network, product, grid.until[epoch])
            scrapped[epoch].append((program.variable(price), 1.0))
            program.require(scrapped[epoch] + terms, at_most=expiring.pinned[epoch])
    fresh = expiring.taken_from(_Series(grid, given, made, 0.0))
    for epoch, terms in enumerate(fresh.negated_terms()):
        if scrapped[epoch] and not stock.is_refilled:
            program.require([(stock.levels[epoch], 1.0), *terms], at_most=max(0.0, fresh.pinned[epoch]))
    return scrapped


def _add_balance(
    program: Program, network: Network, product: Product, stock: EpochStock, flows: list[ColumnFlow]
) -> None:
    grid, levels = stock.grid, stock.levels
    supply = _Series(grid, given_supply(network, product.product), flows, 0.0)
    parts = [supply.negated_terms(), add_shipments(program, network, product.product, grid)]
    if product.shelf_life:
        parts.append(_add_expiry(program, network, product, stock, flows))
    changes = [[(v, -factor) for part in parts for v, factor in part[epoch]] for epoch in range(len(grid))]
    if network.is_bought(product.product):
        received = np.cumsum(_Series(grid, given_supply(network, product.product), [], 0.0).pinned)
        for epoch in range(grid.first_from(product.purchase_lead), len(grid)):
            changes[epoch].append((program.variable(), 1.0))
            if not stock.is_refilled:
                program.upper[levels[epoch]] = received[epoch]  # a purchase is used at once
    add_balance(program, levels, changes, supply.pinned)


def _add_safety_stock(program: Program, network: Network, product: Product, stock: EpochStock) -> None:
    goals = np.zeros(len(stock.grid))
    for hour, quantity in safety_stocks(network, product.product):
        goals[stock.grid.first_from(hour) :] = quantity
    prices = product.deficit_cost * network.settings.weight_deficit * stock.grid.weight
    for level, goal, price in zip(stock.levels, goals, prices, strict=True):
        if goal and price:
            program.require([(level, 1.0), (program.variable(price), 1.0)], at_least=goal)


def _add_mandates(program: Program, network: Network, product: str, flows: list[ColumnFlow]) -> None:
    for mandate in network.mandates[product]:
        by = network.clock.hour(mandate.by) + TIME_TOLERANCE
        made = [(f.column.picked, f.amount * int((f.hours <= by).sum())) for f in flows if f.amount > 0]
        missing = program.variable(_PRICE_OF_A_MISSED_MANDATE)
        program.require([*made, (missing, 1.0)], at_least=mandate.at_least)
        if mandate.at_most is not None:
            program.require(made, at_most=mandate.at_most)


def add_product(
    program: Program, known: Schedule, product: Product, flows: list[ColumnFlow], cuts: Hours
) -> EpochStock:
    """It may be bought ahead if the `known` plan does that."""
    network, is_refilled = known.network, bool(known.purchases_of[product.product])
    grid = _product_grid(network, product, flows, cuts)
    price = holding_price(network, product)
    program.constant += expired_stock_cost(network, product.product)
    stock = EpochStock(grid, [program.variable(price * hours) for hours in grid.weight], is_refilled)
    _add_balance(program, network, product, stock, flows)
    _add_safety_stock(program, network, product, stock)
    _add_mandates(program, network, product.product, flows)
    return stock
