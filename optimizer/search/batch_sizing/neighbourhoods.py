"""Choosing the campaigns among which a program picks: the plan's own, and new ones in a window."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from random import Random
from statistics import median
from typing import NamedTuple

from domain.model.calendar import Span
from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import Routing
from domain.rules.timing import TimedCampaign
from optimizer.mip.time_indexed.batch_sizes import SizeRange, is_timed_by_size
from optimizer.mip.time_indexed.grid import HOUR, Tick, TimeGrid, cycle, shared_unit, ticks
from optimizer.mip.time_indexed.runs import Opening, is_divisible

_STEPS_A_CYCLE = 24  # the most, where the network's times share only a fine unit
_SIZES = 4  # that are tried, where time depends on size
_SHIFTING_SHARE = 0.4
_SHORTEST_WINDOW = 3  # cycles
_MOST_DROPPABLE = 80  # in a plan of so few campaigns, also those outside the window may go

Openings = defaultdict[str, dict[Opening, bool]]  # by routing, each with whether it must run


class Neighbourhood(NamedTuple):
    """The openings of a program, and those of them that the plan uses."""

    openings: Openings
    used: list[tuple[str, Opening]]
    is_whole: bool  # whether it holds every start on the grid


class Neighbourhoods:
    """Draws them for one network. `starts` has the first and last start of each routing that may be used."""

    def __init__(self, network: Network, starts: Mapping[str, Span]) -> None:
        self._network, self._starts = network, starts
        self._routings = [network.routings[name] for name in starts]
        self._cycle = int(median(cycle(routing, 0) for routing in self._routings))
        unit = shared_unit(network)
        self._step = unit * math.ceil(self._cycle / _STEPS_A_CYCLE / unit)
        # Deliveries need no times but those of arrivals and due dates.
        self.grid = TimeGrid(max(1, ticks(network.horizon)), unit)

    @property
    def whole_size(self) -> float:
        """About how many openings the whole grid has."""
        return ticks(self._network.horizon) / self._step * sum(map(self._choices, self._routings))

    def _choices(self, routing: Routing) -> int:
        lengths = 1 if is_divisible(self._network, routing) or routing.max_batches == 1 else 3
        return lengths * (_SIZES if is_timed_by_size(routing) else 1)

    def draw(self, campaigns: Sequence[Campaign], size: float, rng: Random) -> Neighbourhood:
        """One with about `size` new openings: a short window on all facilities, or a long one on a few."""
        horizon, shrinks = ticks(self._network.horizon), rng.random() < 0.5
        pieces = [piece for campaign in campaigns for piece in self._pieces(campaign, shrinks=shrinks)]
        is_whole = self.whole_size <= size
        if pieces and not is_whole and rng.random() < _SHIFTING_SHARE:
            return self._shifted(pieces, size, rng, shrinks=shrinks)
        step = self._step * (1 if is_whole else rng.randint(1, max(1, self._cycle // self._step // 3)))
        routings = self._routings if is_whole else self._some_routings(size * step / self._cycle, rng)
        length = horizon if is_whole else min(horizon, int(size * step / sum(map(self._choices, routings))))
        first = min(horizon - length, max(0, rng.randint(-length // 2, horizon - length // 2)))
        # The grid passes through a start of the plan, so that new campaigns fit to those that stay.
        anchor = rng.choice(pieces)[1].start if pieces and not is_whole else 0
        starts = range(first + (anchor - first) % step, first + length, step)
        openings: Openings = defaultdict(dict)
        for routing in routings:
            lengths = self._lengths(
                routing, [own.batches for name, own in pieces if name == routing.routing], rng
            )
            openings[routing.routing] = {
                Opening(start, batches, sizes): False
                for start in starts
                if self._may_start(routing.routing, start)
                for batches in lengths
                for sizes in _sizes(routing, shrinks=shrinks and batches == 1)
            }
        for name, opening in pieces:
            is_near = first - self._cycle <= opening.start <= first + length
            openings[name][opening] = not is_near and len(pieces) > _MOST_DROPPABLE
        return Neighbourhood(openings, pieces, is_whole)

    def _may_start(self, routing: str, start: Tick) -> bool:
        earliest, latest = self._starts.get(routing, (math.inf, math.inf))
        return earliest <= start / HOUR <= latest

    def _shifted(
        self, pieces: list[tuple[str, Opening]], size: float, rng: Random, *, shrinks: bool
    ) -> Neighbourhood:
        """Campaigns may start sooner or later by the same few amounts, which makes room for some new ones."""
        reach = max(1, self._cycle // self._step)
        signs = rng.choice(((-1, 1), (-1, -1), (-1, -1, 1)))
        shifts = {math.ceil(reach ** rng.uniform(-0.2, 1)) * self._step * sign for sign in signs}
        centre = rng.choice(pieces)[1].start
        near = sorted(pieces, key=lambda piece: abs(piece[1].start - centre))[: int(size / len(shifts))]
        openings: Openings = defaultdict(dict)
        for name, opening in pieces:
            openings[name][opening] = len(pieces) > _MOST_DROPPABLE
        for name, opening in near:
            starts = [start for shift in shifts if self._may_start(name, start := opening.start + shift)]
            openings[name] |= {opening._replace(start=start): False for start in (opening.start, *starts)}
        for _ in range(int(size / 2)):
            # A new campaign starts as another starts or ends, or ends as another starts.
            (name, other), routing = rng.choice(near), rng.choice(self._routings)
            lengths = self._lengths(routing, [], rng)
            sizes = rng.choice(_sizes(routing, shrinks=shrinks and lengths == [1]))
            batches, before = rng.choice(lengths), self._network.routings[name]
            lag = rng.choice(
                (
                    0.0,
                    before.duration(other.batches, other.sizes.most),
                    -routing.duration(batches, sizes.most),
                )
            )
            start = other.start + ticks(lag) + rng.choice((0, *shifts))
            if self._may_start(routing.routing, start):
                openings[routing.routing].setdefault(Opening(start, batches, sizes), False)
        return Neighbourhood(openings, pieces, is_whole=False)

    def _pieces(self, campaign: Campaign, *, shrinks: bool) -> Iterator[tuple[str, Opening]]:
        """The campaign, or else each of its batches with a size of its own."""
        timed = TimedCampaign(self._network, campaign)
        routing, starts, batches = timed.routing, [timed.start], timed.batches
        if is_divisible(self._network, routing):
            starts, batches = timed.batch_starts, 1
        sizes = SizeRange(routing.smallest_batch, routing.batch_size)
        if is_timed_by_size(routing):
            sizes = SizeRange(sizes.least if shrinks and batches == 1 else timed.batch_size, timed.batch_size)
        return ((routing.routing, Opening(ticks(start), batches, sizes)) for start in starts)

    def _some_routings(self, most: float, rng: Random) -> list[Routing]:
        """Those of facilities that pass material to each other. A cycle's time may hold `most` openings."""
        network, wanted = self._network, most / _SHORTEST_WINDOW * min(1.0, rng.uniform(0.1, 2.0))
        left, chosen, products = rng.sample(self._routings, len(self._routings)), list[Routing](), set[str]()

        def products_of(routing: Routing) -> set[str]:
            return {x.product for x in (*network.inputs[routing.process], *network.outputs[routing.process])}

        while left and (not chosen or sum(map(self._choices, chosen)) < wanted):
            facility = next((r for r in left if products & products_of(r)), left[0]).facilities[0]
            chosen += [routing for routing in left if facility in routing.facilities]
            left = [routing for routing in left if facility not in routing.facilities]
            products.update(*map(products_of, chosen))
        return chosen

    def _lengths(self, routing: Routing, planned: list[int], rng: Random) -> list[int]:
        """The numbers of batches of new campaigns: the fewest, and two near one of the plan's."""
        fewest = routing.fewest_batches
        if is_divisible(self._network, routing):
            return [fewest]
        near = rng.choice(planned or [fewest + 1])
        lengths = {fewest, near, near + rng.choice((-1, 1, 1))}
        return sorted(n for n in lengths if fewest <= n <= (routing.max_batches or n))


def _sizes(routing: Routing, *, shrinks: bool) -> list[SizeRange]:
    """A batch that `shrinks` below the size that it is timed for ends early, which storage may not allow."""
    least, most = routing.smallest_batch, routing.batch_size
    if not is_timed_by_size(routing):
        return [SizeRange(least, most)]
    steps = [*(least + (most - least) * step / _SIZES for step in range(_SIZES)), most]
    return [SizeRange(lower if shrinks else upper, upper) for lower, upper in pairwise(steps)]
