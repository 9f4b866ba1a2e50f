"""Simulated annealing of a project's job list and modes, with double justification between its sweeps.

A sweep goes along the list and tries moves that change nothing before its position, so that only the rest
is scheduled again.
"""

import math
import random

from optimizer.builder.problem import EPS
from optimizer.builder.schedule import ScheduleData
from optimizer.builder.tracks import sort_by_start
from optimizer.jit import compiled, entry_point
from optimizer.search.local.workspace import chance
from optimizer.search.sequencing.activities import Project
from optimizer.search.sequencing.job_list import STAYS, JobList, ListAnnealingRun
from optimizer.search.sequencing.justification import shift_right
from optimizer.search.sequencing.list_moves import draw_move
from optimizer.search.sequencing.schedule_state import SerialSchedule, clear
from optimizer.search.sequencing.serial_schedule import place_job, take_off_job

ANNEAL, SHIFT_RIGHT = range(2)
_ADAPTATION = 0.03  # by how much each accepted rise of the cost lowers the temperature
_TRIES = 3  # at each position of a sweep


@compiled
def _sort_trial_by_start(p: Project, q: SerialSchedule, a: JobList) -> None:
    for job_id in range(p.size.jobs):
        job, key = p.jobs[job_id], a.keys[job_id]
        key.start, key.number = q.timings[job.activities_from].start, job_id
        for arc in range(job.arcs_from, job.arcs_to):
            supplier = p.activities[p.arcs[arc].supplier].job
            if supplier != job_id:
                key.start = max(key.start, a.keys[supplier].start + EPS)
    sort_by_start(a.keys, p.size.jobs)
    for position in range(p.size.jobs):
        a.trial[position].job = a.keys[position].number


@compiled
def _keep(p: Project, q: SerialSchedule, a: JobList, first: int, end: int) -> None:
    for position in range(first, end):
        a.order[position] = a.trial[position]
        job = p.jobs[a.trial[position].job]
        for activity in range(job.activities_from, job.activities_to):
            kept, timing = a.kept[activity], q.timings[activity]
            kept.start, kept.hold, kept.mode = timing.start, timing.hold, timing.mode


@compiled
def _try_list(
    s: ScheduleData, p: Project, q: SerialSchedule, a: JobList, first: int, last: int, limit: float
) -> float:
    """Schedules the trial from `first` on, and keeps it if it costs at most `limit`; returns its cost.

    It differs up to `last`. Past that it is given up once it is too dear and no job comes earlier.
    """
    run, makespan = a.run, q.totals.makespan
    cost, total = run.prefix_cost, 0.0
    end, not_earlier, is_same = first, 0, run.changed < 0 and not p.size.picks_modes and limit < math.inf
    while end < p.size.jobs and total <= limit:
        job = a.trial[end].job if end <= last else a.order[end].job
        cost += place_job(s, p, q, job)
        a.trial[end].job, a.trial[end].cost = job, cost
        total = cost + p.size.makespan_cost * q.totals.makespan
        activity = p.jobs[job].activities_from
        shift = q.timings[activity].start - a.kept[activity].start
        is_same = is_same and shift == 0 and p.jobs[job].activities_to == activity + 1
        not_earlier = not_earlier + 1 if end > last and shift >= 0 else 0
        if not_earlier >= p.size.machines and cost - a.order[end].cost > limit - run.cost:
            total = math.inf
        end += 1
        if is_same and end > last:
            total = run.cost
            break
    if total <= limit:
        _keep(p, q, a, first, end)
        run.cost = total
        if not is_same and total <= run.lowest_cost + 1e-9:
            run.lowest_cost = total
            for activity in range(p.size.activities):
                a.best[activity] = a.kept[activity]
    for position in range(end - 1, first - 1, -1):
        take_off_job(p, q, a.trial[position].job)
    q.totals.makespan = makespan
    return total


@compiled
def _restart(p: Project, q: SerialSchedule, a: JobList) -> None:
    clear(p, q)
    a.run.prefix_cost = 0.0
    a.run.changed = -1
    q.totals.work += 0.1 * (p.size.slots + p.size.steps)


@compiled
def _advance(s: ScheduleData, p: Project, q: SerialSchedule, a: JobList, position: int) -> None:
    a.run.prefix_cost += place_job(s, p, q, a.order[position].job)


@compiled
def _limit(a: JobList) -> float:
    return a.run.cost * (1 + 1e-12) - a.run.temperature * math.log(1.0 - random.random())


@compiled
def _adapt_temperature(run: ListAnnealingRun, acceptance: float, has_risen: bool) -> None:
    """It settles where that share of moves is accepted, whatever the scale of the costs."""
    run.has_risen |= has_risen
    if has_risen:
        run.temperature *= 1 - _ADAPTATION
    elif run.temperature < 1e3 * abs(run.cost):
        run.temperature *= 1 + _ADAPTATION * (acceptance if run.has_risen else 1.0)


@compiled
def _sweep(s: ScheduleData, p: Project, q: SerialSchedule, a: JobList, acceptance: float) -> None:
    """Leaves the whole schedule in place."""
    run = a.run
    _restart(p, q, a)
    for position in range(p.size.jobs):
        run.rivals = 0
        for _ in range(_TRIES):
            run.changed = -1
            last = draw_move(p, q, a, position)
            if last >= 0:
                before, limit = run.cost, _limit(a)
                if _try_list(s, p, q, a, position, last, limit) <= limit:
                    run.rivals = 0
                elif run.changed >= 0:
                    q.timings[run.changed].mode = run.old_mode
                _adapt_temperature(run, acceptance, run.cost > before + 1e-9 * abs(before) + 1e-9)
        _advance(s, p, q, a, position)


@compiled
def _shift_all_right(s: ScheduleData, p: Project, q: SerialSchedule, a: JobList) -> None:
    for activity in range(p.size.activities):
        a.keys[activity].start, a.keys[activity].number = -q.timings[activity].end, activity
    sort_by_start(a.keys, p.size.activities)
    for position in range(p.size.activities):
        shift_right(s, p, q, a.keys[position].number)
    q.totals.work += p.size.activities


@compiled
def _try_order_of_starts(s: ScheduleData, p: Project, q: SerialSchedule, a: JobList, limit: float) -> None:
    _sort_trial_by_start(p, q, a)
    _restart(p, q, a)
    _try_list(s, p, q, a, 0, p.size.jobs, limit)


@entry_point
def search_list(s: ScheduleData, p: Project, q: SerialSchedule, a: JobList, task: int) -> float:
    """Begins with the list that `best` gives, and leaves its result there; returns the lowest cost met."""
    run = a.run
    random.seed(int(run.seed))
    for activity in range(p.size.activities):
        q.timings[activity].start, q.timings[activity].mode = a.best[activity].start, a.best[activity].mode
    for job in range(p.size.jobs):
        a.sides[job] = STAYS
    q.totals.work, run.lowest_cost = 0.0, math.inf
    _try_order_of_starts(s, p, q, a, math.inf)
    run.temperature, run.has_risen = 1e-6 * abs(run.cost) + 1e-9, False
    if task == SHIFT_RIGHT:
        for position in range(p.size.jobs):
            _advance(s, p, q, a, position)
        _shift_all_right(s, p, q, a)
        for activity in range(p.size.activities):
            a.best[activity].start = q.timings[activity].start
    while task == ANNEAL and q.totals.work < run.work_allowed:
        cooled = math.pow(run.last_acceptance / run.first_acceptance, q.totals.work / run.work_allowed)
        _sweep(s, p, q, a, run.first_acceptance * cooled)
        if p.size.picks_modes:
            continue
        if chance(0.5):
            _shift_all_right(s, p, q, a)
        _try_order_of_starts(s, p, q, a, _limit(a))
    return run.lowest_cost
