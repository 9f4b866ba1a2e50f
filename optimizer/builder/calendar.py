"""Working time: the compiled twin of `domain.model.calendar`, over the closures of a routing.

Work that ends just as a closure begins does not wait for it. A routing that is never closed pays for one
comparison. Infinite hours stay infinite.
"""

from optimizer.builder.problem import EPS, Closure, RoutingRow
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.tracks import first_after
from optimizer.jit import compiled


@compiled
def pauses(routing: RoutingRow) -> bool:
    return routing.closures_from != routing.closures_to


@compiled
def _working_time(s: ScheduleData, routing: RoutingRow, hour: float) -> float:
    """The hour on a clock that stands still during closures."""
    last = first_after(s.closures, routing.closures_from, routing.closures_to, hour) - 1
    if last < routing.closures_from:
        return hour
    return s.closures[last].working_time + max(0.0, hour - s.closures[last].end)


@compiled
def _add_work(s: ScheduleData, routing: RoutingRow, hour: float, work: float) -> float:
    """Negative work counts backward. Either way the result stops short of a closure that it just reaches."""
    if abs(work) <= EPS:
        return hour + work
    target = _working_time(s, routing, hour) + work
    passed = target - EPS if work > 0 else target + EPS
    low, high = routing.closures_from, routing.closures_to
    while low < high:
        middle = (low + high) >> 1
        if s.closures[middle].working_time < passed:
            low = middle + 1
        else:
            high = middle
    if low == routing.closures_from:
        return target
    return s.closures[low - 1].end + (target - s.closures[low - 1].working_time)


@compiled
def work_end(s: ScheduleData, routing: RoutingRow, hour: float, work: float) -> float:
    """When so many working hours from `hour` are done. Negative hours count backward."""
    return _add_work(s, routing, hour, work) if pauses(routing) else hour + work


@compiled
def work_begin(s: ScheduleData, routing: RoutingRow, hour: float, work: float) -> float:
    """When so many working hours must begin, to be done at `hour`."""
    return _add_work(s, routing, hour, -work) if pauses(routing) else hour - work


@compiled
def working_hours(s: ScheduleData, routing: RoutingRow, start: float, end: float) -> float:
    return _working_time(s, routing, end) - _working_time(s, routing, start)


@compiled
def next_closure(s: ScheduleData, routing: RoutingRow, hour: float) -> Closure:
    """The closure in force at `hour`, or else the next one, which may lie at infinity."""
    position = first_after(s.closures, routing.closures_from, routing.closures_to, hour + EPS)
    is_closed = position > routing.closures_from and s.closures[position - 1].end > hour
    return s.closures[position - 1 if is_closed else position]


@compiled
def next_open(s: ScheduleData, routing: RoutingRow, hour: float) -> float:
    """The first moment from `hour` on at which work can begin."""
    if not pauses(routing):
        return hour
    closure = next_closure(s, routing, hour)
    return closure.end if closure.start <= hour + EPS else hour


@compiled
def open_span(s: ScheduleData, routing: RoutingRow, hour: float, end: float) -> tuple[float, float]:
    """The first stretch of unbroken work from `hour` to `end`; empty once there is none."""
    if not pauses(routing):
        return hour, end
    begin = next_open(s, routing, hour)
    return begin, min(end, next_closure(s, routing, begin).start)
