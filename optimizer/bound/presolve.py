"""What holds for every valid plan of a network, whatever the grid."""

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.tables import BomLine, Routing
from domain.rules.schedule import Schedule
from domain.rules.timing import ARRIVAL, DRAW
from domain.scheduling.availability import bought_from
from optimizer.mip.prices import cleanup_price, setup_price


class EchelonDemand(NamedTuple):
    """Planned campaigns yield at least `quantity`, less so much for each unmet unit of these products."""

    quantity: float
    relief: dict[str, float]


def fractions(lines: tuple[BomLine, ...]) -> dict[str, float]:
    totals: defaultdict[str, float] = defaultdict(float)
    for line in lines:
        if line.fraction:
            totals[line.product] += line.fraction
    return dict(totals)


class Presolve:
    """What follows from the tables alone: the routings that can run, first hours and net requirements."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.weight = network.settings.weight
        self.fixed = Schedule(network, network.fixed.values())
        self.yields = {process: fractions(lines) for process, lines in network.outputs.items()}
        self.upstream_first = sorted(network.products, key=lambda name: network.product_rank.get(name, -1))
        self.first_yield: dict[str, float] = {}  # by routing: no planned batch yields earlier
        self.first_there: dict[str, float] = {}  # by product: none can be drawn or delivered earlier
        self._find_first_hours()
        self.routings = [r for r in network.routings.values() if self._can_run(r)]
        self.routings_of = Groups((routing.process, routing) for routing in self.routings)
        self.making = Groups((product, r) for r in self.routings for product in self.yields[r.process])
        self.demands = Groups(
            (demand.product, demand)
            for demands in network.demands_for.values()
            for demand in demands
            if demand.quantity and network.due(demand) <= network.horizon + TIME_TOLERANCE
        )

    def _can_run(self, routing: Routing) -> bool:
        return self.first_yield.get(routing.routing, math.inf) <= self.network.horizon + TIME_TOLERANCE

    def given(self, product: str) -> list[tuple[float, float]]:
        """(hour, quantity) of the initial stock, the receipts and the yields of fixed campaigns."""
        return self._fixed_movements(product, ARRIVAL)

    def fixed_draws(self, product: str) -> list[tuple[float, float]]:
        return self._fixed_movements(product, DRAW)

    def _fixed_movements(self, product: str, kind: int) -> list[tuple[float, float]]:
        moves = self.fixed.ledger(product).movements
        last = self.network.horizon + TIME_TOLERANCE
        return [(move[3], move[4]) for move in moves if move[1] == kind and move[4] and move[3] <= last]

    def forgiven(self, product: str) -> float:
        """What the fixed campaigns lack on their own, and may lack in a valid plan too."""
        return sum(shortage.quantity for shortage in self.fixed.ledger(product).shortages)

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
        network, first, there = self.network, self.first_yield, self.first_there
        for product in self.upstream_first:
            hours = [bought_from(network, product), *(hour for hour, _ in self.given(product))]
            for process in network.makers[product]:
                opens = max(0.0, network.frozen_until(process))
                draws = [x for x in network.inputs[process] if x.fraction]
                supplied = max((there[x.product] + x.transfer_time for x in draws), default=0.0)
                for routing in network.routings_of[process]:
                    setup = 0.0 if self.links_to_fixed(routing) else routing.setup_time
                    first[routing.routing] = max(opens + setup, supplied) + routing.duration(1)
                    hours.append(first[routing.routing])
            there[product] = min(hours)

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
            if quantity <= 1e-5 + 1e-8 * wanted[product] or not self.making[product]:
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
        """For a unit, however it is made. A process's inputs count for its main output alone."""
        least: dict[str, float] | None = None
        makers = self.making[product] if self.is_main_output(product) else ()
        for process in dict.fromkeys(routing.process for routing in makers):
            yields = self.yields[process]
            own = {x: f / yields[product] for x, f in fractions(self.network.inputs[process]).items()}
            least = own if least is None else {x: min(f, least[x]) for x, f in own.items() if x in least}
        return least or {}
