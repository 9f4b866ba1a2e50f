"""Whether the plan keeps each confirmed promise, and why not."""

from dataclasses import dataclass

from domain.explain.lateness import explain_promise
from domain.explain.obstacles import Obstacles, Reason
from domain.figures import fulfilment
from domain.rules.schedule import Schedule


@dataclass(frozen=True)
class PromiseStatus:
    """A promise, how the plan serves it, and the reasons if it is not kept."""

    demand: str
    product: str
    quantity: float
    promised_hour: float
    delivered_hour: float | None  # of the last delivery
    unmet_quantity: float
    kept: bool
    reasons: tuple[Reason, ...]


def promise_statuses(schedule: Schedule) -> list[PromiseStatus]:
    """In order of promised time. A promise is not kept as soon as a campaign behind it lacks material."""
    network, obstacles = schedule.network, Obstacles(schedule)
    found = []
    for demand in network.tables.demands:
        if demand.promised is not None:
            deliveries = schedule.deliveries.get(demand.demand, ())
            served = fulfilment(network, demand, deliveries)
            reasons = explain_promise(obstacles, demand, deliveries)
            found.append(
                PromiseStatus(
                    demand=demand.demand,
                    product=demand.product,
                    quantity=demand.quantity,
                    promised_hour=network.clock.hour(demand.promised),
                    delivered_hour=served.delivered_hour,
                    unmet_quantity=served.unmet,
                    kept=not reasons,
                    reasons=reasons,
                )
            )
    return sorted(found, key=lambda status: (status.promised_hour, status.demand))


def moved_promises(before: Schedule, after: Schedule) -> list[PromiseStatus]:
    """Those that the new plan breaks, unless the old plan broke them in just the same way."""

    def outcome(status: PromiseStatus) -> tuple[float, float]:
        delay = 0.0 if status.delivered_hour is None else status.delivered_hour - status.promised_hour
        return round(delay, 4), round(status.unmet_quantity, 4)

    known = {status.demand: outcome(status) for status in promise_statuses(before) if not status.kept}
    return [s for s in promise_statuses(after) if not s.kept and known.get(s.demand) != outcome(s)]
