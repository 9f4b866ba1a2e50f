"""What is free of a project's resources over time."""

from optimizer.builder.problem import EPS
from optimizer.jit import compiled
from optimizer.search.sequencing.activities import Mode, Project
from optimizer.search.sequencing.schedule_state import SAME_TIME, SerialSchedule, Timing


@compiled
def _step_at(q: SerialSchedule, hour: float) -> int:
    step = q.totals.step
    while q.steps[step].start > hour + SAME_TIME:
        step = q.steps[step].before
    while q.steps[q.steps[step].after].start <= hour + SAME_TIME:
        step = q.steps[step].after
    q.totals.step = step
    return step


@compiled
def _lacks_resources(p: Project, q: SerialSchedule, mode: Mode, step: int) -> bool:
    lacks = False
    for use in range(mode.uses_from, mode.uses_to):
        lacks |= q.free[step * p.size.resources + p.uses[use].resource] < p.uses[use].amount - 0.5 * EPS
    return lacks


@compiled
def earliest_with_resources(p: Project, q: SerialSchedule, mode: Mode, start: float, hours: float) -> float:
    step = _step_at(q, start)
    while q.steps[step].start < start + hours - SAME_TIME:
        following = q.steps[step].after
        if _lacks_resources(p, q, mode, step):
            start = q.steps[following].start
        step = following
    return start


@compiled
def latest_with_resources(p: Project, q: SerialSchedule, mode: Mode, start: float, hours: float) -> float:
    step = _step_at(q, start + hours - 3 * SAME_TIME)
    while step >= 0 and q.steps[q.steps[step].after].start > start + SAME_TIME:
        if _lacks_resources(p, q, mode, step):
            start = q.steps[step].start - hours
        step = q.steps[step].before
    return start


@compiled
def _split_at(p: Project, q: SerialSchedule, hour: float) -> int:
    old = _step_at(q, hour)
    if q.steps[old].start >= hour - SAME_TIME:
        return old
    new, step = q.totals.steps, q.steps[q.totals.steps]
    step.start, step.before, step.after = hour, old, q.steps[old].after
    q.steps[step.after].before = q.steps[old].after = new
    for resource in range(p.size.resources):
        q.free[new * p.size.resources + resource] = q.free[old * p.size.resources + resource]
    q.totals.steps += 1
    return new


@compiled
def add_to_free(p: Project, q: SerialSchedule, timing: Timing, sign: float) -> None:
    mode, step = p.modes[timing.mode], timing.first_step
    while step != timing.end_step:
        q.totals.work += 0.06 * (1 + mode.uses_to - mode.uses_from)
        for use in range(mode.uses_from, mode.uses_to):
            q.free[step * p.size.resources + p.uses[use].resource] += sign * p.uses[use].amount
        step = q.steps[step].after


@compiled
def hold_resources(p: Project, q: SerialSchedule, timing: Timing) -> None:
    timing.steps_before = q.totals.steps
    timing.end_step = _split_at(p, q, timing.end)
    timing.first_step = _split_at(p, q, timing.start)
    add_to_free(p, q, timing, -1.0)
