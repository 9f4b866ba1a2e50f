"""One routing's campaigns as paths: setup or link, the fewest batches, more one by one, cleanup or link.

A link is a choice here, though the rules impose it. That loses nothing, as a link only ever saves.
"""

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from domain.model.network import Network
from domain.model.tables import Routing
from optimizer.mip.exact.facilities import FacilityStates, may_start
from optimizer.mip.exact.flows import Arc, FlowNetwork, FlowNode
from optimizer.mip.exact.grid import HOUR, Tick, TimeGrid, cycle, ticks
from optimizer.mip.lines import gains_by_link
from optimizer.mip.prices import cleanup_price, run_price, setup_price
from optimizer.mip.program import Variable


class BatchArc(NamedTuple):
    """A batch that runs if an arc is used."""

    variable: Variable
    begins: Tick
    yields: Tick


def splits_freely(routing: Routing, grid: TimeGrid) -> bool:
    """Whether single batches back to back do all that a campaign does, at no more cost."""
    has_own_rules = routing.max_batches or routing.first_cycles or routing.start_days
    has_own_costs = routing.flow_time or routing.campaign_cost
    return not (has_own_rules or has_own_costs or routing.min_batches > 1 or cycle(routing, 0) % grid.step)


def remembers_start(network: Network, routing: Routing) -> bool:
    """Whether a later batch's price, or its right to run, depends on when its campaign began."""
    return bool(routing.max_batches or (network.settings.discount and routing.batch_cost))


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
        self.batches: list[BatchArc] = []
        self.openings: dict[Tick, Arc] = {}  # of campaigns that are not fixed, by start
        self.extensions: dict[FlowNode, Arc] = {}  # by tail
        # (tick, arc) of all campaigns' starts and ends, and of the outer ends of their setups and cleanups.
        self.starts: list[tuple[Tick, Variable]] = []
        self.ends: list[tuple[Tick, Variable]] = []
        self.takes: list[tuple[Tick, Variable]] = []
        self.frees: list[tuple[Tick, Variable]] = []
        self.is_split = splits_freely(routing, grid)
        self.has_links = gains_by_link(network, routing)
        self._network, self._grid, self._flow = network, grid, flow
        self._flow_time = ticks(routing.flow_time)
        self._opens = ticks(max(0.0, network.frozen_until(routing.process)))

    def add_fixed(self, name: str, start: Tick, batches: int) -> None:
        cycles = list(self._cycles(start, batches))
        end = cycles[-1][1] + self._flow_time
        ended = FlowNode(self.place, ("ended", name), end)
        self.ends.append((end, self._open(cycles, ended, name).variable))
        self._leave(ended, name, latest=None)

    def add_free(self, latest: Tick) -> None:
        """Every campaign that starts on the grid and is cleaned up by `latest`."""
        routing, fewest = self.routing, self.routing.fewest_batches
        transfer = max([0.0, *(line.transfer_time for line in self._network.inputs[routing.process])])
        pending: list[tuple[Tick, int]] = []  # the end of a cycle, and the batches done by then
        ends: set[Tick] = set()
        last_start = latest - ticks(routing.duration(fewest)) + fewest  # each cycle may be rounded by a tick
        for start in self._grid.between(max(self._opens, ticks(transfer)), last_start):
            cycles = list(self._cycles(start, fewest))
            boundary, end = cycles[-1][1], cycles[-1][1] + self._flow_time
            if not (may_start(self._network, routing.start_days, start) and self._fits(start, end, latest)):
                continue
            if self.is_split or routing.max_batches == fewest:
                self.openings[start] = self._open(cycles, self._ended(end))
                self.ends.append((end, self.openings[start].variable))
                ends.add(end)
            else:
                self.openings[start] = self._open(cycles, self._running(boundary, fewest))
                heappush(pending, (boundary, fewest))
        for end in sorted(ends | self._extend(pending, latest)):
            self._leave(self._ended(end), "", latest)

    def _cycles(self, start: Tick, batches: int) -> Iterator[tuple[Tick, Tick]]:
        for done in range(batches):
            yield start, (start := start + cycle(self.routing, done))

    def _running(self, boundary: Tick, done: int) -> FlowNode:
        """Campaigns share a node once their futures are alike."""
        if not remembers_start(self._network, self.routing):
            done = min(done, len(self.routing.first_cycles))
        return FlowNode(self.place, done, boundary)

    def _ended(self, end: Tick) -> FlowNode:
        return FlowNode(self.place, ("ended", ""), end)

    def _price(self, first: Tick, until: Tick) -> float | None:
        total = 0.0
        for facility in self.facilities:
            if (overtime := facility.price(first, until)) is None:
                return None
            total += overtime
        return total

    def _fits(self, first: Tick, until: Tick, latest: Tick) -> bool:
        return until <= latest and self._price(first, until) is not None

    def _work(self, tail: FlowNode, head: FlowNode, cost: float, *, is_forced: bool = False) -> Arc:
        overtime = self._price(tail.tick, head.tick) or 0.0
        return self._flow.arc([tail], [head], cost + overtime, is_forced=is_forced)

    def _open(self, cycles: list[tuple[Tick, Tick]], head: FlowNode, fixed: str = "") -> Arc:
        routing, start = self.routing, cycles[0][0]
        ready = FlowNode(self.place, ("ready", fixed), start)
        self._enter(ready, fixed)
        cost = run_price(self._network, routing, start / HOUR, 1, len(cycles))
        arc = self._work(ready, head, cost, is_forced=bool(fixed))
        self.starts.append((start, arc.variable))
        self.batches += [BatchArc(arc.variable, begins, ends + self._flow_time) for begins, ends in cycles]
        return arc

    def _extend(self, pending: list[tuple[Tick, int]], latest: Tick) -> set[Tick]:
        """Lets each running campaign stop or go on. Returns the ticks at which one can end."""
        routing, seen = self.routing, set()
        while pending:
            boundary, done = heappop(pending)
            if (node := self._running(boundary, done)) in seen:
                continue
            seen.add(node)
            end = boundary + self._flow_time
            self.ends.append((end, self._work(node, self._ended(end), 0.0).variable))
            following = boundary + cycle(routing, done)
            if done != routing.max_batches and self._fits(boundary, following + self._flow_time, latest):
                cost = run_price(self._network, routing, boundary / HOUR - routing.elapsed(done), 0, 1)
                arc = self.extensions[node] = self._work(node, self._running(following, done + 1), cost)
                self.batches.append(BatchArc(arc.variable, boundary, following + self._flow_time))
                heappush(pending, (following, done + 1))
        return {node.tick + self._flow_time for node in seen}

    def _link(self, tick: Tick) -> FlowNode:
        return self._flow.waiting(self.link_place, tuple(f.era(tick) for f in self.facilities), tick)

    def _enter(self, ready: FlowNode, fixed: str) -> None:
        network, routing = self._network, self.routing
        begin = ready.tick - ticks(routing.setup_time)
        if (fixed or begin >= self._opens) and (overtime := self._price(begin, ready.tick)) is not None:
            cost = setup_price(network, routing, begin / HOUR)
            tails = [facility.before(routing, begin, fixed) for facility in self.facilities]
            self.takes.append((begin, self._flow.arc(tails, [ready], cost + overtime).variable))
        if self.has_links:
            self._flow.arc([self._link(ready.tick)], [ready])

    def _leave(self, ended: FlowNode, fixed: str, latest: Tick | None) -> None:
        network, routing = self._network, self.routing
        finish = ended.tick + ticks(routing.cleanup_time)
        if (latest is None or finish <= latest) and (overtime := self._price(ended.tick, finish)) is not None:
            cost = cleanup_price(network, routing, finish / HOUR)
            heads = [facility.after(routing, finish, fixed) for facility in self.facilities]
            self.frees.append((finish, self._flow.arc([ended], heads, cost + overtime).variable))
        if self.has_links and ended.tick >= 0:
            self._flow.arc([ended], [self._link(ended.tick)])
