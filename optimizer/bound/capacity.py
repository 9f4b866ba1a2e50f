"""The hours of facilities and resources in each interval."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from domain.model.network import Network
from optimizer.bound.grid import PeriodGrid
from optimizer.bound.presolve import Presolve, full_cycle
from optimizer.bound.production import BatchColumns
from optimizer.bound.states import SetupState
from optimizer.mip.program import Program, TermList
from optimizer.mip.relaxation import Cut


class Capacity:
    """A batch takes the cycle before its yield, and a setup or changeover the hours before its campaign.

    Both may reach back over a node, so an interval can borrow up to `reach` from the one before.
    """

    def __init__(self, hours: list[float]) -> None:
        self.hours = hours
        self.reach = 0.0
        self._batches: list[tuple[BatchColumns, float]] = []
        self._by_interval: list[TermList] = [[] for _ in hours]
        self._at_any_time: TermList = []
        self._relief: list[TermList] = [[] for _ in hours]

    def run(self, batches: BatchColumns, amount: float = 1.0) -> None:
        self._batches.append((batches, amount * full_cycle(batches.routing)))

    def enter(self, state: SetupState, before: Iterable[float], later: float = 0.0) -> None:
        for k, (column, hours) in enumerate(zip(state.entered, before, strict=False)):
            if hours:
                (self._by_interval[k] if state.held else self._at_any_time).append((column, hours))
            if later:
                self._at_any_time.append((column, later))

    def allow_overtime(self, program: Program, interval: int, hours: float, price: float) -> None:
        self._relief[interval].append((program.variable(price, upper=hours), -1.0))

    def close(self, program: Program) -> None:
        for earlier, later in pairwise(self._by_interval):
            borrowed = program.variable(upper=self.reach)
            earlier.append((borrowed, 1.0))
            later.append((borrowed, -1.0))

    def _load(self, interval: int) -> TermList:
        running = [term for batches, hours in self._batches for term in batches.times(hours, interval)]
        return running + self._by_interval[interval]

    def whole_load(self) -> TermList:
        return [term for k in range(len(self.hours)) for term in self._load(k)] + self._at_any_time

    def cuts(self, values: Sequence[float], made: dict[str, list[float]]) -> Iterator[Cut]:
        """`made` holds each routing's batches by interval, which is quicker to add up than their columns."""
        total = 0.0
        for k, available in enumerate(self.hours):
            rest = sum(values[column] * hours for column, hours in self._by_interval[k] + self._relief[k])
            load = rest + sum(made[batches.routing.routing][k] * hours for batches, hours in self._batches)
            total += load
            if load > available + 1e-4:
                yield Cut(self._load(k) + self._relief[k], available)
        if (
            total + sum(values[column] * hours for column, hours in self._at_any_time)
            > sum(self.hours) + 1e-4
        ):
            yield Cut(self.whole_load() + [term for terms in self._relief for term in terms], sum(self.hours))


def facility_capacity(program: Program, presolve: Presolve, grid: PeriodGrid, facility: str) -> Capacity:
    stops = presolve.network.stops[facility]
    closed = unavailable(presolve, facility)
    regular = hours_outside(grid, closed + [(stop.start, stop.end) for stop in stops if stop.overtime_cost])
    capacity = Capacity(regular)
    if prices := [stop.overtime_cost for stop in stops if stop.overtime_cost]:
        for k, hours in enumerate(hours_outside(grid, closed)):
            price = presolve.weight("overtime") * min(prices) * grid.discounts[k]
            capacity.allow_overtime(program, k, max(0.0, hours - regular[k]), price)
    return capacity


def unavailable(presolve: Presolve, facility: str) -> list[tuple[float, float]]:
    """When no planned work is done on it, at any price."""
    network = presolve.network
    taken = [(campaign.start, campaign.end) for campaign in presolve.fixed.on_facility[facility]]
    down = [(stop.start, stop.end) for stop in network.stops[facility] if stop.blocks]
    closures = network.opening_hours((facility,)).closed
    return taken + down + [(start, end) for start, end in closures if end > 0 and start < network.horizon]


def hours_outside(grid: PeriodGrid, spans: list[tuple[float, float]]) -> list[float]:
    free, reached = [end - start for start, end in grid.spans], 0.0
    for start, end in sorted(spans):
        start, reached = max(start, reached), max(end, reached)
        for k in range(grid.interval(start), grid.interval(end) + 1) if start < end else ():
            free[k] -= max(0.0, min(end, grid.nodes[k + 1]) - max(start, grid.nodes[k]))
    return free


def resource_capacity(
    network: Network, grid: PeriodGrid, resource: str, users: Iterable[tuple[BatchColumns, float]]
) -> Capacity:
    limits = network.limits[resource]
    edges = np.unique(np.clip([*grid.nodes, *(hour for x in limits for hour in x[:2])], 0, network.horizon))
    levels = np.full(len(edges) - 1, np.inf)
    for start, end, limit in limits:
        covered = levels[np.searchsorted(edges, start) : np.searchsorted(edges, end)]
        np.minimum(covered, limit, out=covered)
    levels[np.isinf(levels)] = network.resources[resource].capacity
    capacity = Capacity(
        np.add.reduceat(levels * np.diff(edges), np.searchsorted(edges, grid.nodes[:-1])).tolist()
    )
    paused = 0.0  # a batch that stands still at a node holds nothing, so any number of them may
    for batches, amount in users:
        capacity.run(batches, amount)
        capacity.reach = max(capacity.reach, float(levels.max()) * full_cycle(batches.routing))
        paused += amount * full_cycle(batches.routing) * bool(network.calendar(batches.routing).closed)
    capacity.reach += paused
    return capacity
