"""Moves on a job list: blocks of jobs trade places, or an activity changes its mode."""

import math
import random

from optimizer.jit import compiled
from optimizer.search.local.workspace import below, chance, small_up_to
from optimizer.search.sequencing.activities import Machine, Mode, Project, changeover_between
from optimizer.search.sequencing.job_list import EARLIER, LATER, STAYS, JobList
from optimizer.search.sequencing.schedule_state import SerialSchedule

_MAX_BLOCK, _MAX_DRAWS = 15, 60


@compiled
def _first_mode(p: Project, q: SerialSchedule, job: int) -> Mode:
    return p.modes[q.timings[p.jobs[job].activities_from].mode]


@compiled
def _list_rivals(p: Project, q: SerialSchedule, a: JobList, first: int) -> None:
    """The jobs from `first` on that share its machine; all of them where more than that is at stake."""
    job = p.jobs[a.order[first].job]
    mode, count = _first_mode(p, q, a.order[first].job), 0
    is_coupled = mode.needs_to > mode.needs_from + 1 or job.activities_to > job.activities_from + 1
    a.run.machine = (
        -1
        if p.size.picks_modes
        or (is_coupled and chance(0.6))
        or (mode.uses_to > mode.uses_from and chance(0.2))
        else mode.machine
    )
    for _ in range(2):
        count = 0
        for position in range(first, p.size.jobs):
            other = _first_mode(p, q, a.order[position].job)
            a.rivals[count].position, a.rivals[count].family = position, other.family
            count += a.run.machine < 0 or other.machine == a.run.machine
        if count > 1 or not (is_coupled or mode.uses_to > mode.uses_from):
            break
        a.run.machine = -1
    a.rivals[count].family, a.run.rivals = 0, count
    q.totals.work += 0.04 * (p.size.jobs - first)


@compiled
def _switch(p: Project, machine: Machine, old: int, new: int) -> float:
    row = changeover_between(p, machine, old, new)
    return row.time * p.size.cost_of_an_hour + row.cost


@compiled
def _added_changeovers(p: Project, q: SerialSchedule, a: JobList, left: int, right: int, end: int) -> float:
    """If the rivals before `left` trade places with those from `right` to `end`."""
    machine, r = p.machines[a.run.machine], a.rivals
    state, joint = q.slots[q.last_slots[a.run.machine]].family, r[end - 1].family
    added = _switch(p, machine, state, r[right].family) - _switch(p, machine, state, r[0].family)
    if right > left:
        added += _switch(p, machine, joint, r[left].family) - _switch(
            p, machine, r[left - 1].family, r[left].family
        )
        joint = r[right - 1].family
    added += _switch(p, machine, joint, r[0].family) - _switch(
        p, machine, r[right - 1].family, r[right].family
    )
    return (
        added
        + _switch(p, machine, r[left - 1].family, r[end].family)
        - _switch(p, machine, r[end - 1].family, r[end].family)
    )


@compiled
def _draw_blocks(p: Project, q: SerialSchedule, a: JobList) -> tuple[int, int, int]:
    """Two blocks of rivals, one of them short. On a matrix, the best of several by their changeovers."""
    count, lowest, chosen = a.run.rivals, math.inf, (1, 1, 2)
    has_matrix = a.run.machine >= 0 and p.machines[a.run.machine].families > 0
    draws = 1 + below(min(_MAX_DRAWS, 2 * count)) if has_matrix and chance(0.9) else 1
    for _ in range(draws):
        kind, short = (
            random.random(),
            1 + below(below(_MAX_BLOCK) + 1) if chance(0.7 if has_matrix else 0.2) else 1,
        )
        right = 1 + below(count - 1 if chance(0.5) else min(count - 1, 1 + below(_MAX_BLOCK)))
        left, end = right, min(count, right + short)
        if kind < 0.4:
            left, right, end = min(short, right), min(short, right), right + 1
        elif kind < 0.6:
            left = min(right, 1 + below(short))
        added = _added_changeovers(p, q, a, left, right, end) if draws > 1 else 0.0
        if added < lowest:
            lowest, chosen = added, (left, right, end)
    q.totals.work += 0.8 * draws
    return chosen


@compiled
def _change_mode(p: Project, q: SerialSchedule, a: JobList, job: int) -> bool:
    activity = p.jobs[job].activities_from + below(p.jobs[job].activities_to - p.jobs[job].activities_from)
    row, timing = p.activities[activity], q.timings[activity]
    if row.modes_to - row.modes_from < 2:
        return False
    a.run.changed, a.run.old_mode = activity, timing.mode
    other = row.modes_from + below(row.modes_to - row.modes_from - 1)
    timing.mode = other + (other >= timing.mode)
    return True


@compiled
def _mark(a: JobList, first: int, end: int, side: int) -> None:
    for position in range(first, end):
        a.sides[a.order[position].job] = side


@compiled
def _mark_rivals(a: JobList, first: int, end: int, side: int) -> None:
    for rival in range(first, end):
        a.sides[a.order[a.rivals[rival].position].job] = side


@compiled
def _arrange_by_side(p: Project, a: JobList, first: int, last: int) -> bool:
    """Fills the trial. A job takes its suppliers along to the front, and its takers to the back."""
    for position in range(last, first - 1, -1):
        job_id = a.order[position].job
        for arc in range(
            p.jobs[job_id].arcs_from, p.jobs[job_id].arcs_to if a.sides[job_id] == EARLIER else 0
        ):
            a.sides[p.activities[p.arcs[arc].supplier].job] = EARLIER
    for position in range(first, last + 1):
        job_id = a.order[position].job
        for arc in range(p.jobs[job_id].arcs_from, p.jobs[job_id].arcs_to):
            if a.sides[p.activities[p.arcs[arc].supplier].job] == LATER:
                a.sides[job_id] = LATER
    target, differs = first, False
    for side in (EARLIER, STAYS, LATER):
        for position in range(first, last + 1):
            if a.sides[a.order[position].job] == side:
                a.trial[target].job = a.order[position].job
                differs, target = differs or target != position, target + 1
    _mark(a, first, last + 1, STAYS)
    return differs


@compiled
def draw_move(p: Project, q: SerialSchedule, a: JobList, first: int) -> int:
    """Fills the trial from `first` on; returns the last position that it touches, or -1 for no move."""
    room, job = p.size.jobs - 1 - first, a.order[first].job
    if not p.size.picks_modes and chance(0.4):
        last = first + min(room, small_up_to(room)) if chance(0.6) else first
        comes_forward = last > first and chance(0.5)
        moved = a.order[last].job if comes_forward else job
        if _change_mode(p, q, a, moved):
            _mark(a, first, last + 1, STAYS)
            a.sides[moved] = EARLIER if comes_forward else LATER
            _arrange_by_side(p, a, first, last)
            return last
    if a.run.rivals == 0:
        _list_rivals(p, q, a, first)
    if a.run.rivals < 2:
        return -1
    left, right, end = _draw_blocks(p, q, a)
    last = a.rivals[end - 1].position
    _mark(a, first, last + 1, STAYS)
    # Of two adjacent blocks only one need move; the other is then passed with all that is between them.
    if right > left or left <= end - right or chance(0.3):
        _mark_rivals(a, 0, left, LATER)
    if right > left or left > end - right or chance(0.3):
        _mark_rivals(a, right, end, EARLIER)
    if left == right == end - 1 == 1 and chance(0.5):
        a.sides[job], a.sides[a.order[last].job] = STAYS, EARLIER
    q.totals.work += 0.1 * (last - first)
    return last if _arrange_by_side(p, a, first, last) else -1
