"""What holds for every valid plan of a network, whatever the grid."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.tables import BomLine, Routing
from domain.rules.movements import ARRIVAL, DEPARTURE, DRAW, EXPIRY, Movement
from domain.rules.schedule import Schedule
from optimizer.mip.prices import cleanup_price, setup_price


class EchelonDemand(NamedTuple):
    """Planned campaigns yield at least `quantity`, less so much for each unmet unit of these products."""

    quantity: float
    relief: dict[str, float]


def fractions(lines: Iterable[BomLine]) -> dict[str, float]:
    totals: defaultdict[str, float] = defaultdict(float)
    for line in lines:
        if line.fraction:
            totals[line.product] += line.fraction
    return dict(totals)


def full_cycle(routing: Routing) -> float:
    """The fewest hours in which a full batch's worth is made, in one batch or in several smaller ones."""
    return min((routing.cycle_time, *routing.first_cycles)) + routing.time_by_size()


def least_fill(routing: Routing) -> float:
    """The smallest batch, as a share of a full one."""
    return routing.smallest_batch / routing.batch_size


class Presolve:
    """What follows from the tables alone: the routings that can run, first hours and net requirements."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.weight = network.settings.weight
        self.fixed = Schedule.of_fixed(network)
        self.yields = {process: fractions(lines) for process, lines in network.outputs.items()}
        self._recovered = {x.product for x in network.tables.bom if x.recycle and x.role == "output"}
        self.upstream_first = sorted(network.products, key=lambda name: network.product_rank.get(name, -1))
        self.first_yield: dict[str, float] = {}  # by routing: no planned batch yields earlier
        self.first_there: dict[str, float] = {}  # by product: none can be drawn or delivered earlier
        self._find_first_hours()
        self.routings = [r for r in network.routings.values() if self._can_run(r)]
        self.routings_of = Groups((routing.process, routing) for routing in self.routings)
        self.making = Groups((product, r) for r in self.routings for product in self.yields[r.process])
        self.drawing = Groups((x, r) for r in self.routings for x in fractions(network.inputs[r.process]))
        self.demands = Groups(
            (demand.product, demand)
            for demands in network.demands_for.values()
            for demand in demands
            if demand.quantity and network.due(demand) <= network.horizon + TIME_TOLERANCE
        )

    def _can_run(self, routing: Routing) -> bool:
        return self.first_yield.get(routing.routing, math.inf) <= self.network.horizon + TIME_TOLERANCE

    def given(self, product: str, site: str | None = None) -> list[tuple[float, float]]:
        """(hour, quantity) of the initial stock, the receipts and what fixed decisions bring.

        No site means all, where stock that a fixed shipment moves counts twice.
        """
        sites = self.network.sites_of(product) if site is None else (site,)
        moves = (move for at in sites for move in self.fixed.ledger(product, at).movements)
        return self._in_time(move for move in moves if move[1] == ARRIVAL)

    def fixed_draws(self, product: str, site: str) -> list[tuple[float, float]]:
        """And departures. Without start-up losses, which a link to a planned campaign would save."""
        here = (
            c for c in self.fixed.of_product[product].values() if self.network.site(product, c.plant) == site
        )
        draws = [move for campaign in here for move in campaign.linked_movements[product] if move[1] == DRAW]
        departures = [move for move in self.fixed.ledger(product, site).movements if move[1] == DEPARTURE]
        return self._in_time(draws + departures)

    def _in_time(self, moves: Iterable[Movement]) -> list[tuple[float, float]]:
        last = self.network.horizon + TIME_TOLERANCE
        return [(move[3], move[4]) for move in moves if move[4] and move[3] <= last]

    def forgiven(self, product: str, site: str) -> float:
        """What the fixed decisions lack on their own, and may lack in a valid plan too."""
        return sum(shortage.quantity for shortage in self.fixed.ledger(product, site).shortages)

    def first_scrapped(self, product: str) -> float:
        """None of it is scrapped sooner, at any site."""
        if product in self.network.staying:
            return 0.0
        if not (life := self.network.products[product].shelf_life):
            return math.inf
        moves = (move for ledger in self.fixed.ledgers(product).values() for move in ledger.movements)
        return max(0.0, min([life, *(move[3] for move in moves if move[1] == EXPIRY)]))

    def first_bought(self, product: str) -> float:
        """From any supplier, at any site; infinite if nobody sells it."""
        network = self.network
        offers = (offer for site in network.sites_of(product) for offer in network.offers(product, site))
        return min(map(network.earliest_arrival, offers), default=math.inf)

    def must_be_made(self, product: str) -> bool:
        """Whether planned campaigns are its only source beside what is given."""
        return bool(self.making[product]) and not self.network.suppliers[product]

    def release_times(self, product: str) -> list[float]:
        lines = (line for routing in self.making[product] for line in self.network.outputs[routing.process])
        return [line.release_time for line in lines if line.product == product]

    def links_to_fixed(self, routing: Routing) -> bool:
        return not routing.max_batches and bool(self.fixed.of_routing[routing.routing])

    def setup_price(self, routing: Routing) -> float:
        """With the cleanup that goes with it."""
        return setup_price(self.network, routing, 0.0) + cleanup_price(self.network, routing, 0.0)

    @cached_property
    def campaign_prices(self) -> dict[str, float]:
        """By process, what each of its campaigns costs at least, linked or not."""
        return {name: min(map(self._campaign_price, group)) for name, group in self.routings_of.items()}

    def _campaign_price(self, routing: Routing) -> float:
        setup = self.setup_price(routing) if routing.max_batches else 0.0
        return self.weight("run") * routing.campaign_cost + setup

    def _find_first_hours(self) -> None:
        """Recycles feed what stands before them, so it repeats until no hour falls."""
        network, there = self.network, self.first_there
        for product in self.upstream_first:
            there[product] = min([self.first_bought(product), *(hour for hour, _ in self.given(product))])
        has_recycles = any(line.recycle for line in network.tables.bom)
        while True:
            before = there.copy()
            for product in self.upstream_first:
                for process in network.makers[product]:
                    there[product] = min([there[product], *self._first_arrivals(process, product)])
            if there == before or not has_recycles:
                return

    def _first_arrivals(self, process: str, product: str) -> Iterator[float]:
        network = self.network
        opens = max(0.0, network.frozen_until(process))
        draws = [x for x in network.inputs[process] if x.fraction]
        release = min(x.release_time for x in network.outputs[process] if x.product == product)
        for routing in network.routings_of[process]:
            supplied = max((self.first_there[x.product] + x.transfer_time for x in draws), default=0.0)
            setup = 0.0 if self.links_to_fixed(routing) else routing.setup_time
            start = max(opens + setup, supplied, network.validity(routing)[0])
            hours = routing.duration(1, routing.smallest_batch)
            self.first_yield[routing.routing] = start + hours
            if start < math.inf:
                yield network.calendar(routing).after(start, hours) + release

    @cached_property
    def needs(self) -> dict[str, EchelonDemand]:
        """Of the products that must be made if all demand is met."""
        wanted: defaultdict[str, float] = defaultdict(float)
        relief: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        needs = {}
        for product in reversed(self.upstream_first):
            if demands := self.demands[product]:
                wanted[product] += sum(demand.quantity for demand in demands)
                relief[product][product] += 1.0
            quantity = wanted[product] - sum(quantity for _, quantity in self.given(product))
            if quantity <= 1e-5 + 1e-8 * wanted[product] or not self.must_be_made(product):
                continue
            needs[product] = EchelonDemand(quantity, relief[product])
            for part, each in self.least_inputs(product).items():
                wanted[part] += each * quantity
                for end_product, units in relief[product].items():
                    relief[part][end_product] += each * units
        return needs

    def is_main_output(self, product: str) -> bool:
        """Whether it is the largest output of every process that makes it."""
        yields = (self.yields[routing.process] for routing in self.making[product])
        return all(product == max(own, key=own.__getitem__) for own in yields)

    def least_inputs(self, product: str) -> dict[str, float]:
        """For a unit, however it is made. A process's inputs count for its main output alone.

        Recycles count for nothing, so that no product is among its own parts.
        """
        least: dict[str, float] | None = None
        is_recovered = product in self._recovered
        makers = self.making[product] if self.is_main_output(product) and not is_recovered else ()
        for process in dict.fromkeys(routing.process for routing in makers):
            yields = self.yields[process]
            draws = fractions(line for line in self.network.inputs[process] if not line.recycle)
            own = {x: f / yields[product] for x, f in draws.items()}
            least = own if least is None else {x: min(f, least[x]) for x, f in own.items() if x in least}
        return least or {}
