"""One routing's campaigns as paths: setup or link, the fewest batches, more one by one, cleanup or link.

A link is a choice here, though the rules impose it. That loses nothing, as a link only ever saves. Where the
size is free, a second flow runs along with a campaign's path: how full its batches are.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from operator import attrgetter
from typing import NamedTuple

from domain.model.network import Network
from domain.model.plan import Campaign
from domain.model.tables import Routing
from optimizer.mip.lines import gains_by_link
from optimizer.mip.prices import cleanup_price, run_price, setup_price
from optimizer.mip.program import Term, Variable
from optimizer.mip.time_indexed.batch_sizes import SizeRange, size_ranges
from optimizer.mip.time_indexed.facilities import FacilityStates, may_start
from optimizer.mip.time_indexed.flows import Arc, FlowNetwork, FlowNode
from optimizer.mip.time_indexed.grid import HOUR, Tick, TickCalendar, TimeGrid, cycle, ticks


class BatchArc(NamedTuple):
    """A batch that runs if an arc is used."""

    variable: Variable
    size: Term
    begins: Tick
    yields: Tick


class Opening(NamedTuple):
    """A way to begin a campaign."""

    start: Tick
    batches: int
    sizes: SizeRange


def is_divisible(network: Network, routing: Routing) -> bool:
    """Whether single batches back to back do all that a campaign does, at no more cost."""
    has_own_rules = routing.max_batches or routing.first_cycles or routing.start_days
    pause_ends_link = routing.max_idle is not None and network.calendar(routing).closed
    has_own_costs = routing.flow_time or routing.campaign_cost or pause_ends_link
    return not (has_own_rules or has_own_costs or routing.min_batches > 1)


def splits_freely(network: Network, routing: Routing, grid: TimeGrid) -> bool:
    """Whether it is divisible, and each batch of a campaign on the grid starts on the grid too."""
    ends = [routing.batch_size, routing.smallest_batch or routing.batch_size]
    resumes_off_grid = network.calendar(routing).closed and grid.unit % grid.step
    ends_off_grid = any(cycle(routing, 0, size) % grid.step for size in ends)
    return is_divisible(network, routing) and not (resumes_off_grid or ends_off_grid)


def remembers_start(network: Network, routing: Routing) -> bool:
    """Whether a later batch's price, or its right to run, depends on when its campaign began."""
    return bool(
        routing.max_batches or (network.settings.discount and (routing.batch_cost or routing.unit_cost))
    )


class CampaignArcs:
    """The arcs of one routing, indexed for the rows that need them."""

    def __init__(
        self,
        network: Network,
        grid: TimeGrid,
        flow: FlowNetwork,
        routing: Routing,
        facilities: Sequence[FacilityStates],
    ) -> None:
        self.routing, self.facilities = routing, facilities
        self.place, self.link_place = ("run", routing.routing), ("link", routing.routing)
        self.calendar = TickCalendar(network.calendar(routing))
        self.batches: list[BatchArc] = []
        self.openings: dict[Opening, Arc] = {}  # of campaigns that are not fixed
        self.extensions: dict[FlowNode, Arc] = {}  # by tail
        self.sizes: dict[Variable, Term] = {}  # of the batches of each arc
        # (tick, arc) of all campaigns' starts and ends, and of the outer ends of their setups and cleanups.
        self.starts: list[tuple[Tick, Variable]] = []
        self.ends: list[tuple[Tick, Variable]] = []
        self.takes: list[tuple[Tick, Variable]] = []
        self.frees: list[tuple[Tick, Variable]] = []
        self.is_split = splits_freely(network, routing, grid)
        self.has_links = gains_by_link(network, routing)
        self._network, self._grid, self._flow = network, grid, flow
        self._flow_time = ticks(routing.flow_time)
        self._opens = ticks(max(0.0, network.frozen_until(routing.process)))
        valid_from, valid_until = network.validity(routing)
        transfers = (line.transfer_time for line in network.inputs[routing.process])
        release = max([0.0, *(line.release_time for line in network.outputs[routing.process])])
        self._first_start = max(self._opens, ticks(max([0.0, valid_from, *transfers])))
        self._last_end = ticks(min(valid_until, network.horizon - release))
        self._readies: dict[FlowNode, None] = {}
        self._endings: dict[FlowNode, None] = {}
        self._fill_balances: defaultdict[FlowNode, list[Term]] = defaultdict(list)

    def add_fixed(self, campaign: Campaign) -> None:
        name, size = campaign.campaign, campaign.batch_size or self.routing.batch_size
        opening = Opening(ticks(campaign.start_hour), campaign.batches, SizeRange(size, size))
        ended = self._ended(self._end_of(opening), name)
        self.ends.append((ended.tick, self._open(opening, ended, name, is_forced=True).variable))
        self._leave(ended, name, latest=None)

    def add_whole(self, opening: Opening, latest: Tick, *, is_forced: bool = False) -> None:
        """A campaign that cannot go on. It is left out if it does not fit."""
        if opening not in self.openings and self._may_open(opening, latest):
            ended = self._ended(self._end_of(opening))
            arc = self.openings[opening] = self._open(opening, ended, is_forced=is_forced)
            self.ends.append((ended.tick, arc.variable))
            self._leave(ended, "", latest)

    def add_free(self, latest: Tick) -> None:
        """Every campaign that starts on the grid and is cleaned up by `latest`."""
        routing, fewest = self.routing, self.routing.fewest_batches
        for sizes in size_ranges(routing, self._grid):
            pending: list[tuple[Tick, int, Tick]] = []  # a cycle's end, the batches done by then, the start
            # Each cycle may be rounded by a tick.
            last_start = latest - ticks(routing.duration(fewest, sizes.most)) + fewest
            for start in self._grid.between(self._first_start, last_start):
                opening = Opening(start, fewest, sizes)
                if self.is_split or routing.max_batches == fewest:
                    self.add_whole(opening, latest)
                elif self._may_open(opening, latest):
                    boundary = list(self._cycles(opening))[-1][1]
                    self.openings[opening] = self._open(opening, self._running(boundary, fewest, sizes))
                    heappush(pending, (boundary, fewest, start))
            self._extend(pending, sizes, latest)

    def close(self) -> None:
        """Call it once all campaigns are added."""
        for node, terms in self._fill_balances.items():
            if node not in self._readies and node not in self._endings:
                self._flow.program.equate(terms)
        if self.has_links and self.routing.max_idle is not None:
            self._link_within(ticks(self.routing.max_idle))

    def _cycles(self, opening: Opening) -> Iterator[tuple[Tick, Tick]]:
        start = opening.start
        for done in range(opening.batches):
            yield start, (start := self.calendar.after(start, cycle(self.routing, done, opening.sizes.most)))

    def _yield_after(self, boundary: Tick) -> Tick:
        return self.calendar.after(boundary, self._flow_time)

    def _end_of(self, opening: Opening) -> Tick:
        return self._yield_after(list(self._cycles(opening))[-1][1])

    def _running(self, boundary: Tick, done: int, sizes: SizeRange) -> FlowNode:
        """Campaigns share a node once their futures are alike."""
        if not remembers_start(self._network, self.routing):
            done = min(done, len(self.routing.first_cycles))
        return FlowNode(self.place, (done, sizes), boundary)

    def _ended(self, end: Tick, fixed: str = "") -> FlowNode:
        return FlowNode(self.place, ("ended", fixed), end)

    def _price(self, first: Tick, until: Tick) -> float | None:
        total = 0.0
        for facility in self.facilities:
            if (overtime := facility.price(first, until, self.calendar)) is None:
                return None
            total += overtime
        return total

    def _fits(self, first: Tick, until: Tick, latest: Tick) -> bool:
        return until <= min(latest, self._last_end) and self._price(first, until) is not None

    def _may_open(self, opening: Opening, latest: Tick) -> bool:
        start = opening.start
        return (
            self._first_start <= start == self.calendar.next_open(start)
            and may_start(self._network, self.routing.start_days, start)
            and self._fits(start, self._end_of(opening), latest)
        )

    def _work(
        self, tail: FlowNode, head: FlowNode, sizes: SizeRange, cost: float, *, is_forced: bool = False
    ) -> Arc:
        program, overtime = self._flow.program, self._price(tail.tick, head.tick) or 0.0
        arc = self._flow.arc([tail], [head], cost + overtime, is_forced=is_forced)
        fill = arc.variable
        if sizes.least < sizes.most:
            fill = program.variable(upper=1.0)
            program.require([(fill, 1.0), (arc.variable, -1.0)], at_most=0.0)
            if sizes.least:
                program.require([(fill, sizes.most), (arc.variable, -sizes.least)], at_least=0.0)
            self._fill_balances[tail].append((fill, -1.0))
            self._fill_balances[head].append((fill, 1.0))
        self.sizes[arc.variable] = fill, sizes.most
        return arc

    def _run(self, arc: Arc, begins: Tick, boundary: Tick, start: Tick) -> None:
        """One batch of an arc, in a campaign with this start."""
        network, routing, hour = self._network, self.routing, start / HOUR
        fill, most = size = self.sizes[arc.variable]
        costs, empty = self._flow.program.costs, run_price(network, routing, hour, 0, 1, 0.0)
        costs[arc.variable] += empty
        costs[fill] += run_price(network, routing, hour, 0, 1, most) - empty
        self.batches.append(
            BatchArc(arc.variable, size, self.calendar.next_open(begins), self._yield_after(boundary))
        )

    def _open(self, opening: Opening, head: FlowNode, fixed: str = "", *, is_forced: bool = False) -> Arc:
        start = opening.start
        ready = FlowNode(self.place, ("ready", fixed), start)
        self._enter(ready, fixed)
        cost = run_price(self._network, self.routing, start / HOUR, 1, 0)
        arc = self._work(ready, head, opening.sizes, cost, is_forced=is_forced)
        self.starts.append((start, arc.variable))
        for begins, boundary in self._cycles(opening):
            self._run(arc, begins, boundary, start)
        return arc

    def _extend(self, pending: list[tuple[Tick, int, Tick]], sizes: SizeRange, latest: Tick) -> None:
        """Lets each running campaign stop or go on."""
        routing, seen = self.routing, set()
        while pending:
            boundary, done, start = heappop(pending)
            if (node := self._running(boundary, done, sizes)) in seen:
                continue
            seen.add(node)
            ended = self._ended(self._yield_after(boundary))
            self.ends.append((ended.tick, self._work(node, ended, sizes, 0.0).variable))
            self._leave(ended, "", latest)
            following = self.calendar.after(boundary, cycle(routing, done, sizes.most))
            if done != routing.max_batches and self._fits(boundary, self._yield_after(following), latest):
                head = self._running(following, done + 1, sizes)
                self.extensions[node] = self._work(node, head, sizes, 0.0)
                self._run(self.extensions[node], boundary, following, start)
                heappush(pending, (following, done + 1, start))

    def _eras(self, tick: Tick) -> tuple[int, ...]:
        return tuple(facility.era(tick) for facility in self.facilities)

    def _link(self, tick: Tick) -> FlowNode:
        return self._flow.waiting(self.link_place, self._eras(tick), tick)

    def _link_within(self, idle: Tick) -> None:
        by_tick = attrgetter("tick")
        readies = sorted(self._readies, key=by_tick)
        for ended in self._endings:
            first = bisect_left(readies, ended.tick, key=by_tick)
            for ready in readies[first : bisect_right(readies, ended.tick + idle, key=by_tick)]:
                if ended.tick >= 0 and self._eras(ended.tick) == self._eras(ready.tick):
                    self._flow.arc([ended], [ready])

    def _enter(self, ready: FlowNode, fixed: str) -> None:
        if ready in self._readies:
            return
        network, routing, self._readies[ready] = self._network, self.routing, None
        begin = self.calendar.before(ready.tick, ticks(routing.setup_time))
        if (fixed or begin >= self._opens) and (overtime := self._price(begin, ready.tick)) is not None:
            cost = setup_price(network, routing, begin / HOUR)
            tails = [facility.before(routing, self.calendar, begin, fixed) for facility in self.facilities]
            self.takes.append((begin, self._flow.arc(tails, [ready], cost + overtime).variable))
        if self.has_links and routing.max_idle is None:
            self._flow.arc([self._link(ready.tick)], [ready])

    def _leave(self, ended: FlowNode, fixed: str, latest: Tick | None) -> None:
        if ended in self._endings:
            return
        network, routing, self._endings[ended] = self._network, self.routing, None
        finish = self.calendar.after(ended.tick, ticks(routing.cleanup_time))
        if (latest is None or finish <= latest) and (overtime := self._price(ended.tick, finish)) is not None:
            cost = cleanup_price(network, routing, finish / HOUR)
            heads = [facility.after(routing, self.calendar, finish, fixed) for facility in self.facilities]
            self.frees.append((finish, self._flow.arc([ended], heads, cost + overtime).variable))
        if self.has_links and routing.max_idle is None and ended.tick >= 0:
            self._flow.arc([ended], [self._link(ended.tick)])
