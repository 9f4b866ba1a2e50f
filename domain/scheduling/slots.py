"""Finds the starts at which a campaign fits among the others. Material is `availability`'s concern."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import pairwise
from operator import attrgetter
from typing import Literal, NamedTuple

from domain.model.calendar import MINUTE, Span
from domain.model.clock import TIME_TOLERANCE
from domain.model.network import Network
from domain.rules.campaign_rules import calendar_violations, placement_violations
from domain.rules.findings import Violation, quantity_tolerance
from domain.rules.load import amount_used
from domain.rules.placement import Placement, place
from domain.rules.schedule import Schedule
from domain.rules.timing import TimedCampaign
from domain.scheduling.crews import crew_clashes, crews_of
from domain.scheduling.timetables import day_around
from domain.scheduling.vessels import HeldCampaign

LATER, EARLIER = 1, -1
_SMALLEST_STEP = 10 * TIME_TOLERANCE
_NEVER = (0.0, math.inf)


class BlockedSpan(NamedTuple):
    """A span that a run must stay clear of. `name` is a facility, a resource or an excluded routing."""

    start: float
    end: float
    cause: Literal["capacity", "downtime", "shift", "resource", "exclusion"]
    name: str


def closed_blocks(network: Network, facility: str) -> Iterator[BlockedSpan]:
    """A facility's closed time within the planning period, by shift, holiday or a downtime that pauses."""
    pauses = {stop[:2] for stop in network.stops[facility] if stop.pauses}
    is_on_shifts = facility in network.calendar_names
    for start, end in network.opening_hours((facility,)).closed:
        if end > 0 and start < network.horizon:
            is_shift = is_on_shifts and not any(start <= begins < end for begins, _ in pauses)
            yield BlockedSpan(start, end, "shift" if is_shift else "downtime", facility)


def _is_within(placement: Placement, other: Placement) -> bool:
    return placement.begin >= other.begin and placement.finish <= other.finish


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
        self._least_hold = campaign.least_hold if isinstance(campaign, HeldCampaign) else campaign.hold
        self._queues = {
            facility: [other for other in schedule.on_facility[facility] if not gives_way(other)]
            for facility in campaign.routing.facilities
        }
        self.blocks = sorted([*self._facility_blocks(), *self._resource_blocks(), *self._exclusion_blocks()])
        self._calendar = campaign.calendar
        self._crews = crews_of(self._network, campaign.routing.routing)
        self.met: dict[str, str] = {}  # by rule, the facility or crew that has ruled out a start in a gap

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

    def shortest_hold(self, until: float) -> float | None:
        """For the campaign at its own start: until an hour, and then until its cleanup can be done.

        None if the facilities are not free for that long.
        """
        hold = max(0.0, until - self._campaign.end)
        while True:
            trial = self._campaign.changed(hold=hold)
            placement = self._place(trial, trial)
            if trial.emptied > self._network.horizon + TIME_TOLERANCE:
                return None
            spans = list(self._obstacles_after(trial, placement))
            if not spans or _NEVER in spans:
                return None if spans else hold
            hold += max(_SMALLEST_STEP, *(end - start for start, end in spans))

    def _obstacles_after(self, trial: TimedCampaign, placement: Placement) -> Iterator[Span]:
        """As `_obstacles`, for the hold and the cleanup alone."""
        placed = {trial: placement}
        for facility, held in placement.occupations.items():
            stops = (stop for stop in self._network.stops[facility] if stop.blocks and stop.end > trial.end)
            taken = min((stop.start for stop in stops), default=math.inf)
            if later := self._neighbours(facility, trial, trial)[1]:
                placed[later] = self._place(later, trial)
                taken = min(taken, placed[later].occupations[facility].begin)
            if held.finish > taken + TIME_TOLERANCE:
                yield _NEVER
        for violation in placement_violations(self._network, trial, placement):
            if (violation.hour or 0.0) >= trial.emptied - TIME_TOLERANCE:
                yield self._wait_for_cleanup(violation, trial)
        for _, wanted, busy in crew_clashes(self._schedule, trial, placed, self._gives_way, self._crews):
            if wanted[0] >= trial.emptied - TIME_TOLERANCE:
                yield wanted[0], busy[1]

    def _wait_for_cleanup(self, violation: Violation, trial: TimedCampaign) -> Span:
        """For a rule that a cleanup or shutdown breaks, the span by which it must come later."""
        hour = violation.hour or 0.0
        if violation.rule == "shift" and violation.facility:
            return trial.emptied, self._network.opening_hours((violation.facility,)).next_open(hour)
        if violation.rule == "days" and violation.facility:
            return hour, day_around(self._network.clock, hour)[1]
        return _NEVER

    def _facility_blocks(self) -> Iterator[BlockedSpan]:
        for facility, queue in self._queues.items():
            yield from (BlockedSpan(other.start, other.emptied, "capacity", facility) for other in queue)
            for stop in self._network.stops[facility]:
                if stop.blocks:
                    yield BlockedSpan(stop.start, stop.end, "downtime", facility)
            if not self._campaign.routing.can_pause:
                yield from closed_blocks(self._network, facility)

    def _resource_blocks(self) -> Iterator[BlockedSpan]:
        network, routing = self._network, self._campaign.routing.routing
        for resource in dict.fromkeys(use.resource for use in network.resource_use[routing] if use.amount):
            if not (needed := amount_used(network, routing, resource)):
                continue
            absent = {c.name for c in self._schedule.of_resource[resource].values() if self._gives_way(c)}
            if resource in crews_of(
                network, routing
            ):  # the neighbours' use depends on where the campaign goes
                absent.update(other.name for queue in self._queues.values() for other in queue)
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
        """The gaps, cut where a link to a neighbour ends or begins, so that no search has to foresee that."""
        campaign, cuts = self._campaign, []
        if (idle := campaign.routing.max_idle) is not None:
            for other in self._schedule.of_routing[campaign.routing.routing].values():
                cuts += [other.end + idle, campaign.start_to_end_by(other.start - idle)]
        cuts.sort()
        for opens, closes in self._gaps(first, limit):
            yield from pairwise([opens, *(cut for cut in cuts if opens < cut < closes), closes])

    def _gaps(self, first: float, limit: float) -> Iterator[Span]:
        """The ranges of starts at which the run alone, without setup or changeover, meets no block."""
        campaign, network = self._campaign, self._network
        first = max(0.0, first, *(line.transfer_time for line in campaign.inputs))
        if isinstance(campaign, HeldCampaign):
            first = max(first, campaign.first_start)
        if campaign.fixed:
            first = max(first, min(campaign.start, network.frozen_until(campaign.routing.process)))
            limit = min(limit, network.horizon)
        else:
            valid_from, valid_until = network.validity(campaign.routing)
            ends_by = min(valid_until, network.horizon - max(campaign.release_time, self._least_hold))
            first, limit = max(first, valid_from), min(limit, campaign.start_to_end_by(ends_by))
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
        least_step = _SMALLEST_STEP
        while (limit - (start := nearest_open(start))) * direction >= -TIME_TOLERANCE / 2:
            trial = self._campaign.at(start)
            spans = list(self._obstacles(trial, direction))
            if not spans:
                return start
            if _NEVER in spans:
                return None
            # While its takers set the end of its hold, another start does not move its cleanup.
            slack = trial.hold - self._least_hold
            if slack > TIME_TOLERANCE and any(end >= trial.emptied - TIME_TOLERANCE for _, end in spans):
                if direction == EARLIER:
                    return None
                spans.append((trial.end, trial.end + slack))
            start = advance(start, max(least_step, *(calendar.working_hours(*span) for span in spans)))
            least_step = min(MINUTE, 1.2 * least_step)  # a sliver that recedes must not take for ever
        return None

    def _violations(self, trial: TimedCampaign, placement: Placement) -> Iterator[Violation]:
        yield from placement_violations(self._network, trial, placement)
        for violation in calendar_violations(self._network, trial, placement) if trial.fixed else ():
            if violation.rule in ("days", "shift") or (
                violation.rule == "horizon" and (violation.hour or 0) < 0
            ):
                yield violation

    def _obstacles(self, trial: TimedCampaign, direction: int) -> Iterator[Span]:
        """For each obstacle, the span that the campaign must cross to clear it; `_NEVER` if none helps."""
        placement = self._place(trial, trial)
        for violation in self._violations(trial, placement):
            self.met.setdefault(violation.rule, violation.facility)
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
        yield from self._crew_obstacles(trial, {trial: placement} | placed, direction)

    def _crew_obstacles(
        self, trial: TimedCampaign, placed: dict[TimedCampaign, Placement], direction: int
    ) -> Iterator[Span]:
        """Of the trial, and of the setups and cleaning that it gives its neighbours."""
        schedule = self._schedule
        for campaign, placement in placed.items():
            crews = crews_of(self._network, campaign.routing.routing)
            if not crews or (
                campaign is not trial and _is_within(placement, schedule.placement(campaign.name))
            ):
                continue
            for crew, wanted, busy in crew_clashes(schedule, campaign, placed, self._gives_way, crews):
                self.met.setdefault("resource", crew)
                if campaign is not trial:
                    yield _NEVER
                yield (wanted[0], busy[1]) if direction == LATER else (busy[0], wanted[1])

    def _span_past(
        self, violation: Violation, trial: TimedCampaign, placement: Placement, direction: int
    ) -> Span:
        hour = violation.hour or 0.0
        if violation.rule == "days":
            begins, ends = day_around(self._network.clock, hour)
            return (hour, ends) if direction == LATER else (self._calendar.last_open(begins - MINUTE), hour)
        side = EARLIER if hour <= trial.start else LATER
        if violation.rule == "shift" and side == direction == LATER and trial.hold:
            return self._wait_for_cleanup(violation, trial)
        if violation.rule in ("size", "changeover") or side == direction:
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
        faults = [list(placement_violations(self._network, other, p)) for p in (before, placement)]
        if barred := [fault for fault in faults[1] if fault.rule == "changeover" and fault not in faults[0]]:
            self.met.setdefault("changeover", barred[0].facility)
        if barred or len(faults[1]) > len(faults[0]):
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
