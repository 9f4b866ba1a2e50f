"""The hours of facilities and resources in each interval."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from domain.model.network import Network
from optimizer.bound.facts import Facts
from optimizer.bound.grid import Grid
from optimizer.bound.linear import Cut, Terms, Values
from optimizer.bound.production import Batches
from optimizer.bound.states import State
from optimizer.mip.program import Program


class Capacity:
    """A batch takes the cycle before its yield, and a setup or changeover the hours before its campaign.

    Both may reach back over a node, so an interval can borrow up to `reach` from the one before.
    """

    def __init__(self, hours: list[float]) -> None:
        self.hours = hours
        self.reach = 0.0
        self._batches: list[tuple[Batches, float]] = []
        self._by_interval: list[Terms] = [[] for _ in hours]
        self._at_any_time: Terms = []
        self._relief: list[Terms] = [[] for _ in hours]

    def run(self, batches: Batches, amount: float = 1.0) -> None:
        self._batches.append((batches, amount * batches.routing.shortest_cycle))

    def enter(self, state: State, before: Iterable[float], later: float = 0.0) -> None:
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

    def _load(self, interval: int) -> Terms:
        running = [term for batches, hours in self._batches for term in batches.times(hours, interval)]
        return running + self._by_interval[interval]

    def whole_load(self) -> Terms:
        return [term for k in range(len(self.hours)) for term in self._load(k)] + self._at_any_time

    def cuts(self, values: Values, made: dict[str, list[float]]) -> Iterator[Cut]:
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


def facility_capacity(program: Program, facts: Facts, grid: Grid, facility: str) -> Capacity:
    stops = facts.network.stops[facility]
    taken = [(campaign.start, campaign.end) for campaign in facts.fixed.on_facility[facility]]
    closed = taken + [(stop.start, stop.end) for stop in stops if not stop.overtime_cost]
    regular = _hours_outside(grid, taken + [(stop.start, stop.end) for stop in stops])
    capacity = Capacity(regular)
    if prices := [stop.overtime_cost for stop in stops if stop.overtime_cost]:
        for k, hours in enumerate(_hours_outside(grid, closed)):
            price = facts.weight("overtime") * min(prices) * grid.discounts[k]
            capacity.allow_overtime(program, k, max(0.0, hours - regular[k]), price)
    return capacity


def _hours_outside(grid: Grid, spans: list[tuple[float, float]]) -> list[float]:
    free, reached = [end - start for start, end in grid.spans], 0.0
    for start, end in sorted(spans):
        start, reached = max(start, reached), max(end, reached)
        for k in range(grid.interval(start), grid.interval(end) + 1) if start < end else ():
            free[k] -= max(0.0, min(end, grid.nodes[k + 1]) - max(start, grid.nodes[k]))
    return free


def resource_capacity(
    network: Network, grid: Grid, resource: str, users: Iterable[tuple[Batches, float]]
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
    for batches, amount in users:
        capacity.run(batches, amount)
        capacity.reach = max(capacity.reach, float(levels.max()) * batches.routing.shortest_cycle)
    return capacity
