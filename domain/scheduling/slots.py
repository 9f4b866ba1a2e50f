"""Finds the starts at which a campaign fits among the others. Material is `availability`'s concern."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from operator import attrgetter
from typing import Literal, NamedTuple

from domain.model.calendar import MINUTE, Span
from domain.model.clock import TIME_TOLERANCE
from domain.rules.campaign_rules import calendar_violations, placement_violations
from domain.rules.findings import Violation, quantity_tolerance
from domain.rules.load import amount_used
from domain.rules.placement import Placement, place
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign

LATER, EARLIER = 1, -1
_SMALLEST_STEP = 10 * TIME_TOLERANCE
_NEVER = (0.0, math.inf)


class BlockedSpan(NamedTuple):
    """A span that a run must stay clear of. `name` is a facility, a resource or an excluded routing."""

    start: float
    end: float
    cause: Literal["capacity", "downtime", "resource", "exclusion"]
    name: str


class Slots:
    """The room for one campaign, which must not be in the schedule itself.

    Campaigns for which `gives_way` holds count as absent: the caller means to move them afterwards.
    A fixed campaign may end after the horizon, and stay in a frozen zone, but not move further into one.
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
        self._calendar = campaign.calendar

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
                if stop.blocks:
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
                    # A campaign that stands still holds no resource.
                    for span in self._campaign.calendar.open_spans(start, end):
                        yield BlockedSpan(*span, "resource", resource)

    def _exclusion_blocks(self) -> Iterator[BlockedSpan]:
        for rival in self._network.excluded[self._campaign.routing.routing]:
            for other in self._schedule.of_routing[rival].values():
                if not self._gives_way(other):
                    yield BlockedSpan(other.start, other.end, "exclusion", rival)

    def _windows(self, first: float, limit: float) -> Iterator[Span]:
        """The ranges of starts at which the run alone, without setup or changeover, meets no block."""
        campaign, network = self._campaign, self._network
        first = max(0.0, first, *(line.transfer_time for line in campaign.inputs))
        if campaign.fixed:
            first = max(first, min(campaign.start, network.frozen_until(campaign.routing.process)))
        limit = min(limit, network.horizon if campaign.fixed else campaign.start_to_end_by(network.horizon))
        for start, end, _, _ in self.blocks:
            if first > limit + TIME_TOLERANCE / 2:
                return
            if start > first and (last := campaign.start_to_end_by(start)) >= first - TIME_TOLERANCE / 2:
                yield first, max(first, min(limit, last))
            first = max(first, end)
        if first <= limit + TIME_TOLERANCE / 2:
            yield first, max(first, limit)

    def _search(self, start: float, limit: float, direction: int) -> float | None:
        """Steps from one end of a window towards the other, in working hours, until nothing is in the way."""
        calendar = self._calendar
        nearest_open, advance = (
            (calendar.next_open, calendar.after)
            if direction == LATER
            else (calendar.last_open, calendar.before)
        )
        while (limit - (start := nearest_open(start))) * direction >= -TIME_TOLERANCE / 2:
            spans = list(self._obstacles(self._campaign.at(start), direction))
            if not spans:
                return start
            if _NEVER in spans:
                return None
            start = advance(start, max(_SMALLEST_STEP, *(calendar.working_hours(*span) for span in spans)))
        return None

    def _violations(self, trial: TimedCampaign, placement: Placement) -> Iterator[Violation]:
        yield from placement_violations(self._network, trial, placement)
        for violation in calendar_violations(self._network, trial, placement) if trial.fixed else ():
            if violation.rule != "horizon" or (violation.hour or 0.0) < 0:
                yield violation

    def _obstacles(self, trial: TimedCampaign, direction: int) -> Iterator[Span]:
        """For each obstacle, the span that the campaign must cross to clear it; `_NEVER` if none helps."""
        placement = self._place(trial, trial)
        for violation in self._violations(trial, placement):
            yield self._span_past(violation, trial, placement, direction)
        placed: dict[TimedCampaign, Placement] = {}
        for facility, held in placement.occupations.items():
            for side, other in zip((EARLIER, LATER), self._neighbours(facility, trial, trial), strict=True):
                if not other:
                    continue
                if other not in placed:
                    placed[other] = self._place(other, trial)
                    if self._is_harmed(other, placed[other], trial):
                        yield _NEVER
                theirs = placed[other].occupations[facility]
                overlap = (held.begin, theirs.finish) if side == EARLIER else (theirs.begin, held.finish)
                if overlap[1] - overlap[0] > TIME_TOLERANCE:
                    yield _NEVER if side == direction else overlap

    def _span_past(
        self, violation: Violation, trial: TimedCampaign, placement: Placement, direction: int
    ) -> Span:
        hour = violation.hour or 0.0
        if violation.rule == "days":
            clock = self._network.clock
            midnight = datetime.combine(clock.local(hour + TIME_TOLERANCE).date(), time())
            if direction == LATER:
                return hour, clock.hour(midnight + timedelta(days=1))
            return self._calendar.last_open(clock.hour(midnight) - MINUTE), hour
        side = EARLIER if hour <= trial.start else LATER
        if violation.rule == "size" or side == direction:
            return _NEVER
        if violation.rule == "downtime":
            held = placement.occupations[violation.facility]
            return (held.begin, hour + violation.amount) if side == EARLIER else (hour, held.finish)
        return (hour, hour + violation.amount) if side == EARLIER else (hour - violation.amount, hour)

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
