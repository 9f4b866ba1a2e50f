"""What the cuts have in common. They all work against running a fraction of a campaign all the time.

A region is a part of the flow that holds all makers of a product. If no flow is in it at some tick, and none
enters it in time, then nothing of the product is yielded from that tick to a later one.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from optimizer.mip.program import Term, Values, Variable
from optimizer.mip.time_indexed.echelons import Echelon
from optimizer.mip.time_indexed.flows import Changes, Place, RunningTotal, hold
from optimizer.mip.time_indexed.grid import Tick, cycle, ticks
from optimizer.mip.time_indexed.model import ExactModel

Variables = NDArray[np.intp]
LEAST_VIOLATION = 1e-3  # as a share of a batch or of a demand
_CUTS_A_ROUND = 25  # of one family


def sampled(total: RunningTotal, moments: Iterable[Tick]) -> Variables:
    return np.array([total.at(tick) for tick in moments], dtype=np.intp)


def peaks(violations: Values) -> list[int]:
    """The highest of those that top their neighbours, as neighbours give nearly the same cut."""
    padded = np.concatenate([[-np.inf], violations, [-np.inf]])
    is_peak = (violations >= padded[:-2]) & (violations > padded[2:]) & (violations > LEAST_VIOLATION)
    return sorted(np.flatnonzero(is_peak).tolist(), key=lambda at: -violations[at])[:_CUTS_A_ROUND]


class Region:
    """Its arrays go by the first tick of a window: one for each of the echelon's `moments`."""

    def __init__(self, model: ExactModel, echelon: Echelon, places: frozenset[Place]) -> None:
        inside: Changes = defaultdict(list)
        entering: Changes = defaultdict(list)
        for variable, tails, heads in model.flow.arcs:
            if not any(node.place in places for node in heads):
                continue
            if not any(node.place in places for node in tails):
                entering[heads[0].tick].append((variable, 1.0))
            elif tails[0].tick < heads[0].tick:
                hold(inside, tails[0].tick, heads[0].tick, (variable, 1.0))
        self._entered = RunningTotal(model.program, entering, is_count=True)
        self._lead = min(
            cycle(routing, 0, routing.smallest_batch) + ticks(routing.flow_time)
            for routing in (runs.routing for runs in echelon.material.makers)
        )
        self.inside = sampled(RunningTotal(model.program, inside), (first - 1 for first in echelon.moments))
        self.entered = sampled(self._entered, (first - 1 for first in echelon.moments))

    def in_time(self, moments: Iterable[Tick]) -> Variables:
        """All the flow that has entered early enough to yield by each of these ticks."""
        return sampled(self._entered, (tick - self._lead for tick in moments))

    def chance(self, values: Values, in_time: Values) -> Values:
        """For each window, at least 1 if anything is yielded in it."""
        return values[self.inside] + np.maximum(0.0, in_time - values[self.entered])

    def chance_terms(self, at: int, in_time: Variable, factor: float) -> list[Term]:
        terms = [(int(self.inside[at]), factor)]
        if in_time > self.entered[at]:  # a total's variables are numbered in time order
            terms += [(in_time, factor), (int(self.entered[at]), -factor)]
        return terms


def regions_of(model: ExactModel, echelon: Echelon) -> list[Region]:
    """One for each thing that makes a start dear: a campaign, a setup, a changeover."""
    makers, facilities = echelon.material.makers, model.network.facilities
    if echelon.material.release:
        return []  # it may still arrive after the flow has left
    running = frozenset(runs.place for runs in makers)
    found: list[frozenset[Place]] = []
    if any(
        runs.routing.campaign_cost or runs.routing.max_batches or runs.routing.min_batches > 1
        for runs in makers
    ):
        found.append(running)
    if any(runs.has_links for runs in makers):
        found.append(running | {runs.link_place for runs in makers})
    states = {
        facility.place(runs.routing)
        for runs in makers
        for name, facility in zip(runs.routing.facilities, runs.facilities, strict=True)
        if facilities[name].matrix
    }
    if states:
        kin = [r for r in model.runs.values() if any(f.place(r.routing) in states for f in r.facilities)]
        found.append(
            frozenset(states | {place for r in (*makers, *kin) for place in (r.place, r.link_place)})
        )
    return [Region(model, echelon, places) for places in found]
