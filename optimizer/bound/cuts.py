"""Cuts that set stock against setups: what is delivered or kept while nothing is made was in stock before."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from optimizer.bound.service import DeliveryColumns
from optimizer.bound.states import SetupState
from optimizer.mip.program import TermList, Variable
from optimizer.mip.relaxation import Cut

# States of which one must hold whenever a product is made.
Gate = list[SetupState]
_LEAST_SHARE = 0.02  # of its largest claim; a cut that is broken by less is not worth its row


class StockPool(NamedTuple):
    """A stock, by interval, and the demands on it, each with the units that it takes for one of its own."""

    closing: list[Variable]
    arrivals: list[float]  # without a planned campaign
    deficits: dict[int, tuple[Variable, float]]  # each with its mean target
    demands: list[tuple[DeliveryColumns, float]]


class _StockUse(NamedTuple):
    """A use of stock up to an interval: `constant` plus `terms`, which is never more than `most`."""

    last: int
    terms: TermList
    constant: float
    most: float
    value: float  # in the solution at hand


def during(gate: Gate, first: int, last: int, factor: float) -> TermList:
    return [(column, factor) for state in gate for column in state.during(first, last)]


class LotSizingCuts:
    """Of one pool, in one solution."""

    def __init__(self, pool: StockPool, values: Sequence[float]) -> None:
        self._pool, self._values = pool, values
        self._sent: defaultdict[int, list[_StockUse]] = defaultdict(list)
        due_in: defaultdict[int, list[DeliveryColumns]] = defaultdict(list)
        for demand, units in pool.demands:
            for k, columns in demand.by_interval.items():
                claim = self._claim(k, [(column, units) for column in columns], 0.0, demand.quantity * units)
                if claim.value > _LEAST_SHARE * claim.most:
                    self._sent[k].append(claim)
            if demand.by_interval:
                due_in[demand.due.interval].append(demand)
        self._kept = {}
        for k, (deficit, target) in pool.deficits.items():
            on_time = [(demand.by_interval[k][0], demand.due.share) for demand in due_in[k]]
            most = target + sum(demand.quantity * demand.due.share for demand in due_in[k])
            self._kept[k] = self._claim(k, [(deficit, -1.0), *on_time], target, most)

    def _claim(self, last: int, terms: TermList, constant: float, most: float) -> _StockUse:
        value = constant + sum(self._values[column] * factor for column, factor in terms)
        return _StockUse(last, terms, constant, most, value)

    def cuts(self, gates: list[Gate]) -> Iterator[Cut]:
        """The one that is broken most for each first interval."""
        for first in range(len(self._pool.closing)):
            found = (
                (excess, claims, gate) for gate in gates for excess, claims in self._excesses(gate, first)
            )
            excess, claims, gate = max(found, key=lambda each: each[0], default=(0.0, [], []))
            if claims and excess > _LEAST_SHARE * max(claim.most for claim in claims):
                yield self._cut(gate, first, claims)

    def _excesses(self, gate: Gate, first: int) -> Iterator[tuple[float, list[_StockUse]]]:
        """Claims are met from stock, unless the gate has opened by then. The safety stock can be the last."""
        pool, values, claims = self._pool, self._values, list[_StockUse]()
        excess = -values[pool.closing[first - 1]] if first else 0.0
        for last in range(first, len(pool.closing)):
            opened = sum([values[column] for state in gate for column in state.during(first, last)])
            if opened >= 1:
                return
            excess -= pool.arrivals[last]
            if kept := self._kept.get(last):
                yield excess + kept.value - kept.most * opened, [*claims, kept]
            if sent := [claim for claim in self._sent[last] if claim.value > claim.most * opened]:
                excess += sum(claim.value - claim.most * opened for claim in sent)
                claims = claims + sent
                yield excess, claims

    def _cut(self, gate: Gate, first: int, claims: list[_StockUse]) -> Cut:
        terms: TermList = [(self._pool.closing[first - 1], -1.0)] if first else []
        for claim in claims:
            terms += claim.terms + during(gate, first, claim.last, -claim.most)
        given = sum(self._pool.arrivals[first : claims[-1].last + 1])
        return Cut(terms, given - sum(claim.constant for claim in claims))
