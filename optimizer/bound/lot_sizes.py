"""Cuts that set stock against setups: what is delivered or kept while nothing is made was in stock before."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from optimizer.bound.facts import Need
from optimizer.bound.linear import Cut, Terms, Values
from optimizer.bound.service import Deliveries, Service
from optimizer.bound.states import State
from optimizer.bound.stock import Stock

# States of which one must hold whenever a product is made.
Gate = list[State]
_LEAST_SHARE = 0.02  # of its largest claim; a cut that is broken by less is not worth its row


class _Claim(NamedTuple):
    """A use of stock up to an interval: `constant` plus `terms`, which is never more than `most`."""

    last: int
    terms: Terms
    constant: float
    most: float
    value: float  # in the solution at hand


def _during(gate: Gate, first: int, last: int, factor: float) -> Terms:
    return [(column, factor) for state in gate for column in state.during(first, last)]


def made_by(gate: Gate, last: int, need: Need, services: dict[str, Service]) -> Cut | None:
    """The gate has opened by an interval, or the demand that needs the product is outstanding."""
    quantity = need.quantity - sum(services[x].not_due[last] * units for x, units in need.relief.items())
    if quantity <= 1e-6 * need.quantity:
        return None
    outstanding = [(services[product].outstanding[last], -units) for product, units in need.relief.items()]
    return Cut(_during(gate, 0, last, -quantity) + outstanding, -need.quantity)


class LotSizes:
    """Of one product, in one solution."""

    def __init__(self, stock: Stock, service: Service, values: Values) -> None:
        self._stock, self._values = stock, values
        self._sent: defaultdict[int, list[_Claim]] = defaultdict(list)
        due_in: defaultdict[int, list[Deliveries]] = defaultdict(list)
        for demand in service.deliveries:
            for k, columns in demand.by_interval.items():
                claim = self._claim(k, [(column, 1.0) for column in columns], 0.0, demand.quantity)
                if claim.value > _LEAST_SHARE * demand.quantity:
                    self._sent[k].append(claim)
            if demand.by_interval:
                due_in[demand.due.interval].append(demand)
        self._kept = {}
        for k, (deficit, target) in stock.deficits.items():
            on_time = [(demand.by_interval[k][0], demand.due.share) for demand in due_in[k]]
            most = target + sum(demand.quantity * demand.due.share for demand in due_in[k])
            self._kept[k] = self._claim(k, [(deficit, -1.0), *on_time], target, most)

    def _claim(self, last: int, terms: Terms, constant: float, most: float) -> _Claim:
        value = constant + sum(self._values[column] * factor for column, factor in terms)
        return _Claim(last, terms, constant, most, value)

    def cuts(self, gates: list[Gate]) -> Iterator[Cut]:
        """The one that is broken most for each first interval."""
        for first in range(len(self._stock.closing)):
            found = (
                (excess, claims, gate) for gate in gates for excess, claims in self._excesses(gate, first)
            )
            excess, claims, gate = max(found, key=lambda each: each[0], default=(0.0, [], []))
            if claims and excess > _LEAST_SHARE * max(claim.most for claim in claims):
                yield self._cut(gate, first, claims)

    def _excesses(self, gate: Gate, first: int) -> Iterator[tuple[float, list[_Claim]]]:
        """Claims are met from stock, unless the gate has opened by then. The safety stock can be the last."""
        stock, values, claims = self._stock, self._values, list[_Claim]()
        excess = -values[stock.closing[first - 1]] if first else 0.0
        for last in range(first, len(stock.closing)):
            opened = sum([values[column] for state in gate for column in state.during(first, last)])
            if opened >= 1:
                return
            excess -= stock.arrivals[last]
            if kept := self._kept.get(last):
                yield excess + kept.value - kept.most * opened, [*claims, kept]
            if sent := [claim for claim in self._sent[last] if claim.value > claim.most * opened]:
                excess += sum(claim.value - claim.most * opened for claim in sent)
                claims = claims + sent
                yield excess, claims

    def _cut(self, gate: Gate, first: int, claims: list[_Claim]) -> Cut:
        terms: Terms = [(self._stock.closing[first - 1], -1.0)] if first else []
        for claim in claims:
            terms += claim.terms + _during(gate, first, claim.last, -claim.most)
        given = sum(self._stock.arrivals[first : claims[-1].last + 1])
        return Cut(terms, given - sum(claim.constant for claim in claims))
