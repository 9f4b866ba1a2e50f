"""Says why a demand is late or unmet, why a promise is broken, and why a mandate is not met."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from domain.explain.late_supply import late_supply, short_supply
from domain.explain.obstacles import Obstacles, Reason
from domain.explain.stock_obstacles import refused_stock
from domain.figures import fulfilment, is_due_in_horizon
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan
from domain.model.tables import Demand
from domain.rules import Verdict
from domain.rules.findings import discount, figure, quantity_tolerance
from domain.rules.product_rules import hours_late
from domain.rules.schedule import Schedule

__all__ = [
    "LateDemand",
    "MissedMandate",
    "Reason",
    "explain_demand",
    "explain_demands",
    "explain_mandates",
    "explain_promise",
]
_MAX_ORDERS_NAMED = 3


@dataclass(frozen=True)
class LateDemand:
    """A demand that is not delivered on time and in full, and why."""

    demand: str
    product: str
    quantity: float
    due: float
    late_quantity: float
    unmet_quantity: float
    delivered_hour: float | None  # of the last delivery
    hours_late: float  # of the last delivery
    reasons: tuple[Reason, ...]

    @property
    def message(self) -> str:
        return " ".join(reason.message for reason in self.reasons)


@dataclass(frozen=True)
class MissedMandate:
    """A mandate that the plan does not meet, and why."""

    product: str
    by: float
    amount: float  # too little, or too much
    summary: str
    reasons: tuple[Reason, ...]

    @property
    def message(self) -> str:
        return " ".join([self.summary, *(reason.message for reason in self.reasons)])


def explain_demands(network: Network, plan: Plan, verdict: Verdict) -> list[LateDemand]:
    """In order of due time. A demand that is due after the horizon is left out."""
    obstacles = Obstacles(verdict.schedule)
    deliveries = Groups((delivery.demand, delivery) for delivery in plan.deliveries)
    ordered = sorted(network.demands.values(), key=lambda demand: (network.due(demand), demand.demand))
    found = (explain_demand(network, obstacles, demand, deliveries[demand.demand]) for demand in ordered)
    return [late for late in found if late]


def explain_demand(
    network: Network, obstacles: Obstacles, demand: Demand, deliveries: tuple[Delivery, ...]
) -> LateDemand | None:
    """None if it is delivered on time and in full, or is due after the horizon."""
    served = fulfilment(network, demand, deliveries)
    if not served.missed or not is_due_in_horizon(network, demand):
        return None
    due, late, unmet = served.due, served.late, served.unmet
    weight, worth = network.settings.weight, discount(network, due)
    reasons = []
    if unmet:
        reasons += _why_unmet(obstacles, demand, unmet, weight("unmet") * demand.unmet_cost * unmet * worth)
    if late:
        delay = sum(hours_late(network, due, row.hour) * row.quantity for row in deliveries)
        by = min(network.reviewed(due), network.horizon)
        reasons += _why_late(obstacles, demand, late, by, weight("late") * demand.late_cost * delay * worth)
    figures = (late, unmet, served.delivered_hour, served.hours_late)
    return LateDemand(
        demand.demand, demand.product, demand.quantity, due, *figures, tuple(dict.fromkeys(reasons))
    )


def explain_promise(
    obstacles: Obstacles, demand: Demand, deliveries: tuple[Delivery, ...]
) -> tuple[Reason, ...]:
    """Why an order is not there in full at the promised time. Neither prices nor reviews excuse that.

    Empty if it is, and stock covers the campaigns behind it.
    """
    network = obstacles.schedule.network
    by = max(network.due(demand), network.promised_by(demand) or -math.inf)
    missing = demand.quantity - sum(row.quantity for row in deliveries if row.hour <= by + TIME_TOLERANCE)
    if missing <= quantity_tolerance(demand.quantity):
        return tuple(short_supply(obstacles, demand))
    if network.last_delivery_hour(demand) < by - TIME_TOLERANCE:
        return tuple(_why_unmet(obstacles, demand, missing, math.inf))
    causes = _why_late(obstacles, demand, missing, by, math.inf)
    if by < -TIME_TOLERANCE:
        # Nothing can be on time any more, so the cause is what keeps it from coming even an hour sooner.
        served = fulfilment(network, demand, deliveries)
        if served.unmet:
            causes += _why_unmet(obstacles, demand, served.unmet, math.inf)
        causes += late_supply(obstacles, demand, max(0.0, (served.delivered_hour or 0.0) - 1))
    ahead, behind = _rivals(obstacles.schedule, demand, by)
    return tuple(dict.fromkeys([*behind, *causes, *ahead]))


def _rivals(schedule: Schedule, demand: Demand, by: float) -> Iterator[list[Reason]]:
    """What other orders get of the product by an hour: first the promised ones, then the rest."""
    for is_promised, kind in ((True, "promised orders"), (False, "orders without a promise")):
        taken = [
            row
            for other in schedule.network.demands_at[schedule.network.point(demand.product, demand.site)]
            if other.demand != demand.demand and (other.promised is not None) == is_promised
            for row in schedule.deliveries.get(other.demand, ())
            if row.hour <= by + TIME_TOLERANCE and row.quantity > 0
        ]
        names = list(dict.fromkeys(row.demand for row in taken))[::-1]
        more = f" and {len(names) - _MAX_ORDERS_NAMED} more" if len(names) > _MAX_ORDERS_NAMED else ""
        message = (
            f"{figure(sum(row.quantity for row in taken))} of {demand.product} goes first to {kind}: "
            f"{', '.join(names[:_MAX_ORDERS_NAMED])}{more}."
        )
        yield [Reason("allocation", message, demand.product, hour=by)] if taken else []


def _why_late(
    obstacles: Obstacles, demand: Demand, quantity: float, by: float, penalty: float
) -> list[Reason]:
    if by < -TIME_TOLERANCE:
        due = obstacles.schedule.network.due(demand)
        return [Reason("overdue", f"It was due {figure(-due)} hours before the plan starts.", hour=due)]
    causes = late_supply(obstacles, demand, by) or _against(obstacles, demand, quantity, by, penalty)
    return _unusable(obstacles, demand, by) + causes


def _against(
    obstacles: Obstacles, demand: Demand, quantity: float, by: float, penalty: float
) -> list[Reason]:
    return obstacles.against(demand.product, quantity, by, penalty, demand.site, demand.min_life)


def _unusable(obstacles: Obstacles, demand: Demand, by: float) -> list[Reason]:
    """Supply that is lost by an hour, and stock that the demand's own terms keep from it."""
    return [
        *obstacles.losses(demand.product, by, demand.site),
        *refused_stock(obstacles.schedule, demand, by),
    ]


def _why_unmet(obstacles: Obstacles, demand: Demand, unmet: float, penalty: float) -> list[Reason]:
    network = obstacles.schedule.network
    last = network.last_delivery_hour(demand)
    if last < max(0.0, network.due(demand)) - TIME_TOLERANCE:
        message = f"Its deadline, {network.clock.text(last)}, passes before it can be delivered."
        return [Reason("deadline", message, hour=last)]
    causes = _against(obstacles, demand, unmet, last, penalty)
    reasons = _unusable(obstacles, demand, min(last, max(0.0, network.due(demand)))) + causes
    if causes[0].is_choice:
        return reasons
    if last < network.horizon:
        message = f"It takes nothing after its deadline, {network.clock.text(last)}."
        return [*reasons, Reason("deadline", message, hour=last)]
    return [*reasons, Reason("horizon", f"The plan ends at {network.clock.text(last)}.", hour=last)]


def explain_mandates(network: Network, plan: Plan, verdict: Verdict) -> list[MissedMandate]:
    obstacles, found = Obstacles(verdict.schedule), []
    for broken in (*verdict.violations, *verdict.warnings):
        if broken.rule != "mandate":
            continue
        by = broken.hour or 0.0
        if broken.campaigns:
            fixed = all(name in network.fixed for name in broken.campaigns)
            message = f"It comes from {'the fixed ' if fixed else ''}campaigns {', '.join(broken.campaigns)}."
            reasons = [Reason("fixed" if fixed else "excess", message, product=broken.product)]
        else:
            reasons = obstacles.against_making(broken.product, broken.amount, min(by, network.horizon))
        found.append(MissedMandate(broken.product, by, broken.amount, broken.message, tuple(reasons)))
    return found
