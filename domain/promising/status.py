"""Whether the plan keeps each confirmed promise, and why not."""

from dataclasses import dataclass

from domain.explain.lateness import explain_demand
from domain.explain.obstacles import Obstacles, Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.tables import Demand
from domain.rules.findings import quantity_tolerance
from domain.rules.schedule import Schedule


@dataclass(frozen=True)
class PromiseStatus:
    demand: str
    product: str
    quantity: float
    promised_hour: float
    delivered_hour: float | None  # of the last delivery
    unmet_quantity: float
    kept: bool
    reasons: tuple[Reason, ...]


def promise_statuses(schedule: Schedule) -> list[PromiseStatus]:
    network = schedule.network
    promised = [(network.clock.hour(d.promised), d) for d in network.tables.demands if d.promised is not None]
    return [_status(schedule, *pair) for pair in sorted(promised, key=lambda pair: (pair[0], pair[1].demand))]


def _status(schedule: Schedule, promised: float, demand: Demand) -> PromiseStatus:
    deliveries = schedule.deliveries.get(demand.demand, ())
    last = max((delivery.hour for delivery in deliveries), default=None)
    unmet = demand.quantity - sum(delivery.quantity for delivery in deliveries)
    unmet = unmet if unmet > quantity_tolerance(demand.quantity) else 0.0
    kept = not unmet and (last is None or last <= promised + TIME_TOLERANCE)
    reasons: tuple[Reason, ...] = ()
    if not kept:
        late = explain_demand(schedule.network, Obstacles(schedule), demand, deliveries)
        reasons = (
            late.reasons
            if late
            else (
                Reason("deadline", "Its due time, or the review that counts it, is later than the promise."),
            )
        )
    return PromiseStatus(demand.demand, demand.product, demand.quantity, promised, last, unmet, kept, reasons)


def moved_promises(before: Schedule, after: Schedule) -> list[PromiseStatus]:
    """Those that the new plan breaks, unless the old plan broke them in just the same way."""

    def outcome(status: PromiseStatus) -> tuple[float, float]:
        delay = 0.0 if status.delivered_hour is None else status.delivered_hour - status.promised_hour
        return round(delay, 4), round(status.unmet_quantity, 4)

    known = {status.demand: outcome(status) for status in promise_statuses(before)}
    return [s for s in promise_statuses(after) if not s.kept and known.get(s.demand) != outcome(s)]
