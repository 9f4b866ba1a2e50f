"""The costs of having too much or too little stock: holding, deficit and scrap."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from operator import itemgetter

from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.model.sites import EffectiveStock
from domain.rules.findings import Findings, discount, discounted_hours
from domain.rules.stock import Ledger

Steps = list[tuple[float, float]]  # (hour, value from then on), in time order; 0 before the first


def charge_stock(findings: Findings, network: Network, row: EffectiveStock, ledger: Ledger) -> None:
    if row.holding_cost:
        findings.charge("holding", row.holding_cost * area_above(network, ledger.levels, 0.0))
    if row.deficit_cost:
        targets = [(0.0, row.safety_stock)] + [
            (max(0.0, hour), level) for hour, level in network.targets_at[row.product, row.site]
        ]
        lack = add_up([*changes_of(targets, 1.0), *changes_of(ledger.levels, -1.0)])
        findings.charge("deficit", row.deficit_cost * area_above(network, lack, 0.0))
    for hour, quantity in ledger.scrapped:
        if hour <= network.horizon + TIME_TOLERANCE:
            findings.charge("scrap", row.scrap_cost * quantity * discount(network, hour))


def charged_hours(network: Network, start: float, end: float) -> float:
    """The discounted hours that are charged for stock which lies from one hour until another."""
    if not (period := network.settings.review_period):
        return discounted_hours(network, start, end)
    first, last = (bisect_left(network.reviews, hour - TIME_TOLERANCE) for hour in (start, end))
    return period * sum(discount(network, review) for review in network.reviews[first:last])


def changes_of(steps: Steps, factor: float) -> Iterator[tuple[float, float]]:
    before = 0.0
    for hour, value in steps:
        yield hour, (value - before) * factor
        before = value


def add_up(changes: Steps) -> Steps:
    changes.sort(key=itemgetter(0))
    total = 0.0
    return [(hour, total := total + change) for hour, change in changes]


def area_above(network: Network, steps: Steps, floor: float) -> float:
    """The discounted hours times the height by which a step function exceeds a floor."""
    if network.settings.review_period:
        return _area_at_reviews(network, steps, floor)
    rate, area, end = network.settings.discount, 0.0, network.horizon
    for hour, value in reversed(steps):
        if (start := hour if hour > 0 else 0.0) < end:
            if value > floor:
                hours = (
                    -math.exp(-rate * start) * math.expm1(-rate * (end - start)) / rate
                    if rate
                    else end - start
                )
                area += (value - floor) * hours
            end = start
    return area


def _area_at_reviews(network: Network, steps: Steps, floor: float) -> float:
    period, area, value, at = network.settings.review_period, 0.0, 0.0, 0
    for review in network.reviews:
        while at < len(steps) and steps[at][0] <= review + TIME_TOLERANCE:
            value = steps[at][1]
            at += 1
        area += max(0.0, value - floor) * period * discount(network, review)
    return area
