"""Checks any one part of a schedule, and tells the plan's faults from those of the data."""

from collections.abc import Callable, Iterable
from functools import cached_property

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.tables import TERMS, Term
from domain.rules.campaign_rules import check_campaign
from domain.rules.findings import Findings, Violation, quantity_tolerance
from domain.rules.least_stock import is_unavoidable
from domain.rules.product_rules import check_product
from domain.rules.schedule import Kind, Part, Schedule
from domain.rules.sharing_rules import check_exclusions, check_facility, check_resource
from domain.rules.storage import check_store
from domain.rules.supply_rules import check_purchase, check_shipment

_CHECKS: dict[Kind, Callable[[Schedule, str], Findings]] = {
    "campaign": check_campaign,
    "facility": check_facility,
    "resource": check_resource,
    "routing": check_exclusions,
    "product": check_product,
    "store": check_store,
    "shipment": check_shipment,
    "purchase": check_purchase,
}


def check_part(schedule: Schedule, part: Part) -> Findings:
    return _CHECKS[part[0]](schedule, part[1])


def weighted_costs(network: Network, findings: Iterable[Findings]) -> dict[Term, float]:
    totals = dict.fromkeys(TERMS, 0.0)
    for found in findings:
        for term, amount in found.costs.items():
            totals[term] = max(totals[term], amount) if term == "makespan" else totals[term] + amount
    return {term: total * network.settings.weight(term) for term, total in totals.items()}


class DataConflicts:
    """What the tables and their fixed decisions break on their own, and no plan can be blamed for."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._given: dict[Part, list[Violation]] = {}

    @cached_property
    def _fixed_only(self) -> Schedule:
        return Schedule.of_fixed(self._network)

    def split(self, part: Part, broken: list[Violation]) -> tuple[list[Violation], list[Violation]]:
        """A part's broken rules as (violations, warnings)."""
        suspects = [
            v
            for v in broken
            if (v.decisions or v.rule == "storage") and all(map(self._network.is_fixed, v.decisions))
        ]
        if not suspects:
            return broken, []
        if part not in self._given:
            self._given[part] = check_part(self._fixed_only, part).violations
        overfull = [
            v for v in suspects if v.rule == "storage" and self._is_overfull_anyway(v, self._given[part])
        ]
        suspects = [v for v in suspects if v.rule != "storage"]
        given, found = _sizes(v for v in self._given[part] if v.decisions), _sizes(suspects)
        excused = {
            key for key in found if key in given and found[key] <= given[key] + quantity_tolerance(given[key])
        }
        warnings = [v for v in suspects if _conflict(v) in excused] + overfull
        return [v for v in broken if v not in warnings], warnings

    def _is_overfull_anyway(self, found: Violation, given: list[Violation]) -> bool:
        """An excess that a plan could have drawn off is the plan's fault, whoever brought the stock."""
        is_no_worse = any(
            (other.rule, other.site) == ("storage", found.site)
            and (other.hour or 0.0) - TIME_TOLERANCE <= (found.hour or 0.0) <= (other.until or 0.0)
            and found.amount <= other.amount + quantity_tolerance(other.amount)
            for other in given
        )
        return is_no_worse and is_unavoidable(self._fixed_only, found)


def _conflict(violation: Violation) -> object:
    """What makes two violations the same conflict. A shortage may pass from one fixed campaign to another."""
    if violation.rule == "stock":
        return "stock", violation.site
    by = violation.hour if violation.rule == "mandate" else None
    return violation.rule, violation.campaigns, violation.facility, by


def _sizes(violations: Iterable[Violation]) -> dict[object, float]:
    sizes: dict[object, float] = {}
    for violation in violations:
        key = _conflict(violation)
        known = sizes.get(key, 0.0)
        sizes[key] = (
            max(known, violation.amount) if violation.rule == "resource" else known + violation.amount
        )
    return sizes
