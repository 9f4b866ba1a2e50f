"""Taking campaigns out and putting them in, with a note of the products that this affects."""

import math

from optimizer.builder.edits import remove_campaign
from optimizer.builder.lots import (
    LotSpec,
    lot_of,
    with_batches,
)
from optimizer.builder.pending import mark_inputs, mark_outputs
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.slots import place, place_part
from optimizer.builder.timing import FORWARD
from optimizer.jit import compiled
from optimizer.search.local.lookups import movable_at, position_at
from optimizer.search.local.workspace import LocalSearchState

JUST_BEFORE = 1e-4
_MAX_PARTS = 5


@compiled
def withdraw(s: ScheduleData, campaign_id: int) -> None:
    mark_outputs(s, campaign_id)
    mark_inputs(s, campaign_id)
    remove_campaign(s, campaign_id)


@compiled
def _note_placed(s: ScheduleData, ls: LocalSearchState, campaign_id: int) -> int:
    if campaign_id >= 0:
        s.campaigns[campaign_id].placed_in = ls.move.number
        mark_outputs(s, campaign_id)
        mark_inputs(s, campaign_id)
    return campaign_id


@compiled
def is_short_of_room(s: ScheduleData) -> bool:
    """A hot search can fill the tables with tiny lots. The move is then given up before they overflow."""
    in_use = s.campaign_stack.length - s.spare_stack.length
    return in_use > 0.7 * s.campaign_stack.room or s.journal_stack.length > 0.5 * s.journal_stack.room


@compiled
def put(
    s: ScheduleData,
    ls: LocalSearchState,
    lot: LotSpec,
    wanted: float,
    limit: float,
    direction: int,
) -> int:
    if is_short_of_room(s):
        return -1
    return _note_placed(s, ls, place(s, lot, wanted, limit, direction, ls.move.overtime))


@compiled
def put_in_parts(s: ScheduleData, ls: LocalSearchState, lot: LotSpec, wanted: float, direction: int) -> bool:
    """Put a lot into the gaps nearest to `wanted`, split around the downtimes and campaigns between them."""
    for _ in range(_MAX_PARTS):
        part = _note_placed(s, ls, place_part(s, lot, wanted, direction, ls.move.overtime))
        if part < 0:
            return False
        lot = with_batches(lot, lot.batches - s.campaigns[part].batches)
        if lot.batches <= 0:
            return True
    return False


@compiled
def next_in_the_way(s: ScheduleData, routing_id: int, hour: float, direction: int) -> int:
    """The nearest movable campaign in that direction on the routing's facilities, or -1."""
    routing, nearest = s.routings[routing_id], -1
    for station_id in range(routing.stations_from, routing.stations_to):
        facility_id = s.stations[station_id].facility
        timeline, position = (
            s.timelines[facility_id],
            position_at(s, facility_id, hour) + (direction == FORWARD),
        )
        while (
            timeline.first <= position < timeline.first + timeline.length
            and movable_at(s, facility_id, position) < 0
        ):
            position += direction
        found = movable_at(s, facility_id, position)
        if found >= 0 and (
            nearest < 0 or (s.campaigns[nearest].start - s.campaigns[found].start) * direction > 0
        ):
            nearest = found
    return nearest


@compiled
def put_displacing(s: ScheduleData, ls: LocalSearchState, lot: LotSpec, wanted: float, direction: int) -> int:
    """Put a campaign as near to `wanted` as can be, taking out those beyond it that are in the way."""
    while True:
        blocker = next_in_the_way(s, lot.routing, wanted, direction)
        limit = direction * math.inf if blocker < 0 else s.campaigns[blocker].start - direction * JUST_BEFORE
        campaign_id = put(s, ls, lot, wanted, limit, direction)
        if campaign_id >= 0 or blocker < 0 or ls.displaced_stack.length >= ls.move.max_displaced:
            return campaign_id
        withdraw(s, blocker)
        ls.displaced[ls.displaced_stack.length] = blocker
        ls.displaced_stack.length += 1


@compiled
def squeeze_in(s: ScheduleData, ls: LocalSearchState, lot: LotSpec, wanted: float, direction: int) -> int:
    """Put a campaign near `wanted`, pushing those in the way along in that direction, in their order."""
    ls.displaced_stack.length = done = 0
    first = pusher = put_displacing(s, ls, lot, wanted, direction)
    while pusher >= 0 and done < ls.displaced_stack.length:
        pushed, edge = s.campaigns[ls.displaced[done]], s.campaigns[pusher].start + direction * JUST_BEFORE
        wanted = max(pushed.start, edge) if direction == FORWARD else min(pushed.start, edge)
        pusher = put_displacing(s, ls, lot_of(s, pushed), wanted, direction)
        done += 1
    return first if pusher >= 0 else -1
