"""Says why a demand is late or unmet, and why a mandate is not met."""

from dataclasses import dataclass

from domain.explain.late_supply import late_supply
from domain.explain.obstacles import Obstacles, Reason
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.plan import Delivery, Plan
from domain.model.tables import Demand
from domain.rules import Verdict
from domain.rules.findings import discount, figure, quantity_tolerance
from domain.rules.product_rules import hours_late

__all__ = ["LateDemand", "MissedMandate", "Reason", "explain_demands", "explain_mandates"]


@dataclass(frozen=True)
class LateDemand:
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
    due, tolerance = network.due(demand), quantity_tolerance(demand.quantity)
    delays = [(hours_late(network, due, delivery.hour), delivery.quantity) for delivery in deliveries]
    late = sum(quantity for hours, quantity in delays if hours > TIME_TOLERANCE)
    unmet = demand.quantity - sum(delivery.quantity for delivery in deliveries)
    late, unmet = (quantity if quantity > tolerance else 0.0 for quantity in (late, unmet))
    if due > network.horizon + TIME_TOLERANCE or not (late or unmet):
        return None
    weight, worth = network.settings.weight, discount(network, due)
    reasons = []
    if unmet:
        reasons += _why_unmet(
            network, obstacles, demand, unmet, weight("unmet") * demand.unmet_cost * unmet * worth
        )
    if late and due < 0:
        reasons.append(
            Reason("overdue", f"It was due {figure(-due)} hours before the plan starts.", hour=due)
        )
    elif late:
        penalty = (
            weight("late") * demand.late_cost * sum(hours * quantity for hours, quantity in delays) * worth
        )
        reasons += late_supply(obstacles, demand) or obstacles.against(demand.product, late, due, penalty)
    last = max((delivery.hour for delivery in deliveries), default=None)
    hours = 0.0 if last is None else max(0.0, last - due)
    return LateDemand(
        demand.demand,
        demand.product,
        demand.quantity,
        due,
        late,
        unmet,
        last,
        hours,
        tuple(dict.fromkeys(reasons)),
    )


def _why_unmet(
    network: Network, obstacles: Obstacles, demand: Demand, unmet: float, penalty: float
) -> list[Reason]:
    last = network.last_delivery_hour(demand)
    if last < max(0.0, network.due(demand)) - TIME_TOLERANCE:
        return [
            Reason(
                "deadline",
                f"Its deadline, {network.clock.text(last)}, passes before it can be delivered.",
                hour=last,
            )
        ]
    reasons = obstacles.against(demand.product, unmet, last, penalty)
    if reasons[0].kind in ("cheaper", "room"):
        return reasons
    if last < network.horizon:
        return [
            *reasons,
            Reason(
                "deadline", f"It takes nothing after its deadline, {network.clock.text(last)}.", hour=last
            ),
        ]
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
