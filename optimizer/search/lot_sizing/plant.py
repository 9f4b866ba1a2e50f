"""A problem and a plan as plain Python objects, which are far quicker to read one at a time."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from domain.model.calendar import Calendar
from optimizer.builder.problem import EPS, MAKE, ChangeoverRow, ProblemData
from optimizer.encoding import Solution
from optimizer.jit import Rows, column

T = TypeVar("T")
Hours = NDArray[np.float64]


def _listed(rows: Rows[T]) -> list[T]:
    names = column(rows).dtype.names or ()
    return [cast(T, SimpleNamespace(**dict(zip(names, row, strict=True)))) for row in column(rows).tolist()]


def is_made(problem: ProblemData, lots: NDArray[Any]) -> NDArray[np.bool_]:
    """Which of the lots are campaigns, and not shipments or purchases."""
    return np.asarray(column(problem.routings, "kind")[lots["routing"]] == MAKE)


class PlantView:
    """The tables of a problem that a plan by periods needs, and the links between them."""

    def __init__(self, problem: ProblemData) -> None:
        self.problem = problem
        [self.params] = _listed(problem.tables["params"])
        self.routings, self.products = _listed(problem.routings), _listed(problem.products)
        self.facilities, self.demands = _listed(problem.facilities), _listed(problem.demands)
        stations, lines = _listed(problem.stations), _listed(problem.lines)
        self.families = [
            {station.facility: station.family for station in stations[r.stations_from : r.stations_to]}
            for r in self.routings
        ]
        self.lines = [lines[r.lines_from : r.lines_to] for r in self.routings]
        options = sorted(set(column(problem.options, "routing").tolist()))
        # Shipments, purchases and what passes through a vessel stay as the plan has them.
        self.is_planned = [
            routing.kind == MAKE and not any(self.products[line.product].stays for line in own)
            for routing, own in zip(self.routings, self.lines, strict=True)
        ]
        self.usable = [routing for routing in options if self.is_planned[routing]]
        self.plans_all_supply = all(
            self.is_planned[routing] or self.products[self.main_product(routing)].bought_from < math.inf
            for routing in options
        )
        self.makers: dict[int, list[int]] = defaultdict(list)
        self.users: dict[int, list[int]] = defaultdict(list)
        self.routings_on: dict[int, list[int]] = defaultdict(list)
        for routing in self.usable:
            for line in self.lines[routing]:
                (self.makers if line.amount > 0 else self.users)[line.product].append(routing)
            for facility in self.families[routing]:
                self.routings_on[facility].append(routing)
        closures = column(problem.closures)[["start", "end"]]
        ranges = [(r.closures_from, r.closures_to) for r in self.routings]
        calendars = {(first, last): Calendar(closures[first:last].tolist()) for first, last in set(ranges)}
        self.calendars = [calendars[rows] for rows in ranges]
        self._learned: list[float] = column(problem.learned).tolist()
        self._changeovers = _listed(problem.changeovers)

    def cycle(self, routing_id: int, fill: float) -> float:
        """The steady one, of a batch that is so large a share of a full one."""
        routing = self.routings[routing_id]
        return routing.cycle - routing.unit_time * routing.full_size * (1 - fill)

    def duration(self, routing_id: int, batches: int, fill: float = 1.0) -> float:
        """In working hours."""
        routing = self.routings[routing_id]
        learning = min(batches, routing.learning_to - routing.learning_from)
        first = self._learned[routing.learning_from + learning - 1] if learning > 0 else 0.0
        saved = batches * (routing.cycle - self.cycle(routing_id, fill))
        return routing.flow_time + first + (batches - learning) * routing.cycle - saved

    def end_of(self, routing: int, start: float, batches: int, fill: float = 1.0) -> float:
        return self.calendars[routing].after(start, self.duration(routing, batches, fill))

    def batches_after(self, booking: "ScheduledLot", hour: float) -> int:
        """How many of the campaign's batches end after the hour."""
        left = self.calendars[booking.routing].working_hours(hour, booking.end)
        return max(0, math.ceil((left - EPS) / self.cycle(booking.routing, booking.fill)))

    def changeover(self, facility_id: int, old: int, new: int) -> ChangeoverRow:
        facility = self.facilities[facility_id]
        return self._changeovers[facility.changeovers_from + old * facility.families + new]

    def main_product(self, routing: int) -> int:
        return min((line.product for line in self.lines[routing] if line.amount > 0), default=-1)

    def stage_of(self, routing: int) -> int:
        """Higher upstream, and the same for all that share a first facility."""
        if not self.is_planned[routing]:
            return self.main_product(routing)
        here = self.routings_on[next(iter(self.families[routing]))]
        return min(map(self.main_product, here), default=0)

    def reviewed(self, hours: Hours) -> Hours:
        """Each hour, rounded up to a review."""
        period, first = self.params.review_period, self.params.first_review
        return first + period * np.ceil((hours - first - EPS) / period) if period else hours

    def discount(self, hour: float) -> float:
        return math.exp(-self.params.discount * max(0.0, hour))

    def hours_held(self, hour: float) -> float:
        """About the discounted hours for which a unit that arrives at `hour`, and stays, is charged."""
        period, horizon, rate = self.params.review_period, self.params.horizon, self.params.discount
        if period:
            first = self.params.first_review
            hour = period * max(0, math.ceil((hour - first - EPS) / period))
            horizon = period * ((horizon - first + EPS) // period + 1)
        hour = min(max(hour, 0.0), horizon)
        return float((self.discount(hour) - self.discount(horizon)) / rate if rate else horizon - hour)


@dataclass(eq=False, slots=True)
class ScheduledLot:
    """A campaign on its facilities, or a downtime with a family (routing -1)."""

    routing: int
    start: float
    end: float
    batches: int
    family: int = 0  # of a downtime
    position: int = -1  # among the plan's lots; -1 if it may not move
    linked_before: bool = False
    linked_after: bool = False
    fill: float = 1.0  # its batches' size as a share of a full one
    hold: float = 0.0


class Incumbent:
    """A plan, with its campaigns listed by facility and by routing."""

    def __init__(self, plant: PlantView, solution: Solution) -> None:
        self.solution = solution

        def booked(rows: NDArray[Any]) -> list[ScheduledLot]:
            bookings = []
            for r, start, n, size, hold in rows[
                ["routing", "start", "batches", "batch_size", "hold"]
            ].tolist():
                fill = size / plant.routings[r].full_size if size else 1.0
                bookings.append(
                    ScheduledLot(r, start, plant.end_of(r, start, n, fill), n, fill=fill, hold=hold)
                )
            return bookings

        placed = booked(solution.lots)
        for position, booking in enumerate(placed):
            booking.position = position if plant.is_planned[booking.routing] else -1
        self.movable = [booking for booking in placed if booking.position >= 0]
        sent, demands = solution.deliveries, column(plant.problem.demands)
        left = demands["quantity"] + np.bincount(sent["demand"], sent["amount"] * sent["count"], len(demands))
        unmet = np.flatnonzero((left * demands["unmet_cost"] > solution.cost / 100) & (left > EPS)).tolist()
        self.costly_unmet = [plant.demands[d] for d in unmet if plant.makers[plant.demands[d].product]]
        self.on_facility: dict[int, list[ScheduledLot]] = defaultdict(list)
        self.of_product: dict[int, list[ScheduledLot]] = defaultdict(list)
        for booking in [*booked(column(plant.problem.pinned)), *placed]:
            for facility in (
                plant.families[booking.routing] if plant.routings[booking.routing].kind == MAKE else ()
            ):
                self.on_facility[facility].append(booking)
            for product in {line.product for line in plant.lines[booking.routing]}:
                self.of_product[product].append(booking)
        for stop in _listed(plant.problem.family_stops):
            self.on_facility[stop.facility].append(ScheduledLot(-1, stop.start, stop.end, 0, stop.family))
        following: dict[tuple[ScheduledLot, ScheduledLot], int] = defaultdict(int)
        for timeline in self.on_facility.values():
            timeline.sort(key=lambda booking: booking.start)
            for first, second in pairwise(timeline):
                if first.routing == second.routing >= 0 and plant.routings[first.routing].can_link:
                    following[first, second] += first.end >= 0
        for (first, second), facilities in following.items():
            if facilities == len(plant.families[first.routing]):
                first.linked_after = second.linked_before = True
