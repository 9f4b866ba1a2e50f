"""The figures by which plans are compared, and whether a difference between searches is more than noise."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from domain.figures import changeover_total, fulfilments, service_level
from domain.model.network import Network
from domain.model.plan import Plan
from domain.model.tables import Term
from domain.rules import check

# The 97.5% points of Student's t for 1 to 10 degrees of freedom.
_T_POINTS = (12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228)


@dataclass(frozen=True)
class Figures:
    """One column of a comparison."""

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
    verdict, served = check(network, plan), service_level(fulfilments(network, plan))
    changeovers = changeover_total(verdict.schedule, verdict.occupations)
    return Figures(
        cost=verdict.cost,
        costs=verdict.costs,
        on_time_share=served.on_time_in_full,
        late_demands=served.demands_missed,
        unmet_quantity=served.unmet,
        changeovers=changeovers.number,
        changeover_hours=changeovers.hours,
        campaigns=len(plan.campaigns),
        conflicts=len(verdict.violations),
    )


def campaigns_moved(old: tuple[Network, Plan], new: tuple[Network, Plan]) -> int:
    """The new plan's campaigns that the old one lacks, or the reverse if more. Names do not count."""
    first, second = (
        {(c.routing, network.clock.moment(c.start_hour), c.batches, c.batch_size) for c in plan.campaigns}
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
