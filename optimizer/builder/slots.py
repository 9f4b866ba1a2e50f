"""Finding the start nearest to a wanted one at which a campaign breaks no rule of its facilities."""

import math

from optimizer.builder.edits import add_campaign, roll_back
from optimizer.builder.lanes import changeovers_at, find_gaps, free_between, window_hit
from optimizer.builder.problem import Routing, Window
from optimizer.builder.resources import clear_of_resources
from optimizer.builder.schedule import Gap, Schedule
from optimizer.builder.timing import FORWARD, duration, nearest_on_day
from optimizer.native import Rows, compiled

_TINY = 1e-7


@compiled
def starts_in_gaps(s: Schedule, routing_id: int, start: float, hours: float) -> tuple[float, float]:
    """The range of starts that the neighbours of `start` leave; empty if the campaign does not fit."""
    routing = s.routings[routing_id]
    linked_before, linked_after = find_gaps(s, routing_id, start, -1)
    setup = 0.0 if linked_before else routing.setup
    cleanup = 0.0 if linked_after else routing.cleanup
    earliest, latest = routing.frozen_until + setup, math.inf
    for seat_id in range(routing.seats_from, routing.seats_to):
        gap = s.gaps[seat_id - routing.seats_from]
        before_id, after_id = changeovers_at(s, seat_id, gap, linked_before)
        before, after = s.changeovers[before_id], s.changeovers[after_id]
        gap.lead, gap.tail = setup + before.time, hours + cleanup + after.time
        gap.changeover_days, gap.shutdown_days, gap.shutdown_at = before.days, after.days, hours + cleanup
        free_from, free_until = free_between(s, seat_id, gap, linked_before, linked_after)
        earliest = max(earliest, max(free_from, 0.0) + gap.lead)
        latest = min(latest, min(free_until, s.frame.horizon) - gap.tail)
    return earliest, latest


@compiled
def _past_gaps(s: Schedule, routing_id: int, hours: float, direction: int) -> float:
    """The first start in that direction that has other neighbours than those in the gaps."""
    routing = s.routings[routing_id]
    nearest = direction * math.inf
    for k in range(routing.seats_to - routing.seats_from):
        gap = s.gaps[k]
        if direction == FORWARD and gap.following >= 0:
            visit = s.visits[gap.following]
            nearest = min(nearest, visit.closes - (routing.cleanup if visit.routing == routing_id else 0.0))
        elif direction != FORWARD and gap.previous >= 0:
            nearest = max(nearest, s.visits[gap.previous].start - hours)
    return nearest


@compiled
def _clear_of(windows: Rows[Window], first: int, end: int, gap: Gap, start: float, direction: int) -> float:
    hit = window_hit(windows, first, end, start - gap.lead, start + gap.tail)
    if hit < 0:
        return start
    return windows[hit].end + gap.lead if direction == FORWARD else windows[hit].start - gap.tail


@compiled
def _clear_of_calendar(s: Schedule, routing: Routing, start: float, direction: int, overtime: bool) -> float:
    moved = nearest_on_day(s, routing.days, start, direction)
    for seat_id in range(routing.seats_from, routing.seats_to):
        if moved != start:
            break
        gap, facility = s.gaps[seat_id - routing.seats_from], s.facilities[s.seats[seat_id].facility]
        moved = _clear_of(s.stops, facility.stops_from, facility.stops_to, gap, start, direction)
        if moved == start and not overtime:
            moved = _clear_of(s.overtime, facility.overtime_from, facility.overtime_to, gap, start, direction)
        if moved == start and facility.families > 0:
            begin, closes = start - gap.lead, start + gap.shutdown_at
            shift = nearest_on_day(s, gap.changeover_days, begin, direction) - begin
            if shift == 0:
                shift = nearest_on_day(s, gap.shutdown_days, closes, direction) - closes
            moved += shift
    return moved


@compiled
def free_start(
    s: Schedule, routing_id: int, batches: int, wanted: float, limit: float, direction: int, overtime: bool
) -> float:
    """The free start nearest to `wanted` on the way to `limit`, or an infinity."""
    routing = s.routings[routing_id]
    hours = duration(s, routing, batches)
    latest_start = min(routing.latest_start, s.frame.horizon - hours)
    if direction == FORWARD:
        start, limit = max(wanted, routing.earliest_start), min(limit, latest_start)
    else:
        start, limit = min(wanted, latest_start), max(limit, routing.earliest_start)
    while (limit - start) * direction >= -_TINY:
        earliest, latest = starts_in_gaps(s, routing_id, start, hours)
        start = max(start, earliest) if direction == FORWARD else min(start, latest)
        moved = start
        while earliest - _TINY <= start <= latest + _TINY and (limit - start) * direction >= -_TINY:
            moved = _clear_of_calendar(s, routing, start, direction, overtime)
            if moved == start:
                moved = clear_of_resources(s, routing, start, hours, direction)
            if moved == start:
                return start
            start = moved
        start = _past_gaps(s, routing_id, hours, direction)
    return direction * math.inf


@compiled
def place(
    s: Schedule, routing_id: int, batches: int, wanted: float, limit: float, direction: int, overtime: bool
) -> int:
    """Add a campaign at its free start and return it, or -1."""
    mark, broken = s.journal_stack.length, s.totals.broken
    while True:
        start = free_start(s, routing_id, batches, wanted, limit, direction, overtime)
        if math.isinf(start):
            return -1
        campaign_id = add_campaign(s, routing_id, start, batches)
        if s.totals.broken <= broken and not s.campaigns[campaign_id].broken:
            return campaign_id
        # A neighbour's new setup or changeover has run into a downtime or a forbidden day.
        roll_back(s, mark)
        find_gaps(s, routing_id, start, -1)
        wanted = _past_gaps(s, routing_id, duration(s, s.routings[routing_id], batches), direction)
