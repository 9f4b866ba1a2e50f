"""How well each demand is served."""

from collections.abc import Iterable
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan
from domain.model.tables import Demand
from domain.rules.findings import quantity_tolerance
from domain.rules.product_rules import hours_late


class Outcome(NamedTuple):
    demand: Demand
    due: float
    on_time: float
    late: float
    unmet: float
    hours_late: float  # of the last delivery

    @property
    def missed(self) -> bool:
        return bool(self.late or self.unmet)


class Service(NamedTuple):
    demands: int
    demands_on_time: int
    quantity: float
    on_time: float
    late: float
    unmet: float

    @property
    def level(self) -> float:
        """The share of the quantity that is delivered on time."""
        return self.on_time / self.quantity if self.quantity else 1.0


def outcomes(network: Network, plan: Plan) -> list[Outcome]:
    """Of the demands that are due within the horizon, in order of due date."""
    deliveries = Groups((delivery.demand, delivery) for delivery in plan.deliveries if delivery.quantity > 0)
    found = [
        _outcome(network, demand, deliveries[name])
        for name, demand in network.demands.items()
        if network.due(demand) <= network.horizon + TIME_TOLERANCE
    ]
    return sorted(found, key=lambda outcome: outcome.due)


def _outcome(network: Network, demand: Demand, deliveries: tuple[Delivery, ...]) -> Outcome:
    due = network.due(demand)
    delays = [(hours_late(network, due, delivery.hour), delivery.quantity) for delivery in deliveries]
    on_time = sum(quantity for delay, quantity in delays if delay <= TIME_TOLERANCE)
    late = sum(quantity for delay, quantity in delays if delay > TIME_TOLERANCE)
    unmet = demand.quantity - on_time - late
    unmet = unmet if unmet > quantity_tolerance(demand.quantity) else 0.0
    return Outcome(demand, due, on_time, late, unmet, max(delays)[0] if late else 0.0)


def service(served: Iterable[Outcome]) -> Service:
    served = list(served)
    return Service(
        demands=len(served),
        demands_on_time=sum(not outcome.missed for outcome in served),
        quantity=sum(outcome.demand.quantity for outcome in served),
        on_time=sum(outcome.on_time for outcome in served),
        late=sum(outcome.late for outcome in served),
        unmet=sum(outcome.unmet for outcome in served),
    )
