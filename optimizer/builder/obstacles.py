"""Downtimes, closed time, weekdays and resources in the way of a campaign whose gaps are noted.

Each function returns `start` if nothing is in the way, and else the nearest start past the first obstacle.
"""

import math

from optimizer.builder.calendar import work_begin, work_end
from optimizer.builder.gaps import TINY
from optimizer.builder.problem import ANY_DAY, EPS, FacilityRow, RoutingRow, Window
from optimizer.builder.resources import clear_of_crews, clear_of_resources
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timelines import shutdown_start, window_hit
from optimizer.builder.timing import FORWARD, nearest_on_day, nearest_open
from optimizer.jit import Rows, compiled


@compiled
def _clear_of(
    s: ScheduleData,
    routing: RoutingRow,
    windows: Rows[Window],
    first: int,
    end: int,
    start: float,
    lead: float,
    tail: float,
    direction: int,
) -> float:
    """`start`, or the nearest start past the window hit by the working hours before and after it."""
    if first == end:
        return start
    hit = window_hit(
        windows, first, end, work_begin(s, routing, start, lead), work_end(s, routing, start, tail)
    )
    if hit < 0:
        return start
    if direction == FORWARD:
        return work_end(s, routing, windows[hit].end, lead)
    return work_begin(s, routing, windows[hit].start, tail)


@compiled
def _onto_day(
    s: ScheduleData, routing: RoutingRow, days: int, start: float, hour: float, work: float, direction: int
) -> float:
    """`start`, or the nearest start that puts `hour`, so many working hours later, on one of the days."""
    allowed = nearest_on_day(s, days, hour, direction)
    if allowed == hour:
        return start
    moved = work_begin(s, routing, allowed, work) if work > 0 else work_end(s, routing, allowed, -work)
    # The nearest such day may be closed, and so be no further off in working time.
    return moved if (moved - start) * direction > TINY else start + direction


@compiled
def _clear_of_closed_time(
    s: ScheduleData,
    routing: RoutingRow,
    facility: FacilityRow,
    start: float,
    since: float,
    until: float,
    direction: int,
) -> float:
    """For work that cannot pause, between so many hours after the start."""
    if until - since <= EPS:
        return start
    return _clear_of(
        s, routing, s.stops, facility.closed_from, facility.closed_to, start, -since, until, direction
    )


@compiled
def clear_of_obstacles(
    s: ScheduleData,
    routing: RoutingRow,
    start: float,
    hours: float,
    stay: float,
    direction: int,
    overtime: bool,
) -> float:
    setup, work = s.gaps[0].setup, stay + s.gaps[0].cleanup
    moved = nearest_open(s, routing, start, direction)
    if moved == start:
        moved = _clear_of(
            s, routing, s.stops, routing.stops_from, routing.stops_to, start, setup, work, direction
        )
    if moved == start:
        moved = nearest_on_day(s, routing.days, start, direction)
    longest_lead = longest_tail = 0.0
    for station_id in range(routing.stations_from, routing.stations_to):
        if moved != start:
            return moved
        gap, facility = (
            s.gaps[station_id - routing.stations_from],
            s.facilities[s.stations[station_id].facility],
        )
        before, after = s.changeovers[gap.changeover], s.changeovers[gap.shutdown]
        lead, tail = setup + before.time, work + after.time
        longest_lead, longest_tail = max(longest_lead, lead), max(longest_tail, tail)
        if not overtime:
            first, end = facility.overtime_from, facility.overtime_to
            moved = _clear_of(s, routing, s.overtime, first, end, start, lead, tail, direction)
        if moved == start:
            first, end = facility.stops_from, facility.stops_to
            moved = _clear_of(s, routing, s.stops, first, end, start, lead, tail, direction)
        if moved == start and routing.cannot_pause:
            moved = _clear_of_closed_time(s, routing, facility, start, -lead, hours, direction)
            if moved == start:
                moved = _clear_of_closed_time(s, routing, facility, start, stay, tail, direction)
        if moved == start and before.days != ANY_DAY:
            begin = work_begin(s, routing, start, lead)
            moved = _onto_day(s, routing, before.days, start, begin, -lead, direction)
        if moved == start and after.days != ANY_DAY:
            shuts = shutdown_start(s, routing, after, work_end(s, routing, start, work))
            moved = _onto_day(s, routing, after.days, start, shuts, work, direction)
    if moved == start:
        moved = clear_of_resources(s, routing, start, hours, direction)
    if moved == start and routing.crews_to > routing.crews_from:
        moved = clear_of_crews(s, routing, start, -longest_lead, 0.0, direction)
        if moved == start:
            moved = clear_of_crews(s, routing, start, stay, longest_tail, direction)
    return moved


@compiled
def cleaning_hour(s: ScheduleData, routing: RoutingRow, hour: float) -> float:
    """The first hour from this one at which a vessel's cleanup has its crew and open time."""
    while routing.cleanup > 0 and -math.inf < hour <= s.params.horizon:
        moved = clear_of_crews(s, routing, hour, 0.0, routing.cleanup, FORWARD)
        for station_id in range(routing.stations_from, routing.stations_to):
            if routing.cannot_pause:
                facility = s.facilities[s.stations[station_id].facility]
                moved = _clear_of_closed_time(s, routing, facility, moved, 0.0, routing.cleanup, FORWARD)
        if moved == hour:
            break
        hour = moved
    return hour
