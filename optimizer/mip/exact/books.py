"""All that can arrive in one product's stock or leave it, and the price of serving its demands."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.findings import discount
from domain.rules.product_rules import hours_late
from optimizer.mip.exact.flows import Changes
from optimizer.mip.exact.grid import HOUR, Grid, Tick, shortest_cycle, ticks
from optimizer.mip.exact.runs import Runs
from optimizer.mip.program import Program, Variable


class Service(NamedTuple):
    demand: Demand
    deliveries: dict[Tick, Variable]  # in time order
    unmet: Variable


def window(network: Network, demand: Demand) -> tuple[Tick, Tick]:
    return max(0, ticks(network.due(demand))), ticks(network.last_delivery_hour(demand))


class Book:
    def __init__(self, network: Network, product: str, runs: Iterable[Runs]) -> None:
        self.row = network.products[product]
        self.given: defaultdict[Tick, float] = defaultdict(float, {0: self.row.initial_stock})
        for hour, quantity in network.receipts[product]:
            self.given[ticks(hour)] += quantity
        self.yields: Changes = defaultdict(list)
        self.draws: Changes = defaultdict(list)
        self.scrap: dict[Tick, Variable] = {}
        self.services: list[Service] = []  # in the order in which they are served at one instant
        self.makers: list[Runs] = []
        self._rates: list[
            tuple[float, Tick]
        ] = []  # of each maker: a batch's yield, and the least time between two
        for own in runs:
            self._enter(network, own)

    def most_made(self, span: Tick) -> float:
        """No plan yields more within so long a time, both ends included."""
        return sum(quantity * (span // cycle + 1) for quantity, cycle in self._rates)

    def serve(self, program: Program, network: Network, grid: Grid) -> None:
        for demand in network.demands_for[self.row.product]:
            if demand.quantity and ticks(network.due(demand)) <= ticks(network.horizon):
                self.services.append(self._service(program, network, grid, demand))

    def _enter(self, network: Network, runs: Runs) -> None:
        routing, product = runs.routing, self.row.product
        fraction = sum(line.fraction for line in network.outputs[routing.process] if line.product == product)
        if made := fraction * routing.batch_size:
            self.makers.append(runs)
            self._rates.append((made, shortest_cycle(routing)))
            for batch in runs.batches:
                if batch.yields >= 0:
                    self.yields[batch.yields].append((batch.variable, made))
        for line in network.inputs[routing.process]:
            if line.product == product and line.fraction:
                for batch in runs.batches:
                    if (tick := batch.begins - ticks(line.transfer_time)) >= 0:
                        self.draws[tick].append((batch.variable, line.fraction * routing.batch_size))

    def _service(self, program: Program, network: Network, grid: Grid, demand: Demand) -> Service:
        settings, due = network.settings, network.due(demand)
        (first, last), worth = window(network, demand), discount(network, due)
        arrivals = [*self.given, *self.yields, ticks(self.row.purchase_lead)]
        moments = {first, last, *grid.between(first, last), *arrivals}
        rate = settings.weight_late * demand.late_cost * worth
        deliveries = {
            tick: program.variable(rate * hours_late(network, due, tick / HOUR))
            for tick in sorted(moments)
            if first <= tick <= last
        }
        unmet = program.variable(settings.weight_unmet * demand.unmet_cost * worth)
        program.equate([(variable, 1.0) for variable in (unmet, *deliveries.values())], demand.quantity)
        return Service(demand, deliveries, unmet)
