"""How far a schedule falls short of its promises. Plans are ranked by this before their cost."""

from collections.abc import Iterable
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import Demand
from domain.rules.findings import quantity_tolerance
from domain.rules.schedule import Schedule


class Breaches(NamedTuple):
    """Less is better, in the order of the fields."""

    promises: int = 0  # not delivered in full by their time
    unmet: float = 0.0
    unit_hours_late: float = 0.0


def breach_of(network: Network, demand: Demand, deliveries: Iterable[tuple[float, float]]) -> Breaches:
    """Of one demand with these deliveries, as (hour, quantity). Reviews do not round a promise."""
    promised = network.promised_by(demand)
    if promised is None or promised > network.horizon + TIME_TOLERANCE:
        return Breaches()
    tolerance, unmet, late = quantity_tolerance(demand.quantity), demand.quantity, 0.0
    for hour, quantity in deliveries:
        unmet -= quantity
        if hour > promised + TIME_TOLERANCE and quantity > tolerance:
            late += quantity * (hour - promised)
    return Breaches(1, max(0.0, unmet), late) if late or unmet > tolerance else Breaches()


def broken_promises(schedule: Schedule, product: str | None = None) -> Breaches:
    """By the deliveries as they stand, of one product or of all. Rounded, so that ties are ties."""
    network = schedule.network
    found = [
        breach_of(network, row, ((d.hour, d.quantity) for d in schedule.deliveries.get(row.demand, ())))
        for row in (network.tables.demands if product is None else network.demands_for[product])
        if row.promised is not None
    ]
    return Breaches(
        sum(breach.promises for breach in found),
        round(sum(breach.unmet for breach in found), 4),
        round(sum(breach.unit_hours_late for breach in found), 3),
    )
