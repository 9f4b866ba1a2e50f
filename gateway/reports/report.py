"""Everything that is reported about one plan, worked out once."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from domain.explain.lateness import explain_demands, explain_mandates
from domain.figures import Fulfilment, fulfilments, service_level
from domain.model.network import Groups, Network
from domain.model.plan import Plan, with_names
from domain.model.sites import StockPoint
from domain.model.tables import Term
from domain.rules import Violation, check, may_be_inevitable
from domain.rules.stock import Ledger
from gateway.reports import stock, usage
from gateway.reports.quality import UNKNOWN, quality
from gateway.reports.wording import local_time
from optimizer.options import SearchResult

# Past this many products times days, the daily balance lists only the days on which something changes.
_MAX_DAILY_ROWS = 50_000
_MANY_MISSED, _HIGH_SHARE_MISSED = 3, 0.05


def by_size(costs: Mapping[Term, float]) -> list[tuple[Term, float]]:
    return sorted(((term, cost) for term, cost in costs.items() if cost), key=lambda pair: -pair[1])


@dataclass
class Report:
    """A plan with its verdict and figures, from which its files and its summary are written."""

    network: Network
    plan: Plan
    result: SearchResult | None = None

    def __post_init__(self) -> None:
        self.plan = with_names(self.network, self.plan)
        self.verdict = check(self.network, self.plan)
        self.costs_by_size = by_size(self.verdict.costs)
        self.days = stock.Days(self.network)
        self.fulfilments = fulfilments(self.network, self.plan)
        self.service = service_level(self.fulfilments)
        self.fulfilments_at = Groups(
            (self.network.point(row.demand.product, row.demand.site), row) for row in self.fulfilments
        )

    @property
    def breaks_hard_rules(self) -> bool:
        return not all(may_be_inevitable(self.network, violation) for violation in self.verdict.violations)

    def local(self, hour: float) -> datetime | None:
        return local_time(self.network, hour)

    @cached_property
    def missed(self) -> list[Fulfilment]:
        return [row for row in self.fulfilments if row.missed]

    @property
    def advice(self) -> str:
        """Points to `service_first` where it is off and many demands are missed that a plan could serve."""
        missed = sum(self.network.reviewed(row.due) >= 0 for row in self.missed)
        if self.network.settings.service_first or missed < max(
            _MANY_MISSED, _HIGH_SHARE_MISSED * len(self.fulfilments)
        ):
            return ""
        return (
            "Many demands are late or unmet. The search accepts that where it is cheaper; "
            "to put service before cost, set service_first to yes in the settings."
        )

    @cached_property
    def reasons(self) -> dict[str, str]:
        return {late.demand: late.message for late in explain_demands(self.network, self.plan, self.verdict)}

    def _with_reasons(self, broken: Iterable[Violation]) -> list[str]:
        explained = {m.summary: m.message for m in explain_mandates(self.network, self.plan, self.verdict)}
        return [explained.get(violation.message, violation.message) for violation in broken]

    @cached_property
    def ledgers(self) -> dict[StockPoint, Ledger]:
        """Of the stocks that something happens to, the products with demands first."""
        network = self.network
        return {
            (name, site): ledger
            for name in sorted(network.products, key=lambda name: not network.demands_for[name])
            for site in network.sites_of(name)
            if (ledger := self.verdict.schedule.ledger(name, site)).movements
            or self.fulfilments_at[name, site]
            or network.stock(name, site).safety_stock
            or network.targets_at[name, site]
        }

    @cached_property
    def stock_levels(self) -> dict[StockPoint, stock.StockLevel]:
        return {
            (name, site): stock.stock_level(self.network, name, ledger, site)
            for (name, site), ledger in self.ledgers.items()
        }

    @property
    def lists_every_day(self) -> bool:
        return len(self.ledgers) * len(self.days.dates) <= _MAX_DAILY_ROWS

    @cached_property
    def balances(self) -> dict[StockPoint, list[stock.DailyBalance]]:
        found = {
            point: stock.daily_balances(self.verdict.schedule, point, self.fulfilments_at[point], self.days)
            for point in self.ledgers
        }
        if self.lists_every_day:
            return {point: stock.with_quiet_days(rows, len(self.days.dates)) for point, rows in found.items()}
        return found

    @cached_property
    def has_sizes_or_holds(self) -> bool:
        """This and the next two say which columns are written, so that a simple network has simple files."""
        tables = self.network.tables
        return (
            any(row.min_batch_size is not None for row in tables.routings)
            or any(row.stays for row in tables.bom)
            or any(row.batch_size is not None or row.hold for row in self.plan.campaigns)
        )

    @property
    def has_sites(self) -> bool:
        return bool(self.network.sited or self.plan.shipments)

    @property
    def has_suppliers(self) -> bool:
        return bool(self.network.suppliers or self.plan.purchase_orders)

    @cached_property
    def facility_use(self) -> list[usage.FacilityUse]:
        return usage.facility_use(self.verdict.schedule)

    @cached_property
    def resource_load(self) -> list[usage.ResourceLoad]:
        return usage.resource_load(self.verdict.schedule)

    @cached_property
    def quality(self) -> dict[str, Any]:
        """Of a search's result. One that costs something else here was found for another network."""
        result, verdict = self.result, self.verdict
        if result and math.isclose(result.cost, verdict.cost, rel_tol=1e-5, abs_tol=1e-5):
            return quality(result.cost, result.lower_bound, result.proof, valid=verdict.valid)
        return UNKNOWN

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        verdict, result, served = self.verdict, self.result, self.service
        return {
            "cost": verdict.cost,
            "costs": verdict.costs,
            **self.quality,
            "method": result.method if result else None,
            "evaluations": result.evaluations if result else 0,
            "search_seconds": result.search_seconds if result else 0.0,
            "interrupted": bool(result and result.interrupted),
            "valid": verdict.valid,
            "violations": self._with_reasons(verdict.violations),
            "warnings": self._with_reasons(verdict.warnings),
            "campaigns": len(self.plan.campaigns),
            "shipments": len(self.plan.shipments),
            "trips": sum(shipment.trips for shipment in verdict.schedule.shipments.values()),
            "purchase_orders": len(self.plan.purchase_orders),
            "setups": sum(run.has_setup for run in verdict.runs.values()),
            "changeovers": sum(use.changeovers for use in self.facility_use),
            "changeover_hours": sum(use.changeover_hours for use in self.facility_use),
            "demands": served.demands,
            "demands_on_time": served.demands_on_time,
            "on_time_share": served.on_time_in_full,
            "service_level": served.fill_rate,
            "late_quantity": served.late,
            "unmet_quantity": served.unmet,
            "unmet_cost": {
                "weighted": verdict.costs["unmet"],
                "unweighted": sum(row.unmet * row.demand.unmet_cost for row in self.missed),
            },
            "statistics": result.statistics if result else {},
        }
