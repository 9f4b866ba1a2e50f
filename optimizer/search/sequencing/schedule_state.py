"""What a serial schedule holds: each activity's timing, the machines' slots and the resource profile."""

from optimizer.builder.problem import EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.timelines import window_hit
from optimizer.builder.timing import FORWARD, nearest_on_day
from optimizer.jit import Record, Rows, Workspace, compiled
from optimizer.search.sequencing.activities import Machine, Mode, Project, Slot, changeover_between

SAME_TIME = 0.1 * EPS


class Timing(Record):
    """Where an activity stands."""

    start: float
    end: float
    hours: float  # from its start to its end, pauses included
    hold: float
    not_before: float
    cost: float
    mode: int
    first_step: int
    end_step: int
    steps_before: int


class ProfileStep(Record):
    """From its start on, a row of `free` holds. Steps are linked both ways."""

    start: float
    before: int
    after: int


class ScheduleTotals(Record):
    """Of the jobs placed so far."""

    makespan: float  # that they lead to at the least
    work: float  # since the caller last cleared it, in activities placed on a plain machine
    steps: int
    step: int  # where the last search of the resource profile ended


class SerialSchedule(Workspace):
    """The machines and resources, with some jobs on them."""

    totals: ScheduleTotals
    timings: Rows[Timing]
    slots: Rows[Slot]
    last_slots: Rows[int]  # by machine
    steps: Rows[ProfileStep]
    free: Rows[float]


@compiled
def clear(p: Project, q: SerialSchedule) -> None:
    for slot in range(p.size.slots):
        q.slots[slot] = p.slots[slot]
    for machine in range(p.size.machines):
        q.last_slots[machine] = p.machines[machine].slots_from
    for number in range(p.size.steps):
        step = q.steps[number]
        step.start, step.before, step.after = p.step_starts[number], number - 1, number + 1
    for cell in range(p.size.steps * p.size.resources):
        q.free[cell] = p.capacities[cell]
    q.totals.makespan, q.totals.steps, q.totals.step = p.size.least_makespan, p.size.steps, 0


@compiled
def is_linked(first: Slot, second: Slot) -> bool:
    return first.link == second.link and first.link >= 0


@compiled
def hours_between(p: Project, machine: Machine, first: Slot, second: Slot) -> float:
    if is_linked(first, second):
        return 0.0
    return first.cleanup + changeover_between(p, machine, first.family, second.family).time + second.setup


@compiled
def cost_between(p: Project, machine: Machine, first: Slot, second: Slot) -> float:
    if is_linked(first, second):
        return -first.link_saving
    return changeover_between(p, machine, first.family, second.family).cost


@compiled
def lead_time(p: Project, q: SerialSchedule, slot: Slot) -> float:
    """The hours for which a run occupies its machine before it starts."""
    before = q.slots[slot.before]
    return max(0.0, hours_between(p, p.machines[slot.machine], before, slot) - before.cleanup)


@compiled
def clear_of_calendar(
    s: ScheduleData, p: Project, mode: Mode, start: float, lead: float, finish: float, direction: int
) -> float:
    """`start` if downtimes and weekdays allow it, else the nearest start past the obstacle."""
    hit = window_hit(p.blocked, mode.blocked_from, mode.blocked_to, start - lead, finish)
    if hit < 0:
        return nearest_on_day(s, s.routings[mode.routing].days, start, direction)
    return p.blocked[hit].end + lead if direction == FORWARD else start - (finish - p.blocked[hit].start)
