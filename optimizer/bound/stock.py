"""Each product's stock at the nodes and on average between them, with what it costs."""

from collections.abc import Iterator
from itertools import accumulate

from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Product
from domain.scheduling.availability import bought_from
from optimizer.bound.grid import GridPoint, PeriodGrid
from optimizer.bound.presolve import Presolve
from optimizer.mip.prices import holding_price
from optimizer.mip.program import Program, TermList, Variable
from optimizer.mip.stock import safety_stocks


class PeriodStock:
    """One product's material balance over the intervals."""

    def __init__(self, program: Program, presolve: Presolve, grid: PeriodGrid, row: Product) -> None:
        self._program, self._presolve, self._grid, self._row = program, presolve, grid, row
        self._moves: list[TermList] = [[] for _ in grid.intervals]
        self._shares: list[TermList] = [[] for _ in grid.intervals]
        self._given = presolve.given(row.product)
        self.arrivals = self._by_interval(self._given)[0]  # of what is given
        # A purchase is used at once, so it never adds to the stock.
        self._most = [given + self._most_made(k) for k, given in enumerate(accumulate(self.arrivals))]
        holding = holding_price(presolve.network, row)
        self.drawn_early = 0.0  # the most that paused batches have drawn sooner than their columns say
        self.deficits: dict[int, tuple[Variable, float]] = {}  # by interval, each with its mean target
        self.closing = [program.variable(upper=most) for most in self._most]
        self.mean = [
            program.variable(holding * hours, upper=most)
            for hours, most in zip(grid.weights, self._most, strict=True)
        ]

    def _most_made(self, interval: int) -> float:
        presolve, product, hours = self._presolve, self._row.product, self._grid.nodes[interval + 1]
        return sum(
            (hours / r.shortest_cycle + 1) * presolve.network.batch_yield(r, product)
            for r in presolve.making[product]
        )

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
        """Adds the balances, once every batch and delivery has been moved."""
        drawn = [(hour, -quantity) for hour, quantity in self._presolve.fixed_draws(self._row.product)]
        self._add_early_draws()
        self._add_expiry()
        self._add_purchases(-sum(quantity for _, quantity in drawn))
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
        upper = self._program.upper
        points = list(self._points_from(bought_from(self._presolve.network, self._row.product)))
        taken = (-quantity * upper[column] for moves in self._moves for column, quantity in moves)
        most = fixed_draws + sum(taken) if points else 0.0
        for point in points:
            self.move(self._program.variable(upper=most), point, 1.0)

    def _add_forgiven(self, drawn: list[tuple[float, float]]) -> None:
        if not (lacking := self._presolve.forgiven(self._row.product)):
            return
        points: dict[GridPoint, float] = {}
        for hour, quantity in drawn:
            point = self._grid.point(hour)
            points[point] = points.get(point, 0.0) - quantity
        columns = [self._program.variable(upper=quantity) for quantity in points.values()]
        for column, point in zip(columns, points, strict=True):
            self.move(column, point, 1.0)
        self._program.require([(column, 1.0) for column in columns], at_most=lacking)

    def _add_expiry(self) -> None:
        """Anything may be scrapped once the first stock can have expired, and the initial stock must go."""
        network, grid, life = self._presolve.network, self._grid, self._row.shelf_life
        lots = [(max(0.0, hour + life), amount) for hour, amount in network.opening_lots(self._row.product)]
        expiries = [
            hour for hour in (*(hour for hour, _ in lots), life) if hour <= network.horizon + TIME_TOLERANCE
        ]
        if not life or not expiries:
            return
        for k, expiry in {grid.interval(hour): hour for hour in expiries}.items():
            made = [
                (column, -amount) for moves in self._moves[: k + 1] for column, amount in moves if amount > 0
            ]
            fresh = sum(self.arrivals[: k + 1]) - sum(amount for hour, amount in lots if hour <= expiry)
            self._program.require([(self.closing[k], 1.0), *made], at_most=max(0.0, fresh))
        price = self._presolve.weight("scrap") * self._row.scrap_cost
        for point in self._points_from(expiries[0]):
            cost, most = price * grid.discounts[point.interval], self._most[point.interval]
            self.move(self._program.variable(cost, upper=most), point, -1.0)

    def _add_deficit(self) -> None:
        """The mean deficit is at least the deficit of the means."""
        if not (price := self._presolve.weight("deficit") * self._row.deficit_cost):
            return
        network, changes, level = self._presolve.network, [], 0.0
        for hour, target in safety_stocks(network, self._row.product):
            if hour <= network.horizon + TIME_TOLERANCE:
                changes.append((hour, target - level))
                level = target
        closing, mean = self._by_interval(changes)
        for k, opening in enumerate(accumulate(closing[:-1], initial=0.0)):
            if (target := opening + mean[k]) > 0:
                deficit = self._program.variable(price * self._grid.weights[k], upper=target)
                self.deficits[k] = deficit, target
                self._program.require([(deficit, 1.0), (self.mean[k], 1.0)], at_least=target)


Stocks = dict[str, PeriodStock]


def limits_or_costs(presolve: Presolve, row: Product) -> bool:
    """Most raw materials do neither: they can be bought at any time, and are never in stock."""
    if bought_from(presolve.network, row.product) or row.deficit_cost:
        return True
    return bool(presolve.given(row.product) and (row.holding_cost or row.store or row.scrap_cost))


def add_overflow(program: Program, presolve: Presolve, grid: PeriodGrid, stocks: Stocks) -> None:
    for name, store in presolve.network.stores.items():
        price = presolve.weight("overflow") * store.overflow_price
        stored = [row for row in presolve.network.stored_in[name] if row.product in stocks]
        for k in grid.intervals if price else ():
            filled = [(stocks[row.product].mean[k], row.space) for row in stored]
            most = sum(program.upper[column] * space for column, space in filled)
            overflow = program.variable(price * grid.weights[k], upper=most)
            program.require([*filled, (overflow, -1.0)], at_most=store.capacity)
