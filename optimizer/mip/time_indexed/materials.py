"""All that can arrive in one product's stock or leave it, and the price of serving its demands."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.product_rules import hours_late
from optimizer.mip.prices import late_price, unmet_price
from optimizer.mip.program import Program, Variable
from optimizer.mip.stock import given_supply
from optimizer.mip.time_indexed.flows import Changes
from optimizer.mip.time_indexed.grid import HOUR, Tick, TimeGrid, cycle, ticks
from optimizer.mip.time_indexed.runs import CampaignArcs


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
        self.bought_ahead: dict[Tick, tuple[Variable, Variable]] = {}  # each with the stock that is left
        self.services: list[DemandService] = []  # in the order in which they are served at one instant
        self.makers: list[CampaignArcs] = []
        self.release: Tick = 0  # the longest time from a yield to its arrival
        self._rates: list[tuple[float, Tick]] = []  # of each maker: a batch's yield, its shortest cycle
        for own in runs:
            self._enter(network, own)

    def most_made(self, span: Tick) -> float:
        """No plan yields more within so long a time, both ends included."""
        return sum(quantity * (span // gap + 1) for quantity, gap in self._rates)

    def serve(self, program: Program, network: Network, grid: TimeGrid) -> None:
        for demand in network.demands_for[self.row.product]:
            if demand.quantity and ticks(network.due(demand)) <= ticks(network.horizon):
                self.services.append(self._service(program, network, grid, demand))

    def _enter(self, network: Network, runs: CampaignArcs) -> None:
        routing, product = runs.routing, self.row.product
        if network.batch_yield(routing, product):
            self.makers.append(runs)
        for line in (*network.outputs[routing.process], *network.inputs[routing.process]):
            if line.product != product or not line.fraction:
                continue
            is_yield = line.role == "output"
            lag = ticks(line.release_time if is_yield else -line.transfer_time)
            for _, (fill, size), begins, yields in runs.batches:
                if (tick := (yields if is_yield else begins) + lag) >= 0:
                    (self.yields if is_yield else self.draws)[tick].append((fill, line.fraction * size))
            if is_yield and runs.batches:
                self.release = max(self.release, lag)
                # A fixed campaign may have any size.
                sizes = {size for _, size in runs.sizes.values()}
                quickest = min(cycle(routing, n, min(sizes)) for n in range(len(routing.first_cycles) + 1))
                self._rates.append((line.fraction * max(sizes), quickest))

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
        for sent in deliveries.values() if demand.complete else ():
            program.equate([(sent, 1.0), (program.binary(), -demand.quantity)])
        return DemandService(demand, deliveries, unmet)
