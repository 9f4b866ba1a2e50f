"""Each product's stock at the nodes and on average between them, with what it costs."""

from collections.abc import Iterator
from itertools import accumulate

from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Product
from domain.scheduling.availability import bought_from
from optimizer.bound.facts import Facts
from optimizer.bound.grid import Grid, Point
from optimizer.bound.linear import Terms
from optimizer.mip.program import Program, Variable


class Stock:
    def __init__(self, program: Program, facts: Facts, grid: Grid, row: Product) -> None:
        self._program, self._facts, self._grid, self._row = program, facts, grid, row
        self._moves: list[Terms] = [[] for _ in grid.intervals]
        self._shares: list[Terms] = [[] for _ in grid.intervals]
        self._given = facts.given(row.product)
        self.arrivals = self._by_interval(self._given)[0]  # of what is given
        # A purchase is used at once, so it never adds to the stock.
        self._most = [given + self._most_made(k) for k, given in enumerate(accumulate(self.arrivals))]
        holding = facts.weight("holding") * row.holding_cost
        self.deficits: dict[int, tuple[Variable, float]] = {}  # by interval, each with its mean target
        self.closing = [program.variable(upper=most) for most in self._most]
        self.mean = [
            program.variable(holding * hours, upper=most)
            for hours, most in zip(grid.weights, self._most, strict=True)
        ]

    def _most_made(self, interval: int) -> float:
        facts, product, hours = self._facts, self._row.product, self._grid.nodes[interval + 1]
        return sum(
            (hours / r.shortest_cycle + 1) * r.batch_size * facts.yields[r.process][product]
            for r in facts.making[product]
        )

    def _by_interval(self, movements: list[tuple[float, float]]) -> tuple[list[float], list[float]]:
        """What they add to each interval's closing and mean stock."""
        closing, mean = [0.0] * len(self._moves), [0.0] * len(self._moves)
        for hour, quantity in movements:
            interval, share = self._grid.point(hour)
            closing[interval] += quantity
            mean[interval] += quantity * share
        return closing, mean

    def move(self, column: Variable, at: Point, quantity: float) -> None:
        self._moves[at.interval].append((column, quantity))
        if at.share:
            self._shares[at.interval].append((column, quantity * at.share))

    def close(self) -> None:
        """Adds the balances, once every batch and delivery has been moved."""
        drawn = [(hour, -quantity) for hour, quantity in self._facts.fixed_draws(self._row.product)]
        self._add_expiry()
        self._add_purchases(-sum(quantity for _, quantity in drawn))
        self._add_forgiven(drawn)
        self._add_deficit()
        closing, mean = self._by_interval(self._given + drawn)
        for k in self._grid.intervals:
            opening = [(self.closing[k - 1], 1.0)] if k else []
            self._program.equate([*opening, *self._moves[k], (self.closing[k], -1.0)], -closing[k])
            self._program.equate([*opening, *self._shares[k], (self.mean[k], -1.0)], -mean[k])

    def _points_from(self, hour: float) -> Iterator[Point]:
        moments = self._grid.moments(hour, self._facts.network.horizon)
        return iter(dict.fromkeys(self._grid.point(*moment) for moment in moments))

    def _add_purchases(self, fixed_draws: float) -> None:
        upper = self._program.upper
        points = list(self._points_from(bought_from(self._facts.network, self._row.product)))
        taken = (-quantity * upper[column] for moves in self._moves for column, quantity in moves)
        most = fixed_draws + sum(taken) if points else 0.0
        for point in points:
            self.move(self._program.variable(upper=most), point, 1.0)

    def _add_forgiven(self, drawn: list[tuple[float, float]]) -> None:
        if not (lacking := self._facts.forgiven(self._row.product)):
            return
        points: dict[Point, float] = {}
        for hour, quantity in drawn:
            point = self._grid.point(hour)
            points[point] = points.get(point, 0.0) - quantity
        columns = [self._program.variable(upper=quantity) for quantity in points.values()]
        for column, point in zip(columns, points, strict=True):
            self.move(column, point, 1.0)
        self._program.require([(column, 1.0) for column in columns], at_most=lacking)

    def _add_expiry(self) -> None:
        """Anything may be scrapped once the first stock can have expired, and the initial stock must go."""
        grid, life = self._grid, self._row.shelf_life
        if not life or life > self._facts.network.horizon + TIME_TOLERANCE:
            return
        k = grid.interval(life)
        made = [
            (column, -quantity)
            for moves in self._moves[: k + 1]
            for column, quantity in moves
            if quantity > 0
        ]
        later = sum(quantity for hour, quantity in self._given if hour > 0 and grid.interval(hour) <= k)
        self._program.require([(self.closing[k], 1.0), *made], at_most=later)
        price = self._facts.weight("scrap") * self._row.scrap_cost
        for point in self._points_from(life):
            cost, most = price * grid.discounts[point.interval], self._most[point.interval]
            self.move(self._program.variable(cost, upper=most), point, -1.0)

    def _add_deficit(self) -> None:
        """The mean deficit is at least the deficit of the means."""
        if not (price := self._facts.weight("deficit") * self._row.deficit_cost):
            return
        network, changes, level = self._facts.network, [], 0.0
        for hour, target in [(0.0, self._row.safety_stock), *network.targets[self._row.product]]:
            if hour <= network.horizon + TIME_TOLERANCE:
                changes.append((max(0.0, hour), target - level))
                level = target
        closing, mean = self._by_interval(changes)
        for k, opening in enumerate(accumulate(closing[:-1], initial=0.0)):
            if (target := opening + mean[k]) > 0:
                deficit = self._program.variable(price * self._grid.weights[k], upper=target)
                self.deficits[k] = deficit, target
                self._program.require([(deficit, 1.0), (self.mean[k], 1.0)], at_least=target)


Stocks = dict[str, Stock]


def limits_or_costs(facts: Facts, row: Product) -> bool:
    """Most raw materials do neither: they can be bought at any time, and are never in stock."""
    if bought_from(facts.network, row.product) or row.deficit_cost:
        return True
    return bool(facts.given(row.product) and (row.holding_cost or row.store or row.scrap_cost))


def add_overflow(program: Program, facts: Facts, grid: Grid, stocks: Stocks) -> None:
    for name, store in facts.network.stores.items():
        price = facts.weight("overflow") * store.overflow_cost
        stored = [row for row in facts.network.stored_in[name] if row.product in stocks]
        for k in grid.intervals if price else ():
            filled = [(stocks[row.product].mean[k], row.space) for row in stored]
            most = sum(program.upper[column] * space for column, space in filled)
            overflow = program.variable(price * grid.weights[k], upper=most)
            program.require([*filled, (overflow, -1.0)], at_most=store.capacity)
