"""A plan's stock and purchases by calendar period, in the finest periods that keep a sheet small."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.sites import StockPoint
from domain.rules import Purchase
from gateway.reports.report import Report
from gateway.reports.stock import targets_of

_MAX_STOCK_CELLS, _MAX_STOCK_COLUMNS, _MAX_PURCHASES = 20_000, 400, 5_000
_UNITS: dict[str, Callable[[date], object]] = {
    "day": lambda day: day,
    "week": lambda day: day.isocalendar()[:2],
    "month": lambda day: (day.year, day.month),
    "year": lambda day: day.year,
}


class Periods(NamedTuple):
    """The planning period, cut into days, weeks, months or years."""

    unit: str
    last_days: list[str]
    ends: list[float]  # the last hour of each


class ClosingStock(NamedTuple):
    """A product's stock at the end of a period."""

    stock: float
    below_target: bool


def _finest_first(report: Report) -> Iterator[Periods]:
    days = report.days
    ends = [*(hour - TIME_TOLERANCE for hour in days.starts[1:]), report.network.horizon + TIME_TOLERANCE]
    for unit, period_of in _UNITS.items():
        last = {period_of(date.fromisoformat(day)): at for at, day in enumerate(days.dates)}.values()
        yield Periods(unit, [days.dates[at] for at in last], [ends[at] for at in last])


def stock_periods(report: Report) -> Periods:
    most = min(_MAX_STOCK_COLUMNS, _MAX_STOCK_CELLS // max(1, len(report.stock_levels)))
    for periods in _finest_first(report):
        if len(periods.ends) <= most:
            break
    return periods


def closing_stocks(report: Report, point: StockPoint, periods: Periods) -> Iterator[ClosingStock]:
    ledger, targets = report.ledgers[point], targets_of(report.network, *point)
    for end in periods.ends:
        stock = _value_at(ledger.levels, end)
        yield ClosingStock(round(stock, 6) + 0.0, stock < _value_at(targets, end) - ledger.tolerance)


def _value_at(steps: list[tuple[float, float]], hour: float) -> float:
    passed = bisect_right(steps, hour, key=itemgetter(0))
    return steps[passed - 1][1] if passed else 0.0


def pooled_purchases(report: Report) -> tuple[str, list[Purchase]]:
    """The unit of time, and what is bought of each product in each period, dated by its first need."""
    bought = sorted(report.verdict.purchases, key=lambda row: (row.product, row.site, row.hour))
    for periods in _finest_first(report):
        if len(pooled := list(_pooled(bought, periods.ends))) <= _MAX_PURCHASES:
            break
    return periods.unit, pooled


def _pooled(bought: list[Purchase], ends: list[float]) -> Iterator[Purchase]:
    periods = groupby(bought, key=lambda row: (row.product, row.site, bisect_right(ends, row.hour)))
    for (product, site, _), group in periods:
        rows = list(group)
        yield Purchase(product, rows[0].hour, round(sum(row.quantity for row in rows), 6)).at(site)
