"""Intervals of time, and what a movement of stock within one adds to its mean stock.

A movement counts for the share of its interval that is still to come, measured as the cost of stock is:
in discounted hours, or in reviews. That share is linear in the discount factor. So a movement at any time is
a mixture of movements at a few extreme times, and columns for those alone cover every plan.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.findings import discount, discounted_hours


class GridPoint(NamedTuple):
    """Where in the grid a movement of stock falls."""

    interval: int
    share: float  # of the interval, from the movement on


class ExtremeTime(NamedTuple):
    """A time at which a movement is at its cheapest or dearest within an interval."""

    hour: float
    within: float  # an hour near it that is surely on the same side of each node


class PeriodGrid:
    """An interval holds its end but not its start, except that the first holds hour 0."""

    def __init__(self, network: Network, nodes: list[float]) -> None:
        self._network = network
        self._period, self._rate = network.settings.review_period, network.settings.discount
        self.nodes = nodes
        self.spans = list(pairwise(nodes))
        self.intervals = range(len(self.spans))
        # The first review charges a whole period, however soon it comes.
        origin = network.reviews[0] - self._period if network.reviews else 0.0
        self._charged = list(pairwise([origin, *nodes[1:]]))
        self.weights = [self._weight(*span) for span in self._charged]
        self.discounts = [discount(network, end) for end in nodes[1:]]  # the least in each interval

    def _weight(self, start: float, end: float) -> float:
        """The discounted hours for which an interval's mean stock is charged."""
        if not self._period:
            return discounted_hours(self._network, start, end)
        if end - start < self._period - TIME_TOLERANCE:
            return 0.0
        reviews = self.faded(end - start) / self.faded(self._period)
        return self._period * discount(self._network, start + self._period) * reviews

    def faded(self, hours: float) -> float:
        """Discounted hours: at most the hours themselves, and linear in the discount factor."""
        return -math.expm1(-self._rate * hours) / self._rate if self._rate else hours

    def interval(self, hour: float) -> int:
        return bisect_left(self.nodes, hour - TIME_TOLERANCE, 1, len(self.spans)) - 1

    def point(self, hour: float, within: float | None = None) -> GridPoint:
        interval = self.interval(hour if within is None else within)
        start, end = self._charged[interval]
        passed = min(end, max(start, self._network.reviewed(hour) - self._period)) - start
        return GridPoint(interval, round(1 - self.faded(passed) / self.faded(end - start), 12))

    def moments(self, first: float, last: float, lags: Sequence[float] = ()) -> Iterator[ExtremeTime]:
        """The extreme times for a movement in this span that comes with others, `lags` hours before it."""
        if first > last + TIME_TOLERANCE:
            return
        yield ExtremeTime(first, first)
        shifts = (0.0, *lags)
        cuts = {node + shift for node in self.nodes for shift in shifts if first < node + shift < last}
        for start, end in pairwise([first, *sorted(cuts), last]):
            if not self._period:
                yield from (ExtremeTime(hour, (start + end) / 2) for hour in (start, end))
                continue
            # Reviews see the same of all times between two of these, so the first and last round suffice.
            for hour in (start, max(start, end - self._period)):
                for shift in shifts:
                    seen = min(end, self._network.reviewed(hour - shift + 2 * TIME_TOLERANCE) + shift)
                    yield ExtremeTime(seen, seen)
            yield ExtremeTime(end, end)


def grid_for(network: Network, intervals: int) -> PeriodGrid:
    horizon, period = network.horizon, network.settings.review_period
    even = [_spread(network, number / intervals) for number in range(1, intervals)]
    if period:
        reviews = [0.0, *network.reviews]
        inner = {reviews[min(len(reviews) - 1, round(hour / period))] for hour in even} | {reviews[-1]}
    else:
        preferred = _between_dues(network)
        reach = _spread(network, 0.5 / intervals)
        inner = {_snapped(hour, preferred, reach) for hour in even}
    inside = sorted(hour for hour in inner if 2 * TIME_TOLERANCE < hour < horizon - TIME_TOLERANCE)
    return PeriodGrid(network, [0.0, *inside, horizon])


def _spread(network: Network, share: float) -> float:
    """With a discount, nodes lie closer together where costs count for more."""
    rate = network.settings.discount / 2
    return (
        -math.log1p(share * math.expm1(-rate * network.horizon)) / rate if rate else share * network.horizon
    )


def _between_dues(network: Network) -> list[float]:
    """Nodes are best at deadlines, and away from other due times: the next interval could serve those."""
    dues = sorted({network.due(demand) for demand in network.demands.values()})
    deadlines = {network.last_delivery_hour(demand) for demand in network.demands.values()}
    return sorted(due if due in deadlines else (due + later) / 2 for due, later in pairwise(dues))


def _snapped(hour: float, preferred: list[float], reach: float) -> float:
    at = bisect_left(preferred, hour)
    near = [other for other in preferred[max(0, at - 1) : at + 1] if abs(other - hour) <= reach]
    return min(near, key=lambda other: abs(other - hour), default=hour)
