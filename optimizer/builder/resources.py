"""What is free of each resource over time. An exclusion is a resource of capacity one."""

import math

from optimizer.builder.calendar import next_open, open_span, pauses, work_begin, work_end
from optimizer.builder.problem import EPS, RoutingRow, Use
from optimizer.builder.schedule import CampaignRow, ScheduleData
from optimizer.builder.timing import FORWARD
from optimizer.builder.tracks import Track, close_row, open_row, position_after
from optimizer.jit import compiled

_SAME = 1e-9


@compiled
def _split_at(s: ScheduleData, profile: Track, hour: float) -> None:
    if s.steps[position_after(s.steps, profile, hour) - 1].start != hour:
        position = open_row(s.steps, s.step_pool, profile, hour)
        s.steps[position].free = s.steps[position - 1].free


@compiled
def _join_at(s: ScheduleData, profile: Track, position: int) -> None:
    if abs(s.steps[position].free - s.steps[position - 1].free) < _SAME:
        close_row(s.steps, profile, position)


@compiled
def first_overload(s: ScheduleData, resource: int) -> float:
    profile = s.profiles[resource]
    for position in range(profile.first, profile.first + profile.length - 1):
        step = s.steps[position]
        if step.free < -0.5 * EPS and s.steps[position + 1].start - step.start > 0.9 * EPS:
            return step.start
    return math.inf


@compiled
def _hold(s: ScheduleData, resource: int, start: float, end: float, amount: float) -> None:
    profile, lowest = s.profiles[resource], 0.0
    _split_at(s, profile, start)
    _split_at(s, profile, end)
    first = last = position_after(s.steps, profile, start) - 1
    while s.steps[last].start < end:
        s.steps[last].free -= amount
        lowest = min(lowest, s.steps[last].free)
        last += 1
    _join_at(s, profile, last)
    _join_at(s, profile, first)
    # A run asks for its resources beforehand, but a neighbour's new setup just takes them.
    if s.resources[resource].serves_setups and (lowest < -0.5 * EPS or s.overloaded[resource]):
        is_overloaded = first_overload(s, resource) < math.inf
        s.totals.broken += int(is_overloaded) - int(s.overloaded[resource])
        s.overloaded[resource] = is_overloaded


@compiled
def _hold_use(s: ScheduleData, routing: RoutingRow, use: Use, start: float, end: float, times: int) -> None:
    begin, finish = (start, end) if use.holds_while_closed else open_span(s, routing, start, end)
    while begin < finish:
        _hold(s, use.resource, begin, finish, times * use.amount)
        begin, finish = open_span(s, routing, finish, end)


@compiled
def hold_resources(s: ScheduleData, routing: RoutingRow, start: float, end: float, times: int) -> None:
    """Take the resources of the routing's run once, or with `times` -1 give them back."""
    for use_id in range(routing.uses_from, routing.uses_to):
        _hold_use(s, routing, s.uses[use_id], start, end, times)


@compiled
def hold_crews(s: ScheduleData, campaign: CampaignRow, times: int) -> None:
    """Likewise those of a campaign's setup and cleaning."""
    routing = s.routings[campaign.routing]
    for use_id in range(routing.crews_from, routing.crews_to):
        _hold_use(s, routing, s.uses[use_id], campaign.begin, campaign.start, times)
        _hold_use(s, routing, s.uses[use_id], campaign.end + campaign.hold, campaign.finish, times)


@compiled
def _clear_of_use(
    s: ScheduleData, routing: RoutingRow, use: Use, start: float, since: float, until: float, direction: int
) -> float:
    """`start` if there is enough between so many working hours after it, else the nearest past the lack."""
    first, last = work_end(s, routing, start, since), work_end(s, routing, start, until)
    position, lacks_until = (
        position_after(s.steps, s.profiles[use.resource], first + 0.5 * EPS) - 1,
        -math.inf,
    )
    while s.steps[position].start < last - 0.5 * EPS:
        if s.steps[position].free < use.amount - 0.5 * EPS:
            begin, finish = s.steps[position].start, s.steps[position + 1].start
            if (
                use.holds_while_closed
                or not pauses(routing)
                or next_open(s, routing, max(begin, first)) < finish - 0.5 * EPS
            ):
                if direction != FORWARD:
                    return min(work_begin(s, routing, begin, until), start - 0.5 * EPS)
                lacks_until = finish
        position += 1
    if lacks_until == -math.inf:
        return start
    return max(work_begin(s, routing, lacks_until, since), start + 0.5 * EPS)


@compiled
def clear_of_resources(
    s: ScheduleData, routing: RoutingRow, start: float, hours: float, direction: int
) -> float:
    """`start` if the resources suffice for a run of so many working hours, else the nearest past the lack."""
    for use_id in range(routing.uses_from, routing.uses_to):
        moved = _clear_of_use(s, routing, s.uses[use_id], start, 0.0, hours, direction)
        if moved != start:
            return moved
    return start


@compiled
def clear_of_crews(
    s: ScheduleData, routing: RoutingRow, start: float, since: float, until: float, direction: int
) -> float:
    """Likewise for a setup or cleaning that lasts from `since` to `until` working hours after the start."""
    for use_id in range(routing.crews_from, routing.crews_to if until > since else routing.crews_from):
        moved = _clear_of_use(s, routing, s.uses[use_id], start, since, until, direction)
        if moved != start:
            return moved
    return start
