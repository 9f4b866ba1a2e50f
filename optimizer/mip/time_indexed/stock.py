"""Stock through time: its balance, purchases, expiry and mandates, and the costs of its level."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise

from domain.model.network import Network
from domain.rules.findings import discount, discounted_hours
from optimizer.mip.prices import holding_price, scrap_price
from optimizer.mip.program import Program, Variable
from optimizer.mip.stock import expired_stock_cost, prices_deficit, safety_stocks
from optimizer.mip.time_indexed.coverage import buys_ahead
from optimizer.mip.time_indexed.flows import Changes, RunningTotal, hold
from optimizer.mip.time_indexed.grid import FOREVER, HOUR, Tick, TimeGrid, last_hour, shelf_life, ticks
from optimizer.mip.time_indexed.materials import MaterialFlows
from optimizer.mip.time_indexed.storage import add_store, keep_max_stock


class GridStock:
    """The material balances of all products, and their costs."""

    def __init__(self, program: Program, network: Network, grid: TimeGrid) -> None:
        self._program, self._network, self._grid = program, network, grid
        self._buys_ahead = buys_ahead(network)
        self._levels: dict[str, RunningTotal] = {}
        period = network.settings.review_period
        self._reviews = [ticks(review) for review in network.reviews]
        charged = (period * discount(network, review) for review in network.reviews)
        self._hours_before = list(accumulate(charged, initial=0.0))

    def add(self, material: MaterialFlows) -> None:
        program, network, row = self._program, self._network, material.row
        changes = self._movements(material)
        bought = self._purchases(material, changes)
        program.constant += expired_stock_cost(network, row.product)
        targets = [(ticks(hour), level) for hour, level in safety_stocks(network, row.product)]
        total = RunningTotal(program, changes, {tick: 0.0 for tick, _ in targets} | material.given)
        self._levels[row.product] = total
        for tick, hours in self._charged_hours(total.ticks):
            program.costs[total.levels[tick]] += holding_price(network, row) * hours
        keep_max_stock(program, network, row.product, total)
        if prices_deficit(network, row.product):
            self._charge_deficit(material, total, targets)
            if row.product in self._buys_ahead:
                ordered = (tick for tick in bought if tick <= ticks(network.horizon))
                material.bought_ahead = {tick: (bought[tick], total.levels[tick]) for tick in ordered}
            else:
                self._buy_only_when_empty(material, total, bought)
        if material.scrap:
            self._scrap_only_what_expires(material, total)
        self._keep_mandates(material)

    def add_stores(self) -> None:
        """Call it once all products are added."""
        for store in self._network.stores.values():
            add_store(self._program, self._network, store, self._levels, self._charged_hours)

    def _charged_hours(self, moments: list[Tick]) -> Iterator[tuple[Tick, float]]:
        """The discounted hours for which the level after each of these ticks is charged, if any."""
        for tick, until in pairwise([*moments, FOREVER]):
            if self._network.settings.review_period:
                first, last = bisect_left(self._reviews, tick), bisect_left(self._reviews, until)
                hours = self._hours_before[last] - self._hours_before[first]
            else:
                hours = discounted_hours(self._network, tick / HOUR, until / HOUR)
            if hours:
                yield tick, hours

    def _movements(self, material: MaterialFlows) -> Changes:
        network = self._network
        changes: Changes = defaultdict(list, {tick: list(terms) for tick, terms in material.yields.items()})
        for tick, terms in material.draws.items():
            changes[tick] += [(variable, -quantity) for variable, quantity in terms]
        for service in material.services:
            for tick, variable in service.deliveries.items():
                changes[tick].append((variable, -1.0))
        life, last = shelf_life(network, material.row.product), ticks(last_hour(network))
        for expiry in sorted({arrival + life for arrival in (*material.given, *material.yields) if life}):
            if expiry <= last:
                price = scrap_price(network, material.row, expiry / HOUR)
                material.scrap[expiry] = self._program.variable(price * (expiry <= ticks(network.horizon)))
                changes[expiry].append((material.scrap[expiry], -1.0))
        return changes

    def _purchases(self, material: MaterialFlows, changes: Changes) -> dict[Tick, Variable]:
        network, product, lead = self._network, material.row.product, ticks(material.row.purchase_lead)
        if not network.is_bought(product):
            return {}
        moments = set(changes)
        if product in self._buys_ahead:
            moments |= {lead, *self._grid.between(lead, ticks(network.horizon)), *self._reviews}
            moments |= {ticks(hour) for hour, _ in safety_stocks(network, product)}
        bought = {tick: self._program.variable() for tick in sorted(moments) if tick >= lead}
        for tick, variable in bought.items():
            changes[tick].append((variable, 1.0))
        return bought

    def _charge_deficit(
        self, material: MaterialFlows, total: RunningTotal, targets: list[tuple[Tick, float]]
    ) -> None:
        rate = self._network.settings.weight_deficit * material.row.deficit_cost
        for tick, hours in self._charged_hours(total.ticks):
            if target := next(level for start, level in reversed(targets) if start <= tick):
                lack = self._program.variable(rate * hours)
                self._program.require([(total.levels[tick], 1.0), (lack, 1.0)], at_least=target)

    def _buy_only_when_empty(
        self, material: MaterialFlows, total: RunningTotal, bought: Mapping[Tick, Variable]
    ) -> None:
        """Only a deficit could tempt the model to buy more than is short."""
        program, demanded = self._program, sum(service.demand.quantity for service in material.services)
        for tick, purchase in bought.items():
            received = sum(quantity for arrival, quantity in material.given.items() if arrival <= tick)
            most_taken = demanded + sum(quantity for _, quantity in material.draws.get(tick, ()))
            is_empty = program.binary()
            program.require([(total.levels[tick], 1.0), (is_empty, received)], at_most=received)
            program.require([(purchase, 1.0), (is_empty, -most_taken)], at_most=0.0)

    def _scrap_only_what_expires(self, material: MaterialFlows, total: RunningTotal) -> None:
        """Stock never exceeds what is still fresh, and is scrapped only down to that."""
        program, life = self._program, shelf_life(self._network, material.row.product)
        changes: Changes = defaultdict(list)
        given: defaultdict[Tick, float] = defaultdict(float)
        for tick, terms in material.yields.items():
            for term in terms:
                hold(changes, tick, tick + life, term)
        for tick, quantity in material.given.items():
            given[tick] += quantity
            given[tick + life] -= quantity
        fresh, most_fresh = (
            RunningTotal(program, changes, given),
            material.most_made(life) + sum(material.given.values()),
        )
        for tick, scrap in material.scrap.items():
            expires, received = program.binary(), material.given.get(tick - life, 0.0)
            used = [(fresh.levels[tick], 1.0), (total.levels[tick], -1.0)]
            program.require(used, at_least=0.0)
            program.require([*used, (expires, most_fresh)], at_most=most_fresh)
            program.require([(scrap, 1.0), (expires, -received - material.most_made(0))], at_most=0.0)
            program.require([*material.yields.get(tick - life, ()), (scrap, -1.0)], at_least=-received)

    def _keep_mandates(self, material: MaterialFlows) -> None:
        for mandate in self._network.mandates[material.row.product]:
            by = ticks(self._network.clock.hour(mandate.by))
            made = [term for tick, terms in material.yields.items() if tick <= by for term in terms]
            most = float("inf") if mandate.at_most is None else mandate.at_most
            self._program.require(made, mandate.at_least, most)
