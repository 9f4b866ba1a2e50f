"""The epochs in which a product's stock is judged.

An epoch is an instant (a review, or a last hour to ship) or a span, which stands for the mean stock in it.
Costs that are convex in the stock are no higher at the mean than they truly are, and equal if nothing
happens within the span. So a coarse grid underestimates, and one with every batch in it is exact.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.findings import discount, discounted_hours
from optimizer.mip.portfolio.columns import ColumnFlow, Hours

_FEW_BATCHES = 24


@dataclass(frozen=True)
class EpochGrid:
    """Epochs in time order, each from `since` to `until`."""

    since: Hours
    until: Hours
    weight: Hours  # the discounted hours for which the epoch's stock is charged
    rate: float

    def __len__(self) -> int:
        return len(self.since)

    def first_from(self, hour: float) -> int:
        return int(np.searchsorted(self.since, hour - TIME_TOLERANCE))

    def last_until(self, hour: float) -> int:
        return int(np.searchsorted(self.until, hour + TIME_TOLERANCE)) - 1

    def spread(self, hours: Hours, amounts: Hours | float) -> Hours:
        """How much the amounts at these hours add to each epoch, beyond what the one before has."""
        whole = np.searchsorted(self.since, hours - TIME_TOLERANCE)
        before = np.maximum(0, whole - 1)
        left = np.maximum(0.0, self.until[before] - hours) * (whole > 0)
        if self.rate:
            left = -np.exp(-self.rate * hours) * np.expm1(-self.rate * left) / self.rate
        share = left / np.maximum(self.weight[before], 1e-300) * (left > TIME_TOLERANCE)
        size = len(self) + 1
        early = amounts * share
        added = np.bincount(whole, amounts - early, size) + np.bincount(before, early, size)
        return added[:-1].astype(np.float64)


def _distinct(network: Network, hours: Iterable[ArrayLike]) -> Hours:
    found: Hours = np.sort(np.concatenate([np.zeros(0), *(np.atleast_1d(group) for group in hours)]))
    found = np.maximum(0.0, found[found <= network.horizon + TIME_TOLERANCE])
    return found[np.diff(found, prepend=-1.0) > TIME_TOLERANCE]


def thinned(network: Network, hours: Iterable[ArrayLike], most: int) -> Hours:
    """At most so many of the hours, closest where they are."""
    found = _distinct(network, hours)
    return found[np.linspace(0, len(found) - 1, most).round().astype(int)] if len(found) > most else found


def busy_hours(network: Network, flows: list[ColumnFlow], most: int, delay: float = 0.0) -> Hours:
    """The hours of all batches if they are few, and else some of those of the free candidates."""
    every = _distinct(network, (flow.hours + delay for flow in flows))
    if len(every) <= _FEW_BATCHES:
        return every
    return thinned(network, (flow.hours + delay for flow in flows if not flow.column.is_forced), most)


def grid_of(network: Network, cuts: Iterable[ArrayLike], instants: Iterable[ArrayLike]) -> EpochGrid:
    """Spans between the cuts and instants; with a review period, the reviews and the instants instead."""
    period, rate = network.settings.review_period, network.settings.discount
    reviews = np.array(network.reviews)
    points = _distinct(network, [network.horizon, *instants])
    if period:
        since = _distinct(network, [0.0, points, reviews])
        weight = np.zeros(len(since))
        weight[np.searchsorted(since, reviews - TIME_TOLERANCE)] = [
            period * discount(network, hour) for hour in reviews
        ]
        return EpochGrid(since, since, weight, rate)
    bounds = _distinct(network, [0.0, points, *cuts])
    points = bounds[np.searchsorted(bounds, points + TIME_TOLERANCE) - 1]
    epochs = sorted([*pairwise(bounds), *zip(points, points, strict=True)])
    since, until = np.array(epochs).T
    return EpochGrid(since, until, np.array([discounted_hours(network, *epoch) for epoch in epochs]), rate)
