"""The figures by which a plan is judged besides its cost: lateness, service and changeovers.

Every page, file and answer takes them from here, so that they agree.
"""

from collections.abc import Iterable
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan
from domain.model.tables import Demand
from domain.rules.findings import quantity_tolerance
from domain.rules.placement import Occupation
from domain.rules.product_rules import hours_late
from domain.rules.schedule import Schedule


class Fulfilment(NamedTuple):
    """How one demand is served. As in the cost, reviews round lateness: see `hours_late`."""

    demand: Demand
    due: float
    on_time: float  # this and the next two are quantities
    late: float
    unmet: float
    hours_late: float  # of the last delivery
    delivered_hour: float | None  # of the last delivery

    @property
    def missed(self) -> bool:
        """Whether it is not delivered on time and in full."""
        return bool(self.late or self.unmet)


class ServiceLevel(NamedTuple):
    """How some demands are served together."""

    demands: int
    demands_on_time: int  # and in full
    quantity: float
    on_time: float  # this and the next two are quantities
    late: float
    unmet: float

    @property
    def demands_missed(self) -> int:
        return self.demands - self.demands_on_time

    @property
    def on_time_in_full(self) -> float:
        """The share of the demands that are delivered on time and in full."""
        return self.demands_on_time / self.demands if self.demands else 1.0

    @property
    def fill_rate(self) -> float:
        """The share of the quantity that is delivered on time."""
        return self.on_time / self.quantity if self.quantity else 1.0


class ChangeoverTotal(NamedTuple):
    """Changeovers and shutdowns from hour 0 on. One that takes no time and costs nothing is none."""

    number: int
    hours: float  # of work, up to the horizon


def is_due_in_horizon(network: Network, demand: Demand) -> bool:
    """A demand that is due later counts in no figure."""
    return network.due(demand) <= network.horizon + TIME_TOLERANCE


def fulfilment(
    network: Network, demand: Demand, deliveries: Iterable[Delivery | tuple[float, float]]
) -> Fulfilment:
    """Takes a plan's rows, or pairs of (hour, quantity)."""
    due, tolerance = network.due(demand), quantity_tolerance(demand.quantity)
    pairs = ((row.hour, row.quantity) if isinstance(row, Delivery) else row for row in deliveries)
    given = [(hour, quantity) for hour, quantity in pairs if quantity > 0]
    delivered, last = sum(quantity for _, quantity in given), max((hour for hour, _ in given), default=None)
    late = sum(quantity for hour, quantity in given if hours_late(network, due, hour) > TIME_TOLERANCE)
    late, unmet = (part if part > tolerance else 0.0 for part in (late, demand.quantity - delivered))
    hours = hours_late(network, due, last) if late and last is not None else 0.0
    return Fulfilment(demand, due, delivered - late, late, unmet, hours, last)


def fulfilments(network: Network, plan: Plan) -> list[Fulfilment]:
    """Of the demands that are due within the horizon, in order of due time.

    A forecast that orders have used up is left out, or it would count as one more demand on time.
    """
    deliveries = Groups((delivery.demand, delivery) for delivery in plan.deliveries)
    left = (
        d for d in network.demands.values() if d.quantity or not network.stated_demands[d.demand].quantity
    )
    demands = sorted((d for d in left if is_due_in_horizon(network, d)), key=network.due)
    return [fulfilment(network, demand, deliveries[demand.demand]) for demand in demands]


def service_level(served: Iterable[Fulfilment]) -> ServiceLevel:
    rows = list(served)
    return ServiceLevel(
        demands=len(rows),
        demands_on_time=sum(not row.missed for row in rows),
        quantity=sum(row.demand.quantity for row in rows),
        on_time=sum(row.on_time for row in rows),
        late=sum(row.late for row in rows),
        unmet=sum(row.unmet for row in rows),
    )


def changeover_total(schedule: Schedule, occupations: Iterable[Occupation]) -> ChangeoverTotal:
    number, hours, horizon = 0, 0.0, schedule.network.horizon
    for held in occupations:
        calendar, placement = schedule.campaigns[held.campaign].calendar, schedule.placement(held.campaign)
        for row, start, end in (
            (held.changeover_row, held.begin, placement.setup_start),
            (held.shutdown_row, placement.cleanup_end, held.finish),
        ):
            if row and (row.time or row.cost) and end >= -TIME_TOLERANCE:
                number += 1
                hours += max(0.0, calendar.working_hours(max(0.0, start), min(end, horizon)))
    return ChangeoverTotal(number, hours)
