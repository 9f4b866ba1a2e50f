"""Bounds multi-level lot sizing by Lagrangian relaxation of its multi-commodity formulation.

Three kinds of row are priced: a requirement is made only in an interval with a setup; a facility has only
so many hours; and no more is taken than is given. That parts the demands (commodities.py) from the setups
(setups.py). Any prices give a true bound, and subgradient steps improve them.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from optimizer.bound.capacity import hours_outside, unavailable
from optimizer.bound.commodities import Commodities, Matrix, is_open, requirement_levels, work_in_process
from optimizer.bound.effort import BoundEffort
from optimizer.bound.grid import PeriodGrid, grid_for
from optimizer.bound.presolve import Presolve, full_cycle
from optimizer.bound.production import fixed_cost
from optimizer.bound.setups import SetupCarryOver
from optimizer.mip.prices import cleanup_price, run_price, setup_price

_MAX_REQUIREMENTS = 20_000
_FEWEST_STEPS, _MAX_STEPS = 100, 1500
_SHARE_OF_EFFORT, _TRIAL_SHARE = 0.6, 0.1
_SECONDS_PER_STEP, _SECONDS_PER_INTERVAL, _SECONDS_PER_CELL = 2e-4, 3e-5, 4e-8
_FIRST_RATE, _LAST_RATE = 0.6, 0.02  # the share by which a step may change a price
_MOMENTUM, _MEMORY = 0.85, 0.92  # of the running means of the subgradient and of its square
_FLOOR = 0.15  # of a setup's cost: the size that a price of 0 counts as


def lot_sizing_bounds(
    presolve: Presolve, effort: BoundEffort, to_beat: float = -math.inf, max_intervals: int = 64
) -> Iterator[float]:
    """The best bound after each step. It gives up early unless its first steps pass `to_beat`."""
    seconds = effort.part(_SHARE_OF_EFFORT)
    grid = grid_for(presolve.network, min(max_intervals, len(presolve.network.reviews) or max_intervals))
    each, per_requirement = (
        _SECONDS_PER_STEP + len(grid.spans) * _SECONDS_PER_INTERVAL,
        len(grid.spans) * _SECONDS_PER_CELL,
    )
    most = min(_MAX_REQUIREMENTS, (seconds / _FEWEST_STEPS - each) / per_requirement)
    demands, levels = requirement_levels(presolve, int(most))
    if not levels:
        return
    dual = _LagrangianDual(presolve, grid, Commodities(presolve, grid, demands, levels))
    each += per_requirement * sum(map(len, levels))
    prices, mean, square = np.zeros((3, len(dual.floors)))
    steps, best = int(min(_MAX_STEPS, seconds / each)), -math.inf
    # A price moves by a share of itself, in the way that its row is steadily violated. So none needs a scale.
    for step, rate in enumerate(np.geomspace(_FIRST_RATE, _LAST_RATE, steps)):
        if step > _TRIAL_SHARE * steps and best <= to_beat:
            return
        effort.check()
        effort.note(each)
        bound, excess = dual.at(prices)
        yield (best := max(best, bound))
        mean += (1 - _MOMENTUM) * (excess - mean)
        square += (1 - _MEMORY) * (excess * excess - square)
        prices = np.maximum(0.0, prices + rate * (prices + dual.floors) * mean / (np.sqrt(square) + 1e-9))


def _summing(groups: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The order that sorts rows by their group, and where each group then begins."""
    order = np.argsort(groups, kind="stable")
    return order, np.unique(groups[order], return_index=True)[1]


class _LagrangianDual:
    """A routing stands once for each product that it makes. Only a main output bears its costs and hours."""

    def __init__(self, presolve: Presolve, grid: PeriodGrid, commodities: Commodities) -> None:
        network, products, discounts = presolve.network, commodities.products, np.array(grid.discounts)
        makers = [(number, r) for number, product in enumerate(products) for r in presolve.making[product]]
        routings = [routing for _, routing in makers]
        facilities = list(dict.fromkeys(at for routing in routings for at in routing.facilities))
        self._commodities, self._setups = commodities, SetupCarryOver(routings)
        self._product = np.array([number for number, _ in makers])
        self._makers_from, self._by_product = _summing(self._product)[1], _summing(commodities.product)
        self._constant = fixed_cost(presolve) - work_in_process(presolve, products)
        # By routing and interval, and by routing and facility; for a unit, and for a setup.
        self._unit_costs, self._setup_costs = np.zeros((2, len(makers), len(discounts)))
        self._unit_hours, self._setup_hours = np.zeros((2, len(makers), len(facilities)))
        for row, (number, routing) in enumerate(makers):
            own = [facilities.index(at) for at in routing.facilities]
            if presolve.is_main_output(products[number]):
                size = network.batch_yield(routing, products[number])
                self._unit_costs[row] = run_price(network, routing, 0.0, 0, 1) / size * discounts
                self._unit_hours[row, own] = full_cycle(routing) / size
                if not presolve.links_to_fixed(routing):
                    start = run_price(network, routing, 0.0, 1, 0) + setup_price(network, routing, 0.0)
                    self._setup_costs[row] = start * discounts + cleanup_price(
                        network, routing, network.horizon
                    )
                    self._setup_hours[row, own] = routing.setup_time
            self._unit_costs[row, : grid.interval(presolve.first_yield[routing.routing])] = np.inf
        self._add_capacity(presolve, grid, facilities)
        least = np.minimum.reduceat(self._setup_costs[:, 0], self._makers_from)
        usual = least.mean() or 1.0
        # A price with a floor of 0 stays 0. A by-product comes with another product's setup, and needs none.
        sizes = np.where(least > 0, least, usual) * [presolve.is_main_output(name) for name in products]
        tolls = np.repeat(sizes[commodities.product], len(discounts))
        hours = np.repeat(usual / np.maximum(1e-3, self._hours.mean(axis=1)), len(discounts))
        self._splits = np.cumsum([len(tolls), len(hours)])
        self.floors = _FLOOR * np.concatenate([tolls, hours, usual / np.maximum(1.0, commodities.given)])

    def _add_capacity(self, presolve: Presolve, grid: PeriodGrid, facilities: list[str]) -> None:
        """An interval can borrow a setup and a cycle from the one before, unless a downtime parts them."""
        network, hours, reach = presolve.network, [], []
        for at in facilities:
            hours.append(hours_outside(grid, unavailable(presolve, at)))
            longest = max(r.setup_time + full_cycle(r) for r in presolve.routings if at in r.facilities)
            reach.append(longest * is_open(network, at, np.array(grid.nodes[1:-1])))
        self._hours, self._reach = np.array(hours) + 1e-5, np.array(reach)

    def at(self, prices: Matrix) -> tuple[float, Matrix]:
        """The bound at these prices, and by how much the cheapest choices violate each priced row."""
        commodities, firsts, (order, starts) = self._commodities, self._makers_from, self._by_product
        tolls, hour_prices, stock_prices = np.split(prices, self._splits)
        tolls, hour_prices = tolls.reshape(len(order), -1), hour_prices.reshape(self._hours.shape)
        unit_costs = self._unit_costs + np.einsum("rf,fk->rk", self._unit_hours, hour_prices)
        least = np.minimum.reduceat(unit_costs, firsts)
        flowing, made, taken = commodities.cheapest(least, tolls, stock_prices)
        setup_costs = self._setup_costs + np.einsum("rf,fk->rk", self._setup_hours, hour_prices)
        prizes = np.add.reduceat(tolls[order], starts)[self._product]
        setting_up, may_yield, set_up = self._setups.cheapest(setup_costs, prizes)
        is_cheapest = unit_costs <= least[self._product]
        quantities = np.add.reduceat((made * commodities.quantity[:, None])[order], starts)
        shares = (quantities / np.add.reduceat(is_cheapest * 1.0, firsts))[self._product] * is_cheapest
        load = np.einsum("rf,rk->fk", self._unit_hours, shares) + np.einsum(
            "rf,rk->fk", self._setup_hours, set_up
        )
        borrowed = self._reach * (np.diff(hour_prices) > 0)
        hours = self._hours - np.diff(borrowed, prepend=0.0, append=0.0)
        worth = float((hour_prices * hours).sum() + stock_prices @ commodities.given)
        parts = (self._constant, flowing, setting_up, -worth)
        unready = made - np.add.reduceat(may_yield, firsts)[commodities.product]
        excess = np.concatenate([unready.ravel(), (load - hours).ravel(), taken - commodities.given])
        return sum(parts) - 1e-9 * sum(map(abs, parts)), excess
