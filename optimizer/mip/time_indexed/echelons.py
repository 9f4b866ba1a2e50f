"""A product's echelon: its stock, wherever it is by now, and the demands that hold some of it."""

from collections import defaultdict
from typing import NamedTuple

from domain.model.network import Network
from optimizer.mip.time_indexed.flows import Changes
from optimizer.mip.time_indexed.grid import Tick, shortest_cycle, ticks
from optimizer.mip.time_indexed.materials import DemandService
from optimizer.mip.time_indexed.model import ExactModel


class Content(NamedTuple):
    """A unit that is made holds at least `amount` of the product, yielded at least `lag` before."""

    amount: float
    lag: Tick


class DependentDemand(NamedTuple):
    """What a demand needs of the echelon's product for each unit, and how long before."""

    service: DemandService
    amount: float
    lag: Tick

    @property
    def quantity(self) -> float:
        return self.amount * self.service.demand.quantity

    @property
    def first(self) -> Tick:
        """What is yielded later than this cannot serve it on time."""
        return next(iter(self.service.deliveries)) - self.lag


class Echelon:
    """The supply of one product and the demands on it, through all that is made from it."""

    def __init__(self, model: ExactModel, product: str) -> None:
        self.material = model.materials[product]
        # The first ticks of the windows that cuts look at. The last is just past the horizon.
        horizon = ticks(model.network.horizon)
        self.moments = [*model.grid.between(0, horizon), horizon + 1]
        self.claims: list[DependentDemand] = []
        self.given: defaultdict[Tick, float] = defaultdict(float)  # fixed campaigns' yields too
        self.yields: Changes = defaultdict(list)  # of the campaigns that the model chooses
        self.batches: Changes = defaultdict(list)  # the same, each as its arc and the most that it yields
        arcs = {fill: arc for runs in self.material.makers for arc, (fill, _) in runs.sizes.items()}
        for name, (amount, lag) in _contents(model.network, product).items():
            material = model.materials[name]
            self.claims += [
                DependentDemand(service, amount, lag) for service in material.services if service.deliveries
            ]
            for tick, quantity in material.given.items():
                self.given[tick] += amount * quantity
            for tick, terms in material.yields.items():
                for variable, quantity in terms:
                    if model.program.lower[variable]:
                        self.given[tick] += amount * quantity
                    elif name == product:
                        self.yields[tick].append((variable, quantity))
                        self.batches[tick].append((arcs[variable], quantity))

    @property
    def leaves_remainders(self) -> bool:
        """Whether whole batches can be more than the demands need."""
        sizes = {size for terms in self.yields.values() for _, size in terms}
        amounts = [*self.given.values(), *(claim.quantity for claim in self.claims)]
        return any(amount % size for size in sizes for amount in amounts)

    def given_by(self, tick: Tick) -> float:
        return sum(quantity for arrival, quantity in self.given.items() if arrival <= tick)


def _contents(network: Network, product: str) -> dict[str, Content]:
    """Chosen so that no process but the product's own makers adds to the echelon."""
    contents = {product: Content(1.0, 0)}
    for name in sorted(network.makers, key=lambda name: network.product_rank.get(name, -1)):
        ways = [_through(network, process, contents) for process in network.makers[name]]
        if name != product and all(way.amount for way in ways):
            contents[name] = Content(min(way.amount for way in ways), min(way.lag for way in ways))
    return contents


def _through(network: Network, process: str, contents: dict[str, Content]) -> Content:
    inputs = [(line, contents[line.product]) for line in network.inputs[process] if line.product in contents]
    made = sum(line.fraction for line in network.outputs[process])
    hours = [shortest_cycle(routing) + ticks(routing.flow_time) for routing in network.routings_of[process]]
    if not (inputs and made and hours):
        return Content(0.0, 0)
    amount = sum(line.fraction * content.amount for line, content in inputs) / made
    return Content(amount, min(hours) + min(c.lag + ticks(line.transfer_time) for line, c in inputs))
