"""Checks a whole plan."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from domain.model.network import Groups, Network
from domain.model.plan import Plan, with_names
from domain.model.tables import Term
from domain.rules.findings import Violation
from domain.rules.parts import DataConflicts, check_part, weighted_costs
from domain.rules.placement import Occupation, Run
from domain.rules.schedule import Schedule
from domain.rules.stock import Purchase, Shortage


@dataclass(frozen=True)
class Verdict:
    """The rules that a plan breaks, its cost, and what was worked out on the way."""

    violations: tuple[Violation, ...]
    warnings: tuple[Violation, ...]  # conflicts that the data holds of its own
    costs: dict[Term, float]  # weighted
    purchases: tuple[Purchase, ...]  # just in time
    shortages: tuple[Shortage, ...]
    occupations: tuple[Occupation, ...]
    runs: dict[str, Run]
    schedule: Schedule = field(repr=False, compare=False)  # indexes and stock curves, for reports

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


def check(network: Network, plan: Plan) -> Verdict:
    plan = with_names(network, plan)
    schedule = schedule_of(network, plan)
    findings = {part: check_part(schedule, part) for part in schedule.parts()}
    violations, warnings = list(unknown_names(network, plan)), []
    data_conflicts = DataConflicts(network)
    for part, found in findings.items():
        if found.violations:
            own, given = data_conflicts.split(part, found.violations)
            violations += own
            warnings += given
    ledgers = [ledger for product in network.products for ledger in schedule.ledgers(product).values()]
    placements = [schedule.placement(name) for name in schedule.campaigns]
    return Verdict(
        violations=tuple(violations),
        warnings=tuple(warnings),
        costs=weighted_costs(network, findings.values()),
        purchases=tuple(purchase for ledger in ledgers for purchase in ledger.purchases),
        shortages=tuple(shortage for ledger in ledgers for shortage in ledger.shortages),
        occupations=tuple(held for placement in placements for held in placement.occupations.values()),
        runs={placement.run.campaign: placement.run for placement in placements},
        schedule=schedule,
    )


def may_be_inevitable(network: Network, violation: Violation) -> bool:
    """A missed mandate, or stock from the tables that is not drawn off. Every other rule can be kept."""
    is_given = violation.rule == "storage" and all(map(network.is_fixed, violation.decisions))
    return is_given or violation.rule == "mandate"


def schedule_of(network: Network, plan: Plan) -> Schedule:
    """Leaves out the rows that `unknown_names` reports, and names those that have no name."""
    plan = with_names(network, plan)
    known = {c.campaign: c for c in plan.campaigns if c.routing in network.routings}
    shipments = {row.shipment: row for row in plan.shipments if row.lane in network.lanes}
    orders = {row.purchase: row for row in plan.purchase_orders}
    schedule = Schedule(network, known.values(), shipments.values(), orders.values())
    schedule.deliveries = dict(Groups((delivery.demand, delivery) for delivery in plan.deliveries))
    return schedule


def unknown_names(network: Network, plan: Plan) -> Iterator[Violation]:
    for name, count in Counter(campaign.campaign for campaign in plan.campaigns).items():
        if count > 1:
            yield Violation("name", f"The plan has {count} campaigns called {name}.", (name,))
    supplies = [row.shipment for row in plan.shipments] + [row.purchase for row in plan.purchase_orders]
    for name, count in Counter([*supplies, *{row.campaign for row in plan.campaigns}]).items():
        if name and count > 1:
            yield Violation(
                "name", f"The plan has {count} shipments, purchase orders or campaigns called {name}."
            )
    for shipment in plan.shipments:
        if shipment.lane not in network.lanes:
            message = f"Shipment {shipment.shipment} uses the unknown lane {shipment.lane}."
            yield Violation("shipment", message, hour=shipment.hour, shipment=shipment.shipment)
    for campaign in plan.campaigns:
        if campaign.routing not in network.routings:
            message = f"Campaign {campaign.campaign} uses the unknown routing {campaign.routing}."
            yield Violation("name", message, (campaign.campaign,))
    for demand in dict.fromkeys(delivery.demand for delivery in plan.deliveries):
        if demand not in network.demands:
            yield Violation("name", f"The plan delivers to the unknown demand {demand}.", demand=demand)
