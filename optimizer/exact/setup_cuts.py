"""Cuts against running a fraction of a campaign all the time, which would spare nearly every setup.

A region is a part of the flow that holds all makers of a product. If no flow is in it at some tick, and none
enters it in time for a demand, then that demand is served from what the echelon held at that tick. So, for any
set of demands, each with a tick of its own up to which its deliveries count:

    deliveries <= echelon stock + receipts + sum of quantity * (flow in the region + flow entering in time)

These are the inequalities of lot sizing with start-ups.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.exact.echelons import Echelon
from optimizer.exact.flows import Changes, Place, Term, Total, hold
from optimizer.exact.grid import cycle, ticks
from optimizer.exact.model import Model, Values
from optimizer.program import Variable, summed

_CUTS_A_ROUND = 25
_LEAST_VIOLATION = 1e-3  # as a share of the largest demand


class Cut(NamedTuple):
    row: dict[Variable, float]
    at_least: float

    @classmethod
    def of(cls, terms: list[Term], at_least: float) -> "Cut":
        return cls(summed(terms), at_least)

    def slack(self, values: Values) -> float:
        return float(values[list(self.row)] @ list(self.row.values())) - self.at_least


def regions_of(model: Model, echelon: Echelon) -> list[frozenset[Place]]:
    """One for each thing that makes a start dear: a campaign, a setup, a changeover."""
    makers, facilities = echelon.book.makers, model.network.facilities
    running = frozenset(runs.place for runs in makers)
    regions = []
    if any(not runs.is_split for runs in makers):
        regions.append(running)
    if any(runs.has_links for runs in makers):
        regions.append(running | {runs.link_place for runs in makers})
    states = {
        facility.place(runs.routing)
        for runs in makers
        for name, facility in zip(runs.routing.facilities, runs.facilities, strict=True)
        if facilities[name].matrix
    }
    if states:
        kin = [r for r in model.runs.values() if any(f.place(r.routing) in states for f in r.facilities)]
        regions.append(
            frozenset(states | {place for r in (*makers, *kin) for place in (r.place, r.link_place)})
        )
    return regions


def echelon_stock(model: Model, echelon: Echelon) -> Total:
    """Scrap and losses are left in, so that it is never less than the receipts less the demands."""
    changes: Changes = defaultdict(list, {tick: list(terms) for tick, terms in echelon.yields.items()})
    for claim in echelon.claims:
        for tick, variable in claim.service.deliveries.items():
            changes[tick].append((variable, -claim.amount))
    return Total(model.program, changes, echelon.given)


def _watch(model: Model, region: frozenset[Place]) -> tuple[Total, Total]:
    """The flow that is in the region just after a tick, and all that has entered it by then."""
    inside: Changes = defaultdict(list)
    entered: Changes = defaultdict(list)
    for variable, tails, heads in model.flow.arcs:
        comes = any(node.place in region for node in tails)
        if any(node.place in region for node in heads):
            if not comes:
                entered[heads[0].tick].append((variable, 1.0))
            elif tails[0].tick < heads[0].tick:
                hold(inside, tails[0].tick, heads[0].tick, (variable, 1.0))
    return Total(model.program, inside), Total(model.program, entered)


class _Reach(NamedTuple):
    """For one claim, by the window's first tick: up to which delivery it best counts, and what that gains."""

    last: NDArray[np.intp]
    delivered: Values
    chance: Values  # that the product is made in time


class SetupCuts:
    def __init__(self, model: Model, echelon: Echelon, stock: Total, region: frozenset[Place]) -> None:
        self._echelon, self._claims = echelon, echelon.claims
        inside, entered = _watch(model, region)
        routings = [runs.routing for runs in echelon.book.makers]
        lead = min(cycle(routing, 0) + ticks(routing.flow_time) for routing in routings)
        self._firsts = firsts = list(model.grid.between(0, ticks(model.network.horizon)))
        self._stock, self._inside, self._entered = (
            np.array([total.at(first - 1) for first in firsts]) for total in (stock, inside, entered)
        )
        self._moments = [list(claim.service.deliveries) for claim in self._claims]
        self._deliveries = [np.array(list(claim.service.deliveries.values())) for claim in self._claims]
        self._offsets = [np.array([bisect_left(own, first) for first in firsts]) for own in self._moments]
        self._in_time = [
            np.array([entered.at(tick - claim.lag - lead) for tick in own])
            for claim, own in zip(self._claims, self._moments, strict=True)
        ]
        self._scale = max(claim.quantity for claim in self._claims)

    def violated_by(self, values: Values) -> Iterator[Cut]:
        reaches = [self._reach(number, values) for number in range(len(self._claims))]
        gains = np.array(
            [r.delivered - claim.quantity * r.chance for r, claim in zip(reaches, self._claims, strict=True)]
        )
        promise = np.maximum(gains, 0.0).sum(axis=0) - values[self._stock]
        is_peak = (promise >= np.roll(promise, 1)) & (promise > np.roll(promise, -1))
        peaks = [int(at) for at in np.argsort(-promise) if is_peak[at] and promise[at] > 0]
        for at in dict.fromkeys([0, *peaks[:_CUTS_A_ROUND]]):
            chosen = [(n, int(reaches[n].last[at])) for n in np.flatnonzero(gains[:, at] > 1e-7).tolist()]
            if chosen:
                cut = self._cut(at, chosen)
                if cut.slack(values) < -_LEAST_VIOLATION * self._scale:
                    yield cut

    def _reach(self, number: int, values: Values) -> _Reach:
        claim, offsets = self._claims[number], self._offsets[number]
        delivered = claim.amount * np.concatenate([[0.0], np.cumsum(values[self._deliveries[number]])])
        in_time = values[self._in_time[number]]
        score = np.round(delivered[1:] - claim.quantity * in_time, 7)
        is_record = score >= np.maximum.accumulate(score[::-1])[::-1]
        records = np.flatnonzero(is_record)
        last = records[np.minimum(np.searchsorted(records, offsets), len(records) - 1)]
        chance = values[self._inside] + np.maximum(0.0, in_time[last] - values[self._entered])
        return _Reach(last, delivered[last + 1] - delivered[offsets], chance)

    def _cut(self, at: int, chosen: list[tuple[int, int]]) -> Cut:
        """`chosen` holds each claim's number, and that of its last delivery that counts."""
        first, claims = self._firsts[at], self._claims
        received = self._echelon.given_by(max(self._moments[number][last] for number, last in chosen))
        # Stock that is there in every plan covers the most urgent claims, whether or not any is made.
        certain = received - sum(claim.quantity for claim in claims if claim.first + claim.lag < first)
        terms: list[Term] = [(int(self._stock[at]), 1.0)]
        for number, last in sorted(chosen, key=lambda c: self._moments[c[0]][c[1]] - claims[c[0]].lag):
            claim = claims[number]
            counted = self._deliveries[number][self._offsets[number][at] : last + 1]
            terms += [(variable, -claim.amount) for variable in counted.tolist()]
            needed = claim.quantity - min(claim.quantity, max(0.0, certain))
            certain -= claim.quantity
            terms.append((int(self._inside[at]), needed))
            # A total's variables are numbered in time order.
            if self._in_time[number][last] > self._entered[at]:
                terms += [(int(self._in_time[number][last]), needed), (int(self._entered[at]), -needed)]
        return Cut.of(terms, self._echelon.given_by(first - 1) - received)
