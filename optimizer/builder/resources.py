"""What is free of each resource over time. An exclusion is a resource of capacity one."""

from optimizer.builder.calendar import next_open, open_span, pauses, work_begin, work_end
from optimizer.builder.problem import EPS, RoutingRow
from optimizer.builder.schedule import ScheduleData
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
def _hold(s: ScheduleData, profile: Track, start: float, end: float, amount: float) -> None:
    _split_at(s, profile, start)
    _split_at(s, profile, end)
    first = last = position_after(s.steps, profile, start) - 1
    while s.steps[last].start < end:
        s.steps[last].free -= amount
        last += 1
    _join_at(s, profile, last)
    _join_at(s, profile, first)


@compiled
def hold_resources(s: ScheduleData, routing: RoutingRow, start: float, end: float, times: int) -> None:
    """Take the routing's resources once, or with `times` -1 give them back."""
    for use_id in range(routing.uses_from, routing.uses_to):
        use = s.uses[use_id]
        begin, finish = (start, end) if use.holds_while_closed else open_span(s, routing, start, end)
        while begin < finish:
            _hold(s, s.profiles[use.resource], begin, finish, times * use.amount)
            begin, finish = open_span(s, routing, finish, end)


@compiled
def clear_of_resources(
    s: ScheduleData, routing: RoutingRow, start: float, hours: float, direction: int
) -> float:
    """`start` if the resources suffice for so many working hours, else the nearest start past the lack."""
    end = work_end(s, routing, start, hours)
    for use_id in range(routing.uses_from, routing.uses_to):
        use = s.uses[use_id]
        profile = s.profiles[use.resource]
        position, moved = position_after(s.steps, profile, start + 0.5 * EPS) - 1, start
        while s.steps[position].start < end - 0.5 * EPS:
            if s.steps[position].free < use.amount - 0.5 * EPS:
                begin, finish = s.steps[position].start, s.steps[position + 1].start
                if (
                    use.holds_while_closed
                    or next_open(s, routing, begin) < finish - 0.5 * EPS
                    or not pauses(routing)
                ):
                    if direction != FORWARD:
                        return work_begin(s, routing, begin, hours)
                    moved = finish
            position += 1
        if moved != start:
            return moved
    return start
