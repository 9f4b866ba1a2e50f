"""All that can arrive in one product's stock or leave it, and the price of serving its demands."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.product_rules import hours_late
from optimizer.mip.exact.flows import Changes
from optimizer.mip.exact.grid import HOUR, Tick, TimeGrid, shortest_cycle, ticks
from optimizer.mip.exact.runs import CampaignArcs
from optimizer.mip.prices import late_price, unmet_price
from optimizer.mip.program import Program, Variable
from optimizer.mip.stock import given_supply


class DemandService(NamedTuple):
    """The variables that deliver one demand, or leave it unmet."""

    demand: Demand
    deliveries: dict[Tick, Variable]  # in time order
    unmet: Variable


def window(network: Network, demand: Demand) -> tuple[Tick, Tick]:
    return max(0, ticks(network.due(demand))), ticks(network.last_delivery_hour(demand))


class MaterialFlows:
    """One product's arrivals, draws, deliveries and scrap, by tick."""

    def __init__(self, network: Network, product: str, runs: Iterable[CampaignArcs]) -> None:
        self.row = network.products[product]
        self.given: defaultdict[Tick, float] = defaultdict(float, {0: 0.0})
        for hour, quantity in given_supply(network, product):
            self.given[ticks(hour)] += quantity
        self.yields: Changes = defaultdict(list)
        self.draws: Changes = defaultdict(list)
        self.scrap: dict[Tick, Variable] = {}
        self.services: list[DemandService] = []  # in the order in which they are served at one instant
        self.makers: list[CampaignArcs] = []
        self._rates: list[tuple[float, Tick]] = []  # of each maker: a batch's yield, its shortest cycle
        for own in runs:
            self._enter(network, own)

    def most_made(self, span: Tick) -> float:
        """No plan yields more within so long a time, both ends included."""
        return sum(quantity * (span // cycle + 1) for quantity, cycle in self._rates)

    def serve(self, program: Program, network: Network, grid: TimeGrid) -> None:
        for demand in network.demands_for[self.row.product]:
            if demand.quantity and ticks(network.due(demand)) <= ticks(network.horizon):
                self.services.append(self._service(program, network, grid, demand))

    def _enter(self, network: Network, runs: CampaignArcs) -> None:
        routing, product = runs.routing, self.row.product
        if made := network.batch_yield(routing, product):
            self.makers.append(runs)
            self._rates.append((made, shortest_cycle(routing)))
            for batch in runs.batches:
                if batch.yields >= 0:
                    self.yields[batch.yields].append((batch.variable, made))
        for line in network.inputs[routing.process]:
            if line.product == product and line.fraction:
                for batch in runs.batches:
                    if (tick := batch.begins - ticks(line.transfer_time)) >= 0:
                        self.draws[tick].append((batch.variable, routing.batch_quantity(line)))

    def _service(self, program: Program, network: Network, grid: TimeGrid, demand: Demand) -> DemandService:
        due, (first, last) = network.due(demand), window(network, demand)
        arrivals = [*self.given, *self.yields, ticks(self.row.purchase_lead)]
        moments = {first, last, *grid.between(first, last), *arrivals}
        if (promised := network.promised_by(demand)) is not None:
            moments.add(ticks(promised))
        rate = late_price(network, demand)
        deliveries = {
            tick: program.variable(rate * hours_late(network, due, tick / HOUR))
            for tick in sorted(moments)
            if first <= tick <= last
        }
        unmet = program.variable(unmet_price(network, demand))
        program.equate([(variable, 1.0) for variable in (unmet, *deliveries.values())], demand.quantity)
        return DemandService(demand, deliveries, unmet)
