"""The room that other campaigns leave on a routing's facilities.

`hours` are a lot's working hours from its start to its end, and `stay` those to the end of its hold.
"""

import math

from optimizer.builder.calendar import work_begin, work_end
from optimizer.builder.problem import EPS
from optimizer.builder.schedule import Gap, ScheduleData
from optimizer.builder.timelines import can_link, changeover, changeovers_at, find_gaps, free_between
from optimizer.builder.timing import FORWARD
from optimizer.builder.tracks import position_after
from optimizer.jit import compiled

TINY = 1e-7
_PAST_LINK = 1e-3  # how much longer than `max_idle` a pause is made, to count as longer


@compiled
def _linking_starts(s: ScheduleData, routing_id: int, hours: float) -> tuple[float, float]:
    """The last start within `max_idle` of the campaign before, and the first within it of the next."""
    routing, gap = s.routings[routing_id], s.gaps[0]
    before, after = can_link(s, routing_id)
    last, first = -math.inf, math.inf
    if before:
        last = s.campaigns[s.occupations[gap.previous].campaign].end + routing.max_idle
    if after:
        end = s.occupations[gap.following].start - routing.max_idle
        first = work_begin(s, routing, end, hours)
        if work_end(s, routing, first, hours) < end - EPS:
            first = work_end(s, routing, first, _PAST_LINK)
    return last, first


@compiled
def _is_forbidden_gap(s: ScheduleData, station_id: int, gap: Gap, linked_after: bool) -> bool:
    station = s.stations[station_id]
    facility = s.facilities[station.facility]
    if facility.families == 0:
        return False
    if s.changeovers[gap.changeover].is_forbidden:
        return True
    if gap.following < 0 or linked_after:
        return False
    return changeover(s, facility, station.family, s.occupations[gap.following].family).is_forbidden


@compiled
def starts_in_gaps(
    s: ScheduleData, routing_id: int, start: float, hours: float, stay: float
) -> tuple[float, float]:
    """The range of starts with the neighbours and links of `start`; empty if the campaign does not fit."""
    routing = s.routings[routing_id]
    linked_before, linked_after = find_gaps(s, routing_id, start, work_end(s, routing, start, hours), -1)
    setup = 0.0 if linked_before else routing.setup
    cleanup = 0.0 if linked_after else routing.cleanup
    earliest, latest = work_end(s, routing, routing.frozen_until, setup), math.inf
    for station_id in range(routing.stations_from, routing.stations_to):
        gap = s.gaps[station_id - routing.stations_from]
        gap.setup, gap.cleanup = setup, cleanup
        gap.changeover, gap.shutdown = changeovers_at(s, station_id, gap, linked_before)
        if _is_forbidden_gap(s, station_id, gap, linked_after):
            return math.inf, -math.inf
        free_from, free_until = free_between(s, station_id, gap, linked_before, linked_after)
        lead, tail = (
            s.changeovers[gap.changeover].time + setup,
            stay + cleanup + s.changeovers[gap.shutdown].time,
        )
        earliest = max(earliest, work_end(s, routing, max(free_from, 0.0), lead))
        latest = min(latest, work_begin(s, routing, min(free_until, s.params.horizon), tail))
    if routing.max_idle < math.inf:
        last, first = _linking_starts(s, routing_id, hours)
        earliest = max(
            earliest, -math.inf if linked_before else last + _PAST_LINK, first if linked_after else -math.inf
        )
        latest = min(
            latest, last if linked_before else math.inf, math.inf if linked_after else first - _PAST_LINK
        )
    return earliest, latest


@compiled
def past_gaps(s: ScheduleData, routing_id: int, start: float, hours: float, direction: int) -> float:
    """The first start in that direction with other neighbours or links than `start`, whose gaps are noted."""
    routing = s.routings[routing_id]
    nearest = direction * math.inf
    for k in range(routing.stations_to - routing.stations_from):
        gap = s.gaps[k]
        if direction == FORWARD and gap.following >= 0:
            occupation = s.occupations[gap.following]
            saved = routing.cleanup if occupation.routing == routing_id else 0.0
            nearest = min(nearest, work_begin(s, routing, occupation.closes, saved))
        elif direction != FORWARD and gap.previous >= 0:
            nearest = max(nearest, work_begin(s, routing, s.occupations[gap.previous].start, hours))
    if routing.max_idle < math.inf:
        last, first = _linking_starts(s, routing_id, hours)
        for edge in (last + _PAST_LINK, first) if direction == FORWARD else (last, first - _PAST_LINK):
            if (edge - start) * direction > TINY and (nearest - edge) * direction > 0:
                nearest = edge
    return nearest


@compiled
def _clear_on_timeline(
    s: ScheduleData, routing_id: int, station_id: int, start: float, hours: float, direction: int
) -> float:
    """The nearest start at which one facility might have room, judged as if links were granted."""
    routing, timeline = s.routings[routing_id], s.timelines[s.stations[station_id].facility]
    edge = start if direction == FORWARD else work_end(s, routing, start, hours)
    position = position_after(s.occupations, timeline, edge) - 1
    position = (
        max(position, timeline.first)
        if direction == FORWARD
        else min(position + 1, timeline.first + timeline.length - 1)
    )
    while timeline.first <= position < timeline.first + timeline.length:
        occupation = s.occupations[position]
        if occupation.routing == routing_id:
            too_early = work_begin(s, routing, occupation.start, hours)
            too_late = work_begin(s, routing, occupation.closes, routing.cleanup)
        else:
            too_early = work_begin(s, routing, occupation.opens, hours + routing.cleanup)
            too_late = work_end(s, routing, occupation.closes, routing.setup)
        if start <= too_early + TINY if direction == FORWARD else start >= too_late - TINY:
            break
        if too_early + TINY < start < too_late - TINY:
            start = too_late if direction == FORWARD else too_early
        position += direction
    return start


@compiled
def clear_on_timelines(
    s: ScheduleData, routing_id: int, start: float, limit: float, hours: float, direction: int
) -> float:
    """Leapfrogs from facility to facility until all agree: far quicker than examining every gap."""
    routing = s.routings[routing_id]
    station_id, agreed = routing.stations_from, 0
    while agreed < routing.stations_to - routing.stations_from and (limit - start) * direction >= -TINY:
        moved = _clear_on_timeline(s, routing_id, station_id, start, hours, direction)
        agreed, start = agreed + 1 if moved == start else 1, moved
        station_id = station_id + 1 if station_id + 1 < routing.stations_to else routing.stations_from
    return start
