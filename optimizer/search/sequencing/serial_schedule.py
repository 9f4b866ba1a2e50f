"""The serial schedule generation scheme: each job in turn goes to its earliest start."""

import math

from optimizer.builder.calendar import next_open, work_begin, work_end
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timelines import window_hit
from optimizer.builder.timing import FORWARD
from optimizer.jit import compiled
from optimizer.search.sequencing.activities import Job, Project, Slot
from optimizer.search.sequencing.resource_profile import (
    add_to_free,
    earliest_with_resources,
    hold_resources,
)
from optimizer.search.sequencing.schedule_state import (
    SAME_TIME,
    SerialSchedule,
    clear_of_calendar,
    cost_between,
    hours_between,
    is_linked,
    lead_time,
)

_MAX_RETRIES = 300  # of one job whose material would wait too long
_HOURS_WEIGHT = 2.5  # above 1, as a slow mode also takes its machine and resources from others


@compiled
def _earliest_on_machine(
    p: Project, q: SerialSchedule, own: Slot, start: float, hours: float, fills_gaps: bool
) -> float:
    """Behind the machine's last job, or in any gap. Notes the slot that it would follow."""
    machine, previous = p.machines[own.machine], q.last_slots[own.machine]
    while fills_gaps and q.slots[previous].start > start:
        previous = q.slots[previous].before
    while True:
        before = q.slots[previous]
        after = q.slots[before.after]
        start = max(start, before.end + hours_between(p, machine, before, own))
        if (
            after.start == math.inf
            or start + hours + hours_between(p, machine, own, after) <= after.start + SAME_TIME
        ):
            own.before = previous
            return start
        previous = before.after


@compiled
def _start_after_pauses(s: ScheduleData, p: Project, q: SerialSchedule, activity: int, start: float) -> float:
    """Counts setup, run and cleanup in working hours, and notes the end and the cleanup that follow."""
    timing, first_slot = q.timings[activity], p.activities[activity].slots_from
    mode = p.modes[timing.mode]
    routing, end_slot = s.routings[mode.routing], first_slot + mode.needs_to - mode.needs_from
    for number in range(first_slot, end_slot):
        before = q.slots[q.slots[number].before]
        free_from = before.end + (0.0 if is_linked(before, q.slots[number]) else before.cleanup)
        start = max(start, work_end(s, routing, free_from, lead_time(p, q, q.slots[number])))
    start = next_open(s, routing, start)
    timing.hours = work_end(s, routing, start, mode.hours) - start
    for number in range(first_slot, end_slot):
        q.slots[number].cleanup = (
            work_end(s, routing, start + timing.hours, mode.cleanup) - start - timing.hours
        )
    return start


@compiled
def _earliest_start(s: ScheduleData, p: Project, q: SerialSchedule, activity: int, fills_gaps: bool) -> float:
    row, timing = p.activities[activity], q.timings[activity]
    mode = p.modes[timing.mode]
    start, machines = max(timing.not_before, mode.earliest_start), mode.needs_to - mode.needs_from
    for arc_id in range(row.arcs_from, row.arcs_to):
        arc = p.arcs[arc_id]
        supplier = q.timings[arc.supplier]
        comes = supplier.start + arc.yield_share * (supplier.end - supplier.start) + arc.min_lag
        start = max(start, comes - arc.draw_share * mode.hours)
    for k in range(machines):
        own, need = q.slots[row.slots_from + k], p.needs[mode.needs_from + k]
        own.setup, own.cleanup, own.link, own.link_saving = (
            mode.setup,
            mode.cleanup,
            mode.link,
            mode.link_saving,
        )
        own.machine, own.family = need.machine, need.family
    timing.hours, timed_for = mode.hours, -math.inf
    while start < math.inf:
        settled, lead = start, 0.0
        q.totals.work += machines
        for k in range(machines):
            own = q.slots[row.slots_from + k]
            start = _earliest_on_machine(p, q, own, start, timing.hours, fills_gaps)
            settled = start if k == 0 else settled
            lead = max(lead, lead_time(p, q, own)) if mode.has_calendar else 0.0
        if mode.pauses:
            start = _start_after_pauses(s, p, q, activity, start)
            lead = start - work_begin(s, s.routings[mode.routing], start, lead)
            if start != timed_for:  # the gaps were judged with other hours
                timed_for = start
                continue
        if mode.has_calendar:
            finish = start + timing.hours + q.slots[row.slots_from].cleanup
            start = clear_of_calendar(s, p, mode, start, lead, finish, FORWARD)
        if mode.uses_to > mode.uses_from and start < math.inf:
            start = earliest_with_resources(p, q, mode, start, timing.hours)
        if start == settled:
            return start
    # It can never run. Far past the horizon it holds up nothing, and the penalty rejects the schedule.
    for k in range(machines):
        own = q.slots[row.slots_from + k]
        own.before = q.slots[p.machines[own.machine].slots_to - 1].before
    return 1e9


@compiled
def _pick_mode(s: ScheduleData, p: Project, q: SerialSchedule, activity: int) -> None:
    """The one that ends first, with its hours and cost counted against it."""
    row, timing, lowest = p.activities[activity], q.timings[activity], math.inf
    chosen = row.modes_from
    for mode in range(row.modes_from, row.modes_to if row.modes_to > row.modes_from + 1 else 0):
        timing.mode = mode
        score = _earliest_start(s, p, q, activity, True) + _HOURS_WEIGHT * timing.hours
        score += p.modes[mode].cost / p.size.cost_of_an_hour
        if score < lowest:
            chosen, lowest = mode, score
    timing.mode = chosen


@compiled
def _place(p: Project, q: SerialSchedule, activity: int, start: float) -> None:
    row, timing = p.activities[activity], q.timings[activity]
    mode = p.modes[timing.mode]
    timing.start, timing.end = start, start + timing.hours
    cost = mode.cost + p.size.penalty * max(0.0, start - mode.latest_start - SAME_TIME)
    for number in range(row.slots_from, row.slots_from + mode.needs_to - mode.needs_from):
        own = q.slots[number]
        machine, before = p.machines[own.machine], q.slots[own.before]
        own.start, own.end, own.after = start, timing.end, before.after
        after = q.slots[own.after]
        before.after = after.before = number
        own.previous_last = q.last_slots[own.machine]
        if start >= q.slots[own.previous_last].start:
            q.last_slots[own.machine] = number
        cost += cost_between(p, machine, before, own)
        if after.start < math.inf:
            cost += cost_between(p, machine, own, after) - cost_between(p, machine, before, after)
    if mode.uses_to > mode.uses_from:
        hold_resources(p, q, timing)
    for due_id in range(row.dues_from, row.dues_to):
        due = p.dues[due_id]
        cost += due.weight * max(0.0, start + due.share * (timing.end - start) - due.hour - SAME_TIME)
    timing.cost, timing.hold = cost, 0.0


@compiled
def _take_off(p: Project, q: SerialSchedule, activity: int) -> None:
    timing, first_slot = q.timings[activity], p.activities[activity].slots_from
    mode = p.modes[timing.mode]
    for number in range(first_slot, first_slot + mode.needs_to - mode.needs_from):
        own = q.slots[number]
        q.slots[own.before].after, q.slots[own.after].before = own.after, own.before
        q.last_slots[own.machine] = own.previous_last
    if mode.uses_to > mode.uses_from:
        add_to_free(p, q, timing, 1.0)
        while q.totals.steps > timing.steps_before:
            q.totals.steps -= 1
            step = q.steps[q.totals.steps]
            q.steps[step.before].after, q.steps[step.after].before = step.after, step.before
            q.totals.step = step.before


@compiled
def _delay_for_hold(p: Project, q: SerialSchedule, activity: int, until: float) -> float:
    """0 if it can keep its machines until then; else the delay that takes it past what is in the way."""
    timing, first_slot = q.timings[activity], p.activities[activity].slots_from
    mode, delay = p.modes[timing.mode], 0.0
    if until <= timing.end:
        return 0.0
    for number in range(first_slot, first_slot + mode.needs_to - mode.needs_from):
        own = q.slots[number]
        after = q.slots[own.after]
        if until + hours_between(p, p.machines[own.machine], own, after) > after.start + SAME_TIME:
            delay = max(delay, after.end - timing.start)
    hit = window_hit(p.blocked, mode.blocked_from, mode.blocked_to, timing.end, until + mode.cleanup)
    return max(delay, p.blocked[hit].end - timing.start) if hit >= 0 else delay


@compiled
def _hold_vessels(p: Project, q: SerialSchedule, job: Job) -> None:
    for arc_id in range(job.arcs_from, job.arcs_to):
        arc = p.arcs[arc_id]
        if arc.stays:
            supplier, taker = q.timings[arc.supplier], q.timings[arc.taker]
            emptied = taker.start + arc.draw_share * taker.hours + arc.last_draw
            supplier.hold = max(supplier.hold, emptied - supplier.end)
            mode, first_slot = p.modes[supplier.mode], p.activities[arc.supplier].slots_from
            for number in range(first_slot, first_slot + mode.needs_to - mode.needs_from):
                q.slots[number].end = supplier.end + supplier.hold


@compiled
def _put_off_suppliers(p: Project, q: SerialSchedule, activity: int, start: float) -> int:
    """Delays each supplier whose output would wait too long; returns the first of them, or the activity."""
    row, first = p.activities[activity], activity
    for arc_id in range(row.arcs_from, row.arcs_to):
        arc = p.arcs[arc_id]
        supplier = q.timings[arc.supplier]
        drawn = start + arc.draw_share * p.modes[q.timings[activity].mode].hours
        excess = drawn - supplier.start - arc.yield_share * (supplier.end - supplier.start) - arc.max_lag
        if arc.stays:
            excess = max(excess, _delay_for_hold(p, q, arc.supplier, drawn + arc.last_draw))
        if excess > SAME_TIME:
            supplier.not_before = max(supplier.not_before, supplier.start + excess)
            first = min(first, arc.supplier)
    return first


@compiled
def place_job(s: ScheduleData, p: Project, q: SerialSchedule, job_id: int) -> float:
    """Returns what it adds to the cost, makespan aside. The activities of a longer job also fill gaps."""
    job, retries, cost = p.jobs[job_id], 0, 0.0
    is_chain = job.activities_to > job.activities_from + 1
    for activity in range(job.activities_from, job.activities_to):
        q.timings[activity].not_before = p.activities[activity].release
    activity = job.activities_from
    while activity < job.activities_to:
        if p.size.picks_modes:
            _pick_mode(s, p, q, activity)
        start = _earliest_start(s, p, q, activity, is_chain or p.size.picks_modes)
        back_to = _put_off_suppliers(p, q, activity, start) if is_chain else activity
        if back_to == activity or retries == _MAX_RETRIES:
            _place(p, q, activity, start)
            cost += p.size.penalty * s.params.horizon * (back_to < activity)
            activity += 1
            continue
        retries += 1
        while activity > back_to:
            activity -= 1
            _take_off(p, q, activity)
    if is_chain:
        _hold_vessels(p, q, job)
    for activity in range(job.activities_from, job.activities_to):
        timing = q.timings[activity]
        cost += timing.cost
        ends = timing.end + max(p.modes[timing.mode].cleanup, p.activities[activity].tail)
        q.totals.makespan = max(q.totals.makespan, ends)
    return cost


@compiled
def take_off_job(p: Project, q: SerialSchedule, job_id: int) -> None:
    """Jobs come off in reverse order. The caller restores the makespan."""
    for activity in range(p.jobs[job_id].activities_to - 1, p.jobs[job_id].activities_from - 1, -1):
        _take_off(p, q, activity)
