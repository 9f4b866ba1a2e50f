"""Finding the start nearest to a wanted one at which a lot breaks no rule of its facilities."""

import math

from optimizer.builder.calendar import work_begin, working_hours
from optimizer.builder.edits import add_campaign, roll_back
from optimizer.builder.gaps import TINY, clear_on_timelines, past_gaps, starts_in_gaps
from optimizer.builder.lots import LotSpec, lot_end, lot_hours, start_ending_at, with_batches
from optimizer.builder.obstacles import cleaning_hour, clear_of_obstacles
from optimizer.builder.problem import EPS, MAKE, RoutingRow
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timelines import find_gaps
from optimizer.builder.timing import FORWARD, nearest_on_day
from optimizer.builder.tracks import position_after
from optimizer.jit import compiled

_MAX_HOLDS_TRIED = 8


@compiled
def _nearest_start(
    s: ScheduleData,
    routing_id: int,
    hours: float,
    stay: float,
    start: float,
    limit: float,
    direction: int,
    overtime: bool,
) -> float:
    routing = s.routings[routing_id]
    while True:
        probe = clear_on_timelines(s, routing_id, start, limit, stay, direction)
        if (limit - probe) * direction < -TINY:
            return direction * math.inf
        earliest, latest = starts_in_gaps(s, routing_id, probe, hours, stay)
        start = max(probe, earliest) if direction == FORWARD else min(probe, latest)
        while earliest - TINY <= start <= latest + TINY and (limit - start) * direction >= -TINY:
            moved = clear_of_obstacles(s, routing, start, hours, stay, direction, overtime)
            if moved == start:
                return start
            start = moved
        start = past_gaps(s, routing_id, probe, hours, direction)


@compiled
def _last_start_before(s: ScheduleData, routing: RoutingRow, hour: float) -> float:
    """Of all that stands on the routing's facilities."""
    last = -math.inf
    for station_id in range(routing.stations_from, routing.stations_to):
        timeline = s.timelines[s.stations[station_id].facility]
        position = position_after(s.occupations, timeline, hour - EPS) - 1
        if position >= timeline.first:
            last = max(last, s.occupations[position].start)
    return last


@compiled
def free_start(
    s: ScheduleData, lot: LotSpec, wanted: float, limit: float, direction: int, overtime: bool
) -> float:
    """The free start nearest to `wanted` on the way to `limit`, or an infinity."""
    routing, hours = s.routings[lot.routing], lot_hours(s, lot)
    latest_start = min(routing.latest_start, work_begin(s, routing, routing.latest_end, hours))
    if direction == FORWARD:
        start, limit = max(wanted, routing.earliest_start), min(limit, latest_start)
    else:
        start, limit = min(wanted, latest_start), max(limit, routing.earliest_start)
    if lot.batches == 0 or (limit - start) * direction < -TINY:
        return direction * math.inf
    if routing.kind != MAKE:
        start = nearest_on_day(s, routing.days, start, direction)
        return start if (limit - start) * direction >= -TINY else direction * math.inf
    if lot.held_until == -math.inf:
        return _nearest_start(s, lot.routing, hours, hours, start, limit, direction, overtime)
    # The hold grows as the start moves back, so the lot cannot pass what stands before its emptying.
    emptied = cleaning_hour(s, routing, lot.held_until)
    if direction != FORWARD:
        limit = max(limit, _last_start_before(s, routing, emptied))
    for _ in range(_MAX_HOLDS_TRIED):
        stay = max(hours, working_hours(s, routing, start, emptied))
        found = _nearest_start(s, lot.routing, hours, stay, start, limit, direction, overtime)
        if math.isinf(found) or abs(max(hours, working_hours(s, routing, found, emptied)) - stay) <= TINY:
            return found
        start = found
    return direction * math.inf


@compiled
def place(s: ScheduleData, lot: LotSpec, wanted: float, limit: float, direction: int, overtime: bool) -> int:
    """Add the lot at its free start and return its campaign, or -1."""
    mark, broken = s.journal_stack.length, s.totals.broken
    while True:
        start = free_start(s, lot, wanted, limit, direction, overtime)
        if math.isinf(start):
            return -1
        end = lot_end(s, lot, start)
        hold = cleaning_hour(s, s.routings[lot.routing], lot.held_until) - end
        campaign_id = add_campaign(
            s, lot.routing, start, lot.batches, lot.batch_size, hold if hold > TINY else 0.0
        )
        if s.totals.broken <= broken and not s.campaigns[campaign_id].broken:
            return campaign_id
        # A neighbour's new setup or changeover has run into a downtime, a forbidden day or a lack of crew.
        roll_back(s, mark)
        find_gaps(s, lot.routing, start, end, -1)
        wanted = past_gaps(s, lot.routing, start, lot_hours(s, lot), direction)
        if (wanted - start) * direction <= 0:
            return -1


@compiled
def start_from_edge(s: ScheduleData, lot: LotSpec, edge: float, direction: int) -> float:
    """The start of a lot that reaches in that direction from an edge: its start, or backward its end."""
    return edge if direction == FORWARD else start_ending_at(s, lot, edge)


@compiled
def most_batches(
    s: ScheduleData, lot: LotSpec, edge: float, most: int, direction: int, overtime: bool
) -> int:
    """The most batches, from the lot's own, which fit, up to `most`, that have room from an edge on."""
    fits, too_large = lot.batches, most + 1
    while too_large - fits > 1:
        longer = with_batches(lot, (fits + too_large) // 2)
        start = start_from_edge(s, longer, edge, direction)
        if abs(free_start(s, longer, start, start, direction, overtime) - start) < EPS:
            fits = longer.batches
        else:
            too_large = longer.batches
    return fits


@compiled
def place_part(s: ScheduleData, lot: LotSpec, wanted: float, direction: int, overtime: bool) -> int:
    """Of a lot wanted at that start, place the last batches (forward: the first) in the nearest gap.

    Gaps that hold less than an eighth of it are not worth a setup. Returns the campaign, or -1.
    """
    if lot.batches == 0:
        return -1
    routing = s.routings[lot.routing]
    least = with_batches(lot, max(routing.min_batches, min(lot.batches, routing.max_unlinked) // 8))
    if direction != FORWARD:
        wanted = start_ending_at(s, least, lot_end(s, lot, wanted))
    start = free_start(s, least, wanted, direction * math.inf, direction, overtime)
    if math.isinf(start):
        return -1
    edge = start if direction == FORWARD else lot_end(s, least, start)
    batches = most_batches(s, least, edge, min(lot.batches, routing.max_batches), direction, overtime)
    if batches < lot.batches:
        batches = max(least.batches, min(batches, lot.batches - routing.min_batches))
    part = with_batches(lot, batches)
    return place(
        s, part, start_from_edge(s, part, edge, direction), direction * math.inf, direction, overtime
    )
