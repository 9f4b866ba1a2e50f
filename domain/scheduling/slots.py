"""Finds the starts at which a campaign fits among the others. Material is `availability`'s concern."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from operator import attrgetter
from typing import Literal, NamedTuple

from domain.model.clock import TIME_TOLERANCE
from domain.rules.campaign_rules import placement_violations
from domain.rules.findings import Violation, quantity_tolerance
from domain.rules.load import amount_used
from domain.rules.placement import Placement, place
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign

LATER, EARLIER = 1, -1
_SMALLEST_STEP = 10 * TIME_TOLERANCE
_LAST_MINUTE = 1 / 60  # a start on the day before is sought at 23:59


class BlockedSpan(NamedTuple):
    """A span that a run must stay clear of. `name` is a facility, a resource or an excluded routing."""

    start: float
    end: float
    cause: Literal["capacity", "downtime", "resource", "exclusion"]
    name: str


class Slots:
    """The room for one campaign, which must not be in the schedule itself.

    Campaigns for which `gives_way` holds count as absent: the caller means to move them afterwards.
    """

    def __init__(
        self,
        schedule: Schedule,
        campaign: TimedCampaign,
        gives_way: Callable[[TimedCampaign], bool] = lambda _: False,
    ) -> None:
        self._schedule, self._network, self._campaign = schedule, schedule.network, campaign
        self._gives_way = gives_way
        self._queues = {
            facility: [other for other in schedule.on_facility[facility] if not gives_way(other)]
            for facility in campaign.routing.facilities
        }
        self.blocks = sorted([*self._facility_blocks(), *self._resource_blocks(), *self._exclusion_blocks()])
        self._length = campaign.end - campaign.start

    def earliest(self, not_before: float, not_after: float = math.inf) -> float | None:
        for first, last in self._windows(not_before, not_after):
            if (start := self._search(first, last, LATER)) is not None:
                return start
        return None

    def latest(self, not_after: float, not_before: float = 0.0) -> float | None:
        for first, last in reversed(list(self._windows(not_before, not_after))):
            if (start := self._search(last, first, EARLIER)) is not None:
                return start
        return None

    def _facility_blocks(self) -> Iterator[BlockedSpan]:
        for facility, queue in self._queues.items():
            yield from (BlockedSpan(other.start, other.end, "capacity", facility) for other in queue)
            for stop in self._network.stops[facility]:
                if not stop.overtime_cost:
                    yield BlockedSpan(stop.start, stop.end, "downtime", facility)

    def _resource_blocks(self) -> Iterator[BlockedSpan]:
        network, routing = self._network, self._campaign.routing.routing
        for resource in dict.fromkeys(use.resource for use in network.resource_use[routing] if use.amount):
            needed = amount_used(network, routing, resource)
            absent = {c.name for c in self._schedule.of_resource[resource].values() if self._gives_way(c)}
            for start, end, held, used, capacity in self._schedule.load(resource):
                if used + needed <= capacity:
                    continue
                staying = sum([held[name] for name in held if name not in absent]) if absent else used
                if staying + needed > capacity + quantity_tolerance(capacity):
                    yield BlockedSpan(start, end, "resource", resource)

    def _exclusion_blocks(self) -> Iterator[BlockedSpan]:
        for rival in self._network.excluded[self._campaign.routing.routing]:
            for other in self._schedule.of_routing[rival].values():
                if not self._gives_way(other):
                    yield BlockedSpan(other.start, other.end, "exclusion", rival)

    def _windows(self, first: float, limit: float) -> Iterator[tuple[float, float]]:
        """The ranges of starts at which the run alone, without setup or changeover, meets no block."""
        first, limit = max(0.0, first), min(limit, self._network.horizon - self._length)
        for start, end, _, _ in (*self.blocks, BlockedSpan(math.inf, math.inf, "capacity", "")):
            if first > limit + TIME_TOLERANCE / 2:
                return
            if start - self._length >= first - TIME_TOLERANCE / 2:
                yield first, max(first, min(limit, start - self._length))
            first = max(first, end)

    def _search(self, start: float, limit: float, direction: int) -> float | None:
        while (limit - start) * direction >= -TIME_TOLERANCE / 2:
            step = max(self._steps(self._campaign.at(start), direction), default=None)
            if step is None:
                return start
            start += direction * max(step, _SMALLEST_STEP)
        return None

    def _steps(self, trial: TimedCampaign, direction: int) -> Iterator[float]:
        """How far the start must move to clear each obstacle; infinite if moving only makes it worse."""
        placement = self._place(trial, trial)
        for violation in placement_violations(self._network, trial, placement):
            yield self._step_past(violation, trial, placement, direction)
        placed: dict[TimedCampaign, Placement] = {}
        for facility, held in placement.occupations.items():
            for side, other in zip((EARLIER, LATER), self._neighbours(facility, trial, trial), strict=True):
                if not other:
                    continue
                if other not in placed:
                    placed[other] = self._place(other, trial)
                    if self._is_harmed(other, placed[other], trial):
                        yield math.inf
                theirs = placed[other].occupations[facility]
                overlap = theirs.finish - held.begin if side == EARLIER else held.finish - theirs.begin
                if overlap > TIME_TOLERANCE:
                    yield math.inf if side == direction else overlap

    def _step_past(
        self, violation: Violation, trial: TimedCampaign, placement: Placement, direction: int
    ) -> float:
        hour = violation.hour or 0.0
        if violation.rule == "days":
            clock = self._network.clock
            midnight = datetime.combine(clock.local(hour + TIME_TOLERANCE).date(), time())
            if direction == LATER:
                return clock.hour(midnight + timedelta(days=1)) - hour
            return hour - clock.hour(midnight) + _LAST_MINUTE
        side = EARLIER if hour < trial.start else LATER
        if violation.rule == "size" or side == direction:
            return math.inf
        if violation.rule == "downtime":
            held = placement.occupations[violation.facility]
            return hour + violation.amount - held.begin if side == EARLIER else held.finish - hour
        return violation.amount

    def _neighbours(
        self, facility: str, campaign: TimedCampaign, trial: TimedCampaign
    ) -> tuple[TimedCampaign | None, TimedCampaign | None]:
        """As they would be with the trial campaign in the schedule."""
        if facility not in self._queues:
            return self._schedule.neighbours(facility, campaign)
        queue, order = self._queues[facility], attrgetter("order")
        at = bisect_left(queue, campaign.order, key=order)
        near = [*queue[max(0, at - 1) : at + 2], trial]
        return (
            max((other for other in near if other.order < campaign.order), key=order, default=None),
            min((other for other in near if other.order > campaign.order), key=order, default=None),
        )

    def _place(self, campaign: TimedCampaign, trial: TimedCampaign) -> Placement:
        return place(self._network, campaign, lambda at, asked: self._neighbours(at, asked, trial))

    def _is_harmed(self, other: TimedCampaign, placement: Placement, trial: TimedCampaign) -> bool:
        """Whether a neighbour breaks a rule through the setup or changeover that the trial gives it."""
        before = self._schedule.placement(other.name)
        if placement == before:
            return False
        faults = [len(list(placement_violations(self._network, other, p))) for p in (before, placement)]
        if faults[1] > faults[0]:
            return True
        for facility, held in placement.occupations.items():
            earlier, later = self._neighbours(facility, other, trial)
            was = before.occupations[facility]
            if held.begin < was.begin and earlier and earlier is not trial:
                finish = self._place(earlier, trial).occupations[facility].finish
                if finish > held.begin + TIME_TOLERANCE:
                    return True
            if held.finish > was.finish and later and later is not trial:
                begin = self._place(later, trial).occupations[facility].begin
                if begin < held.finish - TIME_TOLERANCE:
                    return True
        return False
