"""The latest pass: activities move as late as does no harm."""

import math

from optimizer.builder.problem import EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timing import BACKWARD
from optimizer.jit import compiled
from optimizer.search.sequencing.activities import Project
from optimizer.search.sequencing.resource_profile import (
    add_to_free,
    hold_resources,
    latest_with_resources,
)
from optimizer.search.sequencing.schedule_state import (
    SerialSchedule,
    clear_of_calendar,
    hours_between,
    lead_time,
)


@compiled
def _harmless_delay(p: Project, q: SerialSchedule, activity: int) -> float:
    """By how much an activity can be put off without making anything later, or its inputs too old."""
    row, timing = p.activities[activity], q.timings[activity]
    mode, hours = p.modes[timing.mode], timing.end - timing.start
    delay = mode.latest_start - timing.start
    if p.size.makespan_cost > 0:
        delay = min(delay, q.totals.makespan - mode.cleanup - timing.end)
    for position in range(row.successors_from, row.successors_to):
        arc = p.arcs[p.successors[position]]
        if arc.stays:
            return 0.0
        taker = q.timings[arc.taker]
        drawn = taker.start + arc.draw_share * (taker.end - taker.start)
        delay = min(delay, drawn - arc.min_lag - timing.start - arc.yield_share * hours)
    for arc_id in range(row.arcs_from, row.arcs_to):
        arc = p.arcs[arc_id]
        if arc.stays:
            return 0.0
        supplier = q.timings[arc.supplier]
        expires = supplier.start + arc.yield_share * (supplier.end - supplier.start) + arc.max_lag
        delay = min(delay, expires - timing.start - arc.draw_share * hours)
    for due_id in range(row.dues_from, row.dues_to):
        delay = min(delay, p.dues[due_id].hour - timing.start - p.dues[due_id].share * hours)
    for number in range(row.slots_from, row.slots_from + mode.needs_to - mode.needs_from):
        own = q.slots[number]
        after = q.slots[own.after]
        delay = min(delay, after.start - hours_between(p, p.machines[own.machine], own, after) - own.end)
    return delay


@compiled
def shift_right(s: ScheduleData, p: Project, q: SerialSchedule, activity: int) -> None:
    """Moves an activity of a whole schedule as late as does no harm, unless it can pause.

    No job can be taken off afterwards.
    """
    timing, first_slot = q.timings[activity], p.activities[activity].slots_from
    mode, lead = p.modes[timing.mode], 0.0
    start, settled = timing.start + _harmless_delay(p, q, activity), math.inf
    if start <= timing.start + EPS or mode.pauses:
        return
    end_slot, uses_resources = first_slot + mode.needs_to - mode.needs_from, mode.uses_to > mode.uses_from
    for number in range(first_slot, end_slot):
        lead = max(lead, lead_time(p, q, q.slots[number]))
    if uses_resources:
        add_to_free(p, q, timing, 1.0)
    while timing.start < start < settled:
        settled = start
        if mode.has_calendar:
            start = clear_of_calendar(s, p, mode, start, lead, start + mode.hours + mode.cleanup, BACKWARD)
        if uses_resources and start > timing.start:
            start = latest_with_resources(p, q, mode, start, mode.hours)
    timing.start = max(timing.start, start)
    timing.end = timing.start + mode.hours
    for number in range(first_slot, end_slot):
        q.slots[number].start, q.slots[number].end = timing.start, timing.end
    if uses_resources:
        hold_resources(p, q, timing)
