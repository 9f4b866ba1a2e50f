"""Each stock point's stock at the nodes and on average between them, with what it costs."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import accumulate

from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import EffectiveStock, StockPoint
from domain.model.tables import Routing
from domain.rules.storage import above_max_stock
from optimizer.bound.grid import GridPoint, PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.mip.prices import holding_price
from optimizer.mip.program import Program, TermList, Variable
from optimizer.mip.stock import safety_stocks


class PeriodStock:
    """One stock point's material balance over the intervals. `most` is all of its product, by interval."""

    def __init__(
        self, program: Program, presolve: Presolve, grid: PeriodGrid, row: EffectiveStock, most: list[float]
    ) -> None:
        self._program, self._presolve, self._grid, self._row = program, presolve, grid, row
        self._moves: list[TermList] = [[] for _ in grid.intervals]
        self._shares: list[TermList] = [[] for _ in grid.intervals]
        self._given = presolve.given(row.product, row.site)
        self.arrivals = self._by_interval(self._given)[0]  # of what is given
        self.most, self.holding = most, holding_price(presolve.network, row)
        self.drawn_early = 0.0  # the most that slow batches have drawn sooner than their columns say
        self.startup_losses = sum(
            campaign.startup_loss(row.product) for campaign in presolve.fixed.of_product[row.product].values()
        )  # at most
        self.deficits: dict[int, tuple[Variable, float]] = {}  # by interval, each with its mean target
        limits = [min(level, self._max_stock()) for level in most]
        self.closing = [program.variable(upper=limit) for limit in limits]
        self.mean = [
            program.variable(self.holding * hours, upper=limit)
            for hours, limit in zip(grid.weights, limits, strict=True)
        ]

    def _max_stock(self) -> float:
        """Where the tables alone pass the limit, a valid plan may too."""
        fixed, row = self._presolve.fixed, self._row
        if row.max_stock is None or any(above_max_stock(fixed, row, fixed.ledger(row.product, row.site))):
            return math.inf
        return row.max_stock

    def _by_interval(self, movements: list[tuple[float, float]]) -> tuple[list[float], list[float]]:
        """What they add to each interval's closing and mean stock."""
        closing, mean = [0.0] * len(self._moves), [0.0] * len(self._moves)
        for hour, quantity in movements:
            interval, share = self._grid.point(hour)
            closing[interval] += quantity
            mean[interval] += quantity * share
        return closing, mean

    def move(self, column: Variable, at: GridPoint, quantity: float) -> None:
        self._moves[at.interval].append((column, quantity))
        if at.share:
            self._shares[at.interval].append((column, quantity * at.share))

    def close(self) -> None:
        """Adds the balances, once every batch, shipment and delivery has been moved."""
        fixed = self._presolve.fixed_draws(self._row.product, self._row.site)
        drawn = [(hour, -quantity) for hour, quantity in fixed]
        self._add_early_draws()
        self._add_purchases(sum(quantity for _, quantity in fixed))
        self._expire_opening_stock()
        self._add_scrap()
        self._add_startup_losses()
        self._add_forgiven(drawn)
        self._add_deficit()
        closing, mean = self._by_interval(self._given + drawn)
        for k in self._grid.intervals:
            opening = [(self.closing[k - 1], 1.0)] if k else []
            self._program.equate([*opening, *self._moves[k], (self.closing[k], -1.0)], -closing[k])
            self._program.equate([*opening, *self._shares[k], (self.mean[k], -1.0)], -mean[k])

    def _points_from(self, hour: float) -> Iterator[GridPoint]:
        moments = self._grid.moments(hour, self._presolve.network.horizon)
        return iter(dict.fromkeys(self._grid.point(*moment) for moment in moments))

    def _add_early_draws(self) -> None:
        for k in self._grid.intervals if self.drawn_early else ():
            self._shares[k].append((self._program.variable(upper=self.drawn_early), -1.0))
            if k:
                ahead = self._program.variable(upper=self.drawn_early)
                self.move(ahead, GridPoint(k - 1, 0.0), -1.0)
                self.move(ahead, GridPoint(k, 1.0), 1.0)

    def _add_purchases(self, fixed_draws: float) -> None:
        """In any quantity, and without the price of an order."""
        network, upper, row = self._presolve.network, self._program.upper, self._row
        prices: dict[GridPoint, float] = {}
        for offer in network.offers(row.product, row.site):
            for point in self._points_from(network.earliest_arrival(offer)):
                prices[point] = min(offer.unit_cost, prices.get(point, math.inf))
        taken = (
            -quantity * upper[column] for moves in self._moves for column, quantity in moves if quantity < 0
        )
        most = fixed_draws + sum(taken) + self.most[-1] if prices else 0.0
        for point, price in prices.items():
            cost = self._presolve.weight("purchase") * price * self._grid.discounts[point.interval]
            self.move(self._program.variable(cost, upper=most), point, 1.0)

    def _add_startup_losses(self) -> None:
        """They may draw any amount, which a plan with too much in stock would welcome."""
        for point in self._points_from(0.0) if self.startup_losses else ():
            self.move(self._program.variable(upper=self.startup_losses), point, -1.0)

    def _add_forgiven(self, drawn: list[tuple[float, float]]) -> None:
        if not (lacking := self._presolve.forgiven(self._row.product, self._row.site)):
            return
        points: dict[GridPoint, float] = {}
        for hour, quantity in drawn:
            point = self._grid.point(hour)
            points[point] = points.get(point, 0.0) - quantity
        columns = [self._program.variable(upper=quantity) for quantity in points.values()]
        for column, point in zip(columns, points, strict=True):
            self.move(column, point, 1.0)
        self._program.require([(column, 1.0) for column in columns], at_most=lacking)

    def _add_scrap(self) -> None:
        """Anything may be scrapped once the first stock can have been."""
        price = self._presolve.weight("scrap") * self._row.scrap_cost
        for point in self._points_from(self._presolve.first_scrapped(self._row.product)):
            cost, most = price * self._grid.discounts[point.interval], self.most[-1]
            self.move(self._program.variable(cost, upper=most), point, -1.0)

    def _expire_opening_stock(self) -> None:
        """Call it once all arrivals are moved."""
        network, row = self._presolve.network, self._row
        opening = network.opening_lots(row.product, row.site) if row.shelf_life else []
        lots = [(max(0.0, hour + row.shelf_life), amount) for hour, amount in opening]
        expiries = [hour for hour, _ in lots if hour <= network.horizon + TIME_TOLERANCE]
        for k, expiry in {self._grid.interval(hour): hour for hour in expiries}.items():
            arrived = [
                (column, -amount) for moves in self._moves[: k + 1] for column, amount in moves if amount > 0
            ]
            fresh = sum(self.arrivals[: k + 1]) - sum(amount for hour, amount in lots if hour <= expiry)
            self._program.require([(self.closing[k], 1.0), *arrived], at_most=max(0.0, fresh))

    def _add_deficit(self) -> None:
        """The mean deficit is at least the deficit of the means."""
        if not (price := self._presolve.weight("deficit") * self._row.deficit_cost):
            return
        network, changes, level = self._presolve.network, [], 0.0
        for hour, target in safety_stocks(network, self._row.product, self._row.site):
            if hour <= network.horizon + TIME_TOLERANCE:
                changes.append((hour, target - level))
                level = target
        closing, mean = self._by_interval(changes)
        for k, opening in enumerate(accumulate(closing[:-1], initial=0.0)):
            if (target := opening + mean[k]) > 0:
                deficit = self._program.variable(price * self._grid.weights[k], upper=target)
                self.deficits[k] = deficit, target
                self._program.require([(deficit, 1.0), (self.mean[k], 1.0)], at_least=target)


Stocks = dict[StockPoint, PeriodStock]


def stocks_of(program: Program, presolve: Presolve, grid: PeriodGrid) -> Stocks:
    """Those that limit a plan or cost something."""
    network, stocks = presolve.network, {}
    for product in filter(partial(_limits_or_costs, presolve), network.products):
        most = _stock_ceilings(presolve, grid, product)
        for site in network.sites_of(product):
            stocks[product, site] = PeriodStock(program, presolve, grid, network.stock(product, site), most)
    return stocks


def _limits_or_costs(presolve: Presolve, product: str) -> bool:
    """Most raw materials do neither: they can be bought at any time, and are never in stock."""
    network = presolve.network
    if not network.is_bought_just_in_time(product) or network.products[product].purchase_lead:
        return True
    rows = [network.stock(product, site) for site in network.sites_of(product)]
    is_dear = any(row.holding_cost or row.store or row.scrap_cost for row in rows)
    return any(row.deficit_cost for row in rows) or bool(is_dear and presolve.given(product))


def _stock_ceilings(presolve: Presolve, grid: PeriodGrid, product: str) -> list[float]:
    """By interval, for all sites together. A plan that holds more has bought what it has no use for."""
    network, given = presolve.network, presolve.given(product)

    def most_batches(routing: Routing, hours: float) -> float:
        return hours / routing.shortest_cycle + 1

    bought = 0.0
    if presolve.first_bought(product) < math.inf:
        for site in network.sites_of(product):
            bought += max(level for _, level in safety_stocks(network, product, site))
            bought += sum(quantity for _, quantity in presolve.fixed_draws(product, site))
        bought += sum(demand.quantity for demand in presolve.demands[product])
        for routing in presolve.drawing[product]:
            bought += most_batches(routing, network.horizon) * network.batch_draw(routing, product)
    return [
        bought
        + sum(quantity for hour, quantity in given if grid.interval(hour) <= k)
        + sum(most_batches(r, end) * network.batch_yield(r, product) for r in presolve.making[product])
        for k, (_, end) in enumerate(grid.spans)
    ]


def add_overflow(program: Program, presolve: Presolve, grid: PeriodGrid, stocks: Stocks) -> None:
    """Tanks count as if they could be shared and hired in parts."""
    for name, store in presolve.network.stores.items():
        price, room = presolve.weight("overflow") * store.overflow_price, store.capacity
        if store.tanks is not None:
            price, room = price / store.capacity, store.capacity * store.tanks
        members = (
            (stocks.get((row.product, row.site)), row.space) for row in presolve.network.stored_in[name]
        )
        stored = [(stock, space) for stock, space in members if stock]
        for k in grid.intervals if price else ():
            filled = [(stock.mean[k], space) for stock, space in stored]
            most = sum(program.upper[column] * space for column, space in filled)
            overflow = program.variable(price * grid.weights[k], upper=most)
            program.require([*filled, (overflow, -1.0)], at_most=room)
