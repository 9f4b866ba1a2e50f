"""What the report page draws."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from domain.model.sites import StockPoint
from gateway.reports.gantt import gantt_data
from gateway.reports.report import Report
from gateway.reports.stock import DailyBalance, stock_limit
from gateway.reports.wording import number
from optimizer.options import Progress

# The plotting area within the convergence chart's view box.
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 550, 14, 214
_MAX_LEVELS = 5000


class ConvergenceCurve(NamedTuple):
    """The best cost against search time, in the coordinates of its chart."""

    path: str
    cost_ticks: list[tuple[float, str]]
    time_ticks: list[tuple[float, str]]
    logarithmic: bool


def convergence(history: Sequence[Progress]) -> ConvergenceCurve | None:
    points = [(step.seconds, step.best_cost) for step in history if step.best_cost is not None]
    if not points:
        return None
    low, high = min(cost for _, cost in points), max(cost for _, cost in points)
    logarithmic = low > 0 and high > 10 * low
    scale = math.log if logarithmic else float
    duration = points[-1][0] or 1.0

    def x(seconds: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * seconds / duration, 1)

    def y(cost: float) -> float:
        share = (scale(cost) - scale(low)) / (scale(high) - scale(low)) if high > low else 0.5
        return round(_BOTTOM - 12 - (_BOTTOM - 12 - _TOP) * share, 1)

    middle = math.sqrt(low * high) if logarithmic else (low + high) / 2
    rounded = float(f"{middle:.3g}")
    ticks = {low, high, rounded if low < rounded < high and abs(y(rounded) - y(middle)) < 40 else middle}
    path = f"M{x(points[0][0])} {y(points[0][1])}" + "".join(f"H{x(s)}V{y(cost)}" for s, cost in points[1:])
    step = _round_step(duration / 6)
    return ConvergenceCurve(
        path,
        [(y(cost), number(cost) if cost < 1e9 else f"{cost:.2e}") for cost in sorted(ticks)],
        [(x(step * k), f"{step * k:g} s") for k in range(int(duration / step) + 1)],
        logarithmic,
    )


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(step for step in (power, 2 * power, 5 * power, 10 * power) if step >= least)


def _short(values: Iterable[float]) -> list[float]:
    return [int(value) if value % 1 == 0 else round(value, 3) for value in values]


def chart_data(report: Report) -> dict[str, object]:
    """The daily balances are lists, not objects: a large network has tens of thousands."""
    plan = gantt_data(report.verdict.schedule, report.network.plants)
    used = {campaign.routing for campaign in report.plan.campaigns}
    plan["routings"] = [row for row in plan["routings"] if row["routing"] in used]
    for row, use in zip(plan["facilities"], report.facility_use, strict=True):
        row["utilisation"] = round(use.utilisation, 3)
    conflicts = [{"campaigns": violation.campaigns} for violation in report.verdict.violations]
    return {
        "plan": plan | {"demands": [], "conflicts": conflicts},
        "dates": report.days.dates,
        "dayStarts": _short(report.days.starts),
        "columns": balance_columns(report),
        "stock": [_stock(report, point) for point in report.balances],
    }


def _stock(report: Report, point: StockPoint) -> dict[str, object]:
    network, stock = report.network, report.network.stock(*point)
    columns = [DailyBalance._fields.index(column) for column in balance_columns(report)]
    found: dict[str, object] = {
        "name": f"{stock.label}: {stock.description}" if stock.description else stock.label,
        "unit": stock.unit,
        "rows": [_short([row.day, *(row[at] for at in columns)]) for row in report.balances[point]],
    }
    if (limit := stock_limit(network, *point)) is not None:
        # A tank fills and empties within the day. Of one instant, only its last level counts.
        levels = {0.0: 0.0} | {round(max(0.0, h), 3): level for h, level in report.ledgers[point].levels}
        steps = [_short(step) for step in levels.items() if step[0] <= network.horizon]
        found |= {"limit": limit} | ({"levels": steps} if len(steps) <= _MAX_LEVELS else {})
    return found


def balance_columns(report: Report) -> list[str]:
    """The figures of a day's balance, in the order of the page."""
    *columns, shipped = DailyBalance._fields[1:]
    if report.has_sites:
        columns.insert(columns.index("used") + 1, shipped)
    return columns
