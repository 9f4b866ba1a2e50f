"""Finding the start nearest to a wanted one at which a campaign breaks no rule of its facilities."""

import math

from optimizer.builder.calendar import work_begin, work_end
from optimizer.builder.edits import add_campaign, roll_back
from optimizer.builder.problem import ANY_DAY, EPS, RoutingRow, Window
from optimizer.builder.resources import clear_of_resources
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timelines import changeovers_at, find_gaps, free_between, shutdown_start, window_hit
from optimizer.builder.timing import (
    FORWARD,
    campaign_end,
    duration,
    nearest_on_day,
    nearest_open,
    start_ending_at,
)
from optimizer.builder.tracks import position_after
from optimizer.jit import Rows, compiled

_TINY = 1e-7


@compiled
def starts_in_gaps(s: ScheduleData, routing_id: int, start: float, hours: float) -> tuple[float, float]:
    """The range of starts that the neighbours of `start` leave; empty if the campaign does not fit."""
    routing = s.routings[routing_id]
    linked_before, linked_after = find_gaps(s, routing_id, start, -1)
    setup = 0.0 if linked_before else routing.setup
    cleanup = 0.0 if linked_after else routing.cleanup
    earliest, latest = work_end(s, routing, routing.frozen_until, setup), math.inf
    for station_id in range(routing.stations_from, routing.stations_to):
        gap = s.gaps[station_id - routing.stations_from]
        gap.setup, gap.cleanup = setup, cleanup
        gap.changeover, gap.shutdown = changeovers_at(s, station_id, gap, linked_before)
        free_from, free_until = free_between(s, station_id, gap, linked_before, linked_after)
        lead, tail = (
            s.changeovers[gap.changeover].time + setup,
            hours + cleanup + s.changeovers[gap.shutdown].time,
        )
        earliest = max(earliest, work_end(s, routing, max(free_from, 0.0), lead))
        latest = min(latest, work_begin(s, routing, min(free_until, s.params.horizon), tail))
    return earliest, latest


@compiled
def _past_gaps(s: ScheduleData, routing_id: int, hours: float, direction: int) -> float:
    """The first start in that direction that has other neighbours than those in the gaps."""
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
        if start <= too_early + _TINY if direction == FORWARD else start >= too_late - _TINY:
            break
        if too_early + _TINY < start < too_late - _TINY:
            start = too_late if direction == FORWARD else too_early
        position += direction
    return start


@compiled
def _clear_on_timelines(
    s: ScheduleData, routing_id: int, start: float, limit: float, hours: float, direction: int
) -> float:
    """Leapfrogs from facility to facility until all agree: far quicker than examining every gap."""
    routing = s.routings[routing_id]
    station_id, agreed = routing.stations_from, 0
    while agreed < routing.stations_to - routing.stations_from and (limit - start) * direction >= -_TINY:
        moved = _clear_on_timeline(s, routing_id, station_id, start, hours, direction)
        agreed, start = agreed + 1 if moved == start else 1, moved
        station_id = station_id + 1 if station_id + 1 < routing.stations_to else routing.stations_from
    return start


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
    return moved if (moved - start) * direction > _TINY else start + direction


@compiled
def _clear_of_calendar(
    s: ScheduleData, routing: RoutingRow, start: float, hours: float, direction: int, overtime: bool
) -> float:
    """`start` if downtimes and weekdays allow it in the gaps, else the nearest start past the obstacle."""
    setup, work = s.gaps[0].setup, hours + s.gaps[0].cleanup
    moved = nearest_open(s, routing, start, direction)
    if moved == start:
        moved = _clear_of(
            s, routing, s.stops, routing.stops_from, routing.stops_to, start, setup, work, direction
        )
    if moved == start:
        moved = nearest_on_day(s, routing.days, start, direction)
    for station_id in range(routing.stations_from, routing.stations_to):
        if moved != start:
            break
        gap, facility = (
            s.gaps[station_id - routing.stations_from],
            s.facilities[s.stations[station_id].facility],
        )
        before, after = s.changeovers[gap.changeover], s.changeovers[gap.shutdown]
        lead, tail = setup + before.time, work + after.time
        if not overtime:
            first, end = facility.overtime_from, facility.overtime_to
            moved = _clear_of(s, routing, s.overtime, first, end, start, lead, tail, direction)
        if moved == start:
            first, end = facility.stops_from, facility.stops_to
            moved = _clear_of(s, routing, s.stops, first, end, start, lead, tail, direction)
        if moved == start and before.days != ANY_DAY:
            begin = work_begin(s, routing, start, lead)
            moved = _onto_day(s, routing, before.days, start, begin, -lead, direction)
        if moved == start and after.days != ANY_DAY:
            shuts = shutdown_start(s, routing, after, work_end(s, routing, start, work))
            moved = _onto_day(s, routing, after.days, start, shuts, work, direction)
    return moved


@compiled
def free_start(
    s: ScheduleData,
    routing_id: int,
    batches: int,
    wanted: float,
    limit: float,
    direction: int,
    overtime: bool,
) -> float:
    """The free start nearest to `wanted` on the way to `limit`, or an infinity."""
    routing = s.routings[routing_id]
    hours = duration(s, routing, batches)
    latest_start = min(routing.latest_start, work_begin(s, routing, s.params.horizon, hours))
    if direction == FORWARD:
        start, limit = max(wanted, routing.earliest_start), min(limit, latest_start)
    else:
        start, limit = min(wanted, latest_start), max(limit, routing.earliest_start)
    while True:
        start = _clear_on_timelines(s, routing_id, start, limit, hours, direction)
        if (limit - start) * direction < -_TINY:
            return direction * math.inf
        earliest, latest = starts_in_gaps(s, routing_id, start, hours)
        start = max(start, earliest) if direction == FORWARD else min(start, latest)
        while earliest - _TINY <= start <= latest + _TINY and (limit - start) * direction >= -_TINY:
            moved = _clear_of_calendar(s, routing, start, hours, direction, overtime)
            if moved == start:
                moved = clear_of_resources(s, routing, start, hours, direction)
            if moved == start:
                return start
            start = moved
        start = _past_gaps(s, routing_id, hours, direction)


@compiled
def place(
    s: ScheduleData,
    routing_id: int,
    batches: int,
    wanted: float,
    limit: float,
    direction: int,
    overtime: bool,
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


@compiled
def start_from_edge(s: ScheduleData, routing: RoutingRow, edge: float, batches: int, direction: int) -> float:
    """The start of a campaign that reaches in that direction from an edge: its start, or backward its end."""
    return edge if direction == FORWARD else start_ending_at(s, routing, edge, batches)


@compiled
def largest_size(
    s: ScheduleData, routing_id: int, edge: float, fits: int, most: int, direction: int, overtime: bool
) -> int:
    """The most batches, from a number that `fits` up to `most`, that have room from an edge on."""
    too_large = most + 1
    while too_large - fits > 1:
        batches = (fits + too_large) // 2
        start = start_from_edge(s, s.routings[routing_id], edge, batches, direction)
        if abs(free_start(s, routing_id, batches, start, start, direction, overtime) - start) < EPS:
            fits = batches
        else:
            too_large = batches
    return fits


@compiled
def place_part(
    s: ScheduleData, routing_id: int, batches: int, wanted: float, direction: int, overtime: bool
) -> int:
    """Of a lot wanted at that start, place the last batches (forward: the first) in the nearest gap.

    Gaps that hold less than an eighth of it are not worth a setup. Returns the campaign, or -1.
    """
    routing = s.routings[routing_id]
    least = max(routing.min_batches, min(batches, routing.max_unlinked) // 8)
    if direction != FORWARD:
        wanted = start_ending_at(s, routing, campaign_end(s, routing, wanted, batches), least)
    start = free_start(s, routing_id, least, wanted, direction * math.inf, direction, overtime)
    if math.isinf(start):
        return -1
    edge = start if direction == FORWARD else campaign_end(s, routing, start, least)
    size = largest_size(s, routing_id, edge, least, min(batches, routing.max_batches), direction, overtime)
    if size < batches:
        size = max(least, min(size, batches - routing.min_batches))
    start = start_from_edge(s, routing, edge, size, direction)
    return place(s, routing_id, size, start, direction * math.inf, direction, overtime)
