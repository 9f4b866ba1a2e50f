"""Checks any one part of a schedule, and tells the plan's faults from those of the data."""

from collections.abc import Callable, Iterable
from functools import cached_property

from domain.model.network import Network
from domain.model.tables import TERMS, Term
from domain.rules.campaign_rules import check_campaign
from domain.rules.findings import Findings, Violation, quantity_tolerance
from domain.rules.product_rules import check_product
from domain.rules.schedule import Kind, Part, Schedule
from domain.rules.sharing_rules import check_exclusions, check_facility, check_resource
from domain.rules.stock_costs import check_store

_CHECKS: dict[Kind, Callable[[Schedule, str], Findings]] = {
    "campaign": check_campaign,
    "facility": check_facility,
    "resource": check_resource,
    "routing": check_exclusions,
    "product": check_product,
    "store": check_store,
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
    """What the fixed campaigns break on their own, and no plan can be blamed for."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sizes: dict[Part, dict[object, float]] = {}

    @cached_property
    def _fixed_only(self) -> Schedule:
        return Schedule(self._network, self._network.fixed.values())

    def split(self, part: Part, broken: list[Violation]) -> tuple[list[Violation], list[Violation]]:
        """A part's broken rules as (violations, warnings)."""
        fixed = self._network.fixed
        suspects = [v for v in broken if v.campaigns and all(name in fixed for name in v.campaigns)]
        if not suspects:
            return broken, []
        if part not in self._sizes:
            self._sizes[part] = _sizes(
                v for v in check_part(self._fixed_only, part).violations if v.campaigns
            )
        given, found = self._sizes[part], _sizes(suspects)
        excused = {
            key for key in found if key in given and found[key] <= given[key] + quantity_tolerance(given[key])
        }
        warnings = [v for v in suspects if _conflict(v) in excused]
        return [v for v in broken if v not in warnings], warnings


def _conflict(violation: Violation) -> object:
    """What makes two violations the same conflict. A shortage may pass from one fixed campaign to another."""
    if violation.rule == "stock":
        return "stock"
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
