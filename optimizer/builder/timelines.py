"""A campaign's neighbours on its facilities, and the links, changeovers and room that follow from them."""

import math

from optimizer.builder.calendar import next_open, work_begin
from optimizer.builder.problem import EPS, ChangeoverRow, FacilityRow, RoutingRow, Window
from optimizer.builder.schedule import Gap, ScheduleData
from optimizer.builder.tracks import Track, first_after, position_after
from optimizer.jit import Rows, compiled


@compiled
def changeover(s: ScheduleData, facility: FacilityRow, old: int, new: int) -> ChangeoverRow:
    """Row 0 is no changeover, and all that a facility without a matrix ever looks up."""
    return s.changeovers[facility.changeovers_from + old * facility.families + new]


@compiled
def window_hit(windows: Rows[Window], first: int, end: int, begin: float, finish: float) -> int:
    """The last window that the stretch runs into, or -1."""
    last = first_after(windows, first, end, finish - EPS) - 1
    return last if last >= first and windows[last].end > begin + EPS else -1


@compiled
def note_gap(gap: Gap, timeline: Track, previous: int, following: int) -> None:
    gap.position = previous + 1
    gap.previous = previous if previous >= timeline.first else -1
    gap.following = following if following < timeline.first + timeline.length else -1


@compiled
def can_link(s: ScheduleData, routing_id: int) -> tuple[bool, bool]:
    """Whether a campaign in the gaps links with the one before it and the one after, `max_idle` aside."""
    routing, first = s.routings[routing_id], s.gaps[0]
    before = routing.can_link and first.previous >= 0 and s.occupations[first.previous].routing == routing_id
    after = routing.can_link and first.following >= 0 and s.occupations[first.following].routing == routing_id
    for k in range(1, routing.stations_to - routing.stations_from if before or after else 0):
        previous, following = s.gaps[k].previous, s.gaps[k].following
        before = (
            before
            and previous >= 0
            and s.occupations[previous].campaign == s.occupations[first.previous].campaign
        )
        after = (
            after
            and following >= 0
            and s.occupations[following].campaign == s.occupations[first.following].campaign
        )
    return before and s.campaigns[s.occupations[first.previous].campaign].end >= 0, after


@compiled
def links(s: ScheduleData, routing_id: int, start: float, end: float) -> tuple[bool, bool]:
    before, after = can_link(s, routing_id)
    max_idle, gap = s.routings[routing_id].max_idle + EPS, s.gaps[0]
    return (
        before and start - s.campaigns[s.occupations[gap.previous].campaign].end <= max_idle,
        after and s.occupations[gap.following].start - end <= max_idle,
    )


@compiled
def find_gaps(s: ScheduleData, routing_id: int, start: float, end: float, itself: int) -> tuple[bool, bool]:
    """Note the neighbours on each facility of a campaign at `start`; return whether it links with them."""
    routing = s.routings[routing_id]
    for k in range(routing.stations_to - routing.stations_from):
        timeline = s.timelines[s.stations[routing.stations_from + k].facility]
        following = position_after(s.occupations, timeline, start)
        if itself < 0:
            note_gap(s.gaps[k], timeline, following - 1, following)
            continue
        while s.occupations[following - 1].campaign != itself:
            following -= 1
        note_gap(s.gaps[k], timeline, following - 2, following)
    return links(s, routing_id, start, end)


@compiled
def changeovers_at(s: ScheduleData, station_id: int, gap: Gap, linked_before: bool) -> tuple[int, int]:
    """The rows of the changeover before a campaign in this gap, and of the shutdown after it."""
    station = s.stations[station_id]
    facility = s.facilities[station.facility]
    if facility.families == 0:
        return 0, 0
    state = s.occupations[gap.previous].family if gap.previous >= 0 else facility.initial_family
    before = 0 if linked_before else facility.changeovers_from + state * facility.families + station.family
    if gap.following < 0 or s.occupations[gap.following].campaign >= 0:
        return before, 0
    return before, facility.changeovers_from + station.family * facility.families + s.occupations[
        gap.following
    ].family


@compiled
def free_between(
    s: ScheduleData, station_id: int, gap: Gap, before: bool, after: bool
) -> tuple[float, float]:
    """The stretch that the neighbours leave to a campaign in this gap, given its links."""
    begin, finish = -math.inf, math.inf
    if gap.previous >= 0:
        occupation = s.occupations[gap.previous]
        begin = occupation.closes
        if before:
            begin = s.campaigns[occupation.campaign].end + s.campaigns[occupation.campaign].hold
    if gap.following >= 0:
        occupation, station = s.occupations[gap.following], s.stations[station_id]
        finish = occupation.start if after else occupation.opens
        if not after and occupation.campaign >= 0:
            hours = changeover(s, s.facilities[station.facility], station.family, occupation.family).time
            if hours > 0:
                finish = work_begin(s, s.routings[occupation.routing], finish, hours)
    return begin, finish


@compiled
def shutdown_start(s: ScheduleData, routing: RoutingRow, shutdown: ChangeoverRow, cleaned: float) -> float:
    """A shutdown is dated when its work begins."""
    return next_open(s, routing, cleaned) if shutdown.time > 0 else cleaned
