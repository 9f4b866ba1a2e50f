"""The figures by which plans are compared, and whether a difference between searches is more than noise."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Groups, Network
from domain.model.plan import Plan
from domain.model.tables import Term
from domain.rules import check
from domain.rules.findings import quantity_tolerance
from domain.rules.product_rules import hours_late

# The 97.5% points of Student's t for 1 to 10 degrees of freedom.
_T_POINTS = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)


@dataclass(frozen=True)
class Figures:
    cost: float
    costs: dict[Term, float]
    on_time_share: float  # of the demands that are due within the horizon, on time and in full
    late_demands: int
    unmet_quantity: float
    changeovers: int
    changeover_hours: float
    campaigns: int
    conflicts: int


@dataclass(frozen=True)
class Interval:
    """A mean, and its 95% confidence interval."""

    mean: float
    low: float
    high: float


def figures_of(network: Network, plan: Plan) -> Figures:
    verdict, deliveries = check(network, plan), Groups((row.demand, row) for row in plan.deliveries)
    due = [demand for demand in network.tables.demands if network.due(demand) <= network.horizon]
    late, unmet = 0, 0.0
    for demand in due:
        rows, hour = deliveries[demand.demand], network.due(demand)
        on_time = sum(row.quantity for row in rows if hours_late(network, hour, row.hour) <= TIME_TOLERANCE)
        if demand.quantity - on_time > quantity_tolerance(demand.quantity):
            late += 1
            unmet += max(0.0, demand.quantity - sum(row.quantity for row in rows))
    rows_used = [
        row for held in verdict.occupations for row in (held.changeover_row, held.shutdown_row) if row
    ]
    return Figures(
        verdict.cost,
        verdict.costs,
        1 - late / len(due) if due else 1.0,
        late,
        unmet,
        len(rows_used),
        sum(row.time for row in rows_used),
        len(plan.campaigns),
        len(verdict.violations),
    )


def campaigns_moved(old: tuple[Network, Plan], new: tuple[Network, Plan]) -> int:
    """The new plan's campaigns that the old one lacks, or the reverse if more. Names do not count."""
    first, second = (
        {(c.routing, network.clock.moment(c.start_hour), c.batches) for c in plan.campaigns}
        for network, plan in (old, new)
    )
    return max(len(first - second), len(second - first))


def _t_point(freedom: float) -> float:
    whole = int(freedom + 1e-9)  # rounding down widens the interval
    if whole <= len(_T_POINTS):
        return _T_POINTS[whole - 1]
    return 1.96 + 2.372 / whole + 2.822 / whole**2 + 2.556 / whole**3  # Fisher's expansion


def _around(mean: float, error: float, freedom: float) -> Interval:
    reach = error * _t_point(freedom) if error else 0.0
    return Interval(mean, mean - reach, mean + reach)


def interval(runs: Sequence[float]) -> Interval:
    """By Student's t, since the runs are few. One run has no spread to tell."""
    error = statistics.stdev(runs) / math.sqrt(len(runs)) if len(runs) > 1 else 0.0
    return _around(statistics.fmean(runs), error, len(runs) - 1)


def difference(first: Sequence[float], second: Sequence[float]) -> Interval:
    """Of the second mean less the first, by Welch's method: the two need not scatter alike."""
    parts = [(statistics.variance(runs) / len(runs), len(runs) - 1) for runs in (first, second)]
    variance, spread = sum(part for part, _ in parts), sum(part**2 / freedom for part, freedom in parts)
    mean = statistics.fmean(second) - statistics.fmean(first)
    return _around(mean, math.sqrt(variance), variance**2 / spread if spread else 1.0)


def is_noise(gap: Interval, scale: float) -> bool:
    return gap.low - 1e-9 * abs(scale) <= 0 <= gap.high + 1e-9 * abs(scale)
