"""The inequalities of lot sizing with start-ups.

A demand for which nothing is yielded in time is served from what the echelon held before. So, from any tick
on and for any set of demands, each with a tick of its own up to which its deliveries count:

    deliveries <= echelon stock + receipts + sum of quantity * chance of a yield in time
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from optimizer.mip.program import Program, Term, Values
from optimizer.mip.relaxation import Cut
from optimizer.mip.time_indexed.echelons import Echelon
from optimizer.mip.time_indexed.flows import Changes, RunningTotal
from optimizer.mip.time_indexed.regions import LEAST_VIOLATION, Region, Variables, peaks, sampled


class SetupCuts:
    """Separates the (l, S) inequalities of one echelon."""

    def __init__(self, program: Program, echelon: Echelon, regions: list[Region]) -> None:
        self._echelon, self._claims = echelon, echelon.claims
        self._stock = sampled(_stock(program, echelon), (first - 1 for first in echelon.moments))
        self._moments = [list(claim.service.deliveries) for claim in self._claims]
        self._deliveries = [np.array(list(claim.service.deliveries.values())) for claim in self._claims]
        self._offsets = [np.array([bisect_left(own, t) for t in echelon.moments]) for own in self._moments]
        self._in_time = {
            region: [region.in_time(tick - c.lag for tick in c.service.deliveries) for c in self._claims]
            for region in regions
        }
        self._scale = max(claim.quantity for claim in self._claims)

    def violated_by(self, values: Values) -> Iterator[Cut]:
        for region in self._in_time:
            lasts, each = zip(*(self._gain(region, n, values) for n in range(len(self._claims))), strict=True)
            gains = np.array(each)
            promise = np.maximum(gains, 0.0).sum(axis=0) - values[self._stock]
            for at in dict.fromkeys([0, *peaks(promise / self._scale)]):
                chosen = [(n, int(lasts[n][at])) for n in np.flatnonzero(gains[:, at] > 1e-7).tolist()]
                if (
                    chosen
                    and (cut := self._cut(region, at, chosen)).slack(values) < -LEAST_VIOLATION * self._scale
                ):
                    yield cut

    def _gain(self, region: Region, number: int, values: Values) -> tuple[Variables, Values]:
        """For one claim, by window: up to which delivery it best counts, and what it then adds."""
        claim, offsets = self._claims[number], self._offsets[number]
        delivered = claim.amount * np.concatenate([[0.0], np.cumsum(values[self._deliveries[number]])])
        in_time = values[self._in_time[region][number]]
        score = np.round(delivered[1:] - claim.quantity * in_time, 7)
        records = np.flatnonzero(score >= np.maximum.accumulate(score[::-1])[::-1])
        last = records[np.minimum(np.searchsorted(records, offsets), len(records) - 1)]
        chance = region.chance(values, in_time[last])
        return last, delivered[last + 1] - delivered[offsets] - claim.quantity * chance

    def _cut(self, region: Region, at: int, chosen: list[tuple[int, int]]) -> Cut:
        """`chosen` holds each claim's number, and that of its last delivery that counts."""
        first, claims = self._echelon.moments[at], self._claims
        received = self._echelon.given_by(max(self._moments[number][last] for number, last in chosen))
        # Stock that is there in every plan covers the most urgent claims, whether or not any is made.
        certain = received - sum(claim.quantity for claim in claims if claim.first + claim.lag < first)
        terms: list[Term] = [(int(self._stock[at]), 1.0)]
        for number, last in sorted(chosen, key=lambda c: self._moments[c[0]][c[1]] - claims[c[0]].lag):
            claim = claims[number]
            counted = self._deliveries[number][self._offsets[number][at] : last + 1]
            terms += [(variable, -claim.amount) for variable in counted.tolist()]
            needed = claim.quantity - min(claim.quantity, max(0.0, certain))
            terms += region.chance_terms(at, int(self._in_time[region][number][last]), needed)
            certain -= claim.quantity
        return Cut(terms, at_least=self._echelon.given_by(first - 1) - received)


def _stock(program: Program, echelon: Echelon) -> RunningTotal:
    """Scrap and losses are left in, so that it is never less than the receipts less the demands."""
    changes: Changes = defaultdict(list, {tick: list(terms) for tick, terms in echelon.yields.items()})
    for claim in echelon.claims:
        for tick, variable in claim.service.deliveries.items():
            changes[tick].append((variable, -claim.amount))
    return RunningTotal(program, changes, echelon.given)
