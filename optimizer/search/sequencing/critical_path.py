"""Tabu search for a shorter makespan: a critical activity moves along its machine, or to another.

A move is judged by the longest path through it, from heads and tails, without scheduling anything. It sees
each mode's first machine with its changeovers and downtimes; the serial scheme adds the other rules after it.
"""

import math
import random

from optimizer.builder.timelines import window_hit
from optimizer.builder.tracks import first_after
from optimizer.jit import Record, Rows, Workspace, compiled, entry_point
from optimizer.search.local.workspace import below
from optimizer.search.sequencing.activities import Mode, Project, changeover_between
from optimizer.search.sequencing.job_list import Choice

_TINY = 1e-9
_TENURE = 0.25  # iterations for which a move may not be undone, for each activity of the critical path
_WORK_WEIGHT = 0.3  # leads towards quick machines where the makespan alone does not tell moves apart


class GraphNode(Record):
    """An activity in the disjunctive graph."""

    hours: float  # with its changeover, setup and cleanup, and its wait for a downtime to end
    head: float  # its earliest start
    tail: float  # from its start to the end of everything
    job_head: float  # the same by precedences alone
    job_tail: float  # from its end
    mode: int
    before: int  # on its machine, or -1
    after: int
    waiting: int


class TabuRun(Record):
    """The settings of a run, and how it stands."""

    makespan: float
    best_makespan: float
    best_work: float
    estimate: float  # of the best move found so far, which the next fields describe
    activity: int
    mode: int
    behind: int
    ties: int
    iteration: int
    iterations: int
    seed: int


class TabuSearch(Workspace):
    """The graph, and the iterations from which each move is allowed again."""

    run: TabuRun
    nodes: Rows[GraphNode]
    firsts: Rows[int]  # by machine
    order: Rows[int]  # given: the activities, suppliers first
    path: Rows[int]
    best: Rows[Choice]  # given: the modes; afterwards the best schedule met
    mode_free_from: Rows[int]
    order_free_from: Rows[int]  # by pair of activities: from when the first may pass before the second


@compiled
def _work(mode: Mode) -> float:
    return mode.setup + mode.hours + mode.cleanup


@compiled
def _hours_from(p: Project, t: TabuSearch, mode: Mode, behind: int, head: float) -> float:
    """How long a mode takes behind an activity of its machine, or first on it, if it is ready at `head`."""
    machine, hours, begin = p.machines[mode.machine], _work(mode), head
    if machine.families > 0:
        state = p.modes[t.nodes[behind].mode].family if behind >= 0 else p.slots[machine.slots_from].family
        hours += changeover_between(p, machine, state, mode.family).time
    while p.size.is_interrupted:
        hit = window_hit(p.blocked, mode.blocked_from, mode.blocked_to, begin, begin + hours)
        slot = p.slots[first_after(p.slots, machine.slots_from, machine.slots_to, begin + hours - 1e-6) - 1]
        free = max(p.blocked[hit].end if hit >= 0 else begin, slot.end + slot.cleanup)
        if free <= begin:
            break
        begin = free
    return begin - head + hours


@compiled
def _release_of(p: Project, activity: int, mode: Mode) -> float:
    return max(0.0, max(p.activities[activity].release, mode.earliest_start) - mode.setup)


@compiled
def _taker(p: Project, position: int) -> int:
    return p.arcs[p.successors[position]].taker


@compiled
def _release(t: TabuSearch, activity: int, count: int) -> int:
    t.nodes[activity].waiting -= 1
    t.order[count] = activity
    return count + (t.nodes[activity].waiting == 0)


@compiled
def _time_all(p: Project, t: TabuSearch) -> None:
    count, makespan = 0, 0.0
    for number in range(p.size.activities):
        node, activity = t.nodes[number], p.activities[number]
        node.waiting = activity.arcs_to - activity.arcs_from + (node.before >= 0) + 1
        node.job_head = _release_of(p, number, p.modes[node.mode])
        count = _release(t, number, count)
    for position in range(p.size.activities):
        node, activity = t.nodes[t.order[position]], p.activities[t.order[position]]
        node.head = max(node.job_head, _end_of(t, node.before))
        node.hours = _hours_from(p, t, p.modes[node.mode], node.before, node.head)
        makespan = max(makespan, node.head + node.hours)
        for arc in range(activity.successors_from, activity.successors_to):
            taker = _taker(p, arc)
            t.nodes[taker].job_head = max(t.nodes[taker].job_head, node.head + node.hours)
            count = _release(t, taker, count)
        if node.after >= 0:
            count = _release(t, node.after, count)
    for position in range(p.size.activities - 1, -1, -1):
        node, activity = t.nodes[t.order[position]], p.activities[t.order[position]]
        node.job_tail = 0.0
        for arc in range(activity.successors_from, activity.successors_to):
            node.job_tail = max(node.job_tail, t.nodes[_taker(p, arc)].tail)
        node.tail = node.hours + max(node.job_tail, _tail_of(t, node.after))
    t.run.makespan = makespan


@compiled
def _end_of(t: TabuSearch, activity: int) -> float:
    return t.nodes[activity].head + t.nodes[activity].hours if activity >= 0 else 0.0


@compiled
def _tail_of(t: TabuSearch, activity: int) -> float:
    return t.nodes[activity].tail if activity >= 0 else 0.0


@compiled
def _may_lead_to(t: TabuSearch, first: int, second: int) -> bool:
    one, other = t.nodes[first], t.nodes[second]
    return first == second or (
        other.head >= one.head + one.hours - _TINY and one.tail >= one.hours + other.tail - _TINY
    )


@compiled
def _can_go_behind(p: Project, t: TabuSearch, moved: int, other: int) -> bool:
    for arc in range(p.activities[moved].successors_from, p.activities[moved].successors_to):
        if _may_lead_to(t, _taker(p, arc), other):
            return False
    return True


@compiled
def _can_go_before(p: Project, t: TabuSearch, moved: int, other: int) -> bool:
    for arc in range(p.activities[moved].arcs_from, p.activities[moved].arcs_to):
        if _may_lead_to(t, other, p.arcs[arc].supplier):
            return False
    return True


@compiled
def _offer(
    p: Project, t: TabuSearch, moved: int, mode: int, behind: int, length: float, is_tabu: bool
) -> None:
    run = t.run
    estimate = length + _WORK_WEIGHT * (_work(p.modes[mode]) - _work(p.modes[t.nodes[moved].mode]))
    if is_tabu and length >= run.best_makespan - _TINY:
        estimate = 1e18  # only if nothing else is left, and then any
    if estimate > run.estimate + _TINY:
        return
    run.ties = run.ties + 1 if estimate > run.estimate - _TINY else 1
    if run.ties == 1 or below(run.ties) == 0:
        run.estimate, run.activity, run.mode, run.behind = estimate, moved, mode, behind


@compiled
def _offer_other_machines(p: Project, t: TabuSearch, moved: int) -> None:
    node, activity = t.nodes[moved], p.activities[moved]
    for mode_id in range(activity.modes_from, activity.modes_to):
        mode = p.modes[mode_id]
        if mode_id == node.mode:
            continue
        behind, ahead = -1, t.firsts[mode.machine]
        is_tabu = t.mode_free_from[mode_id] > t.run.iteration
        while behind < 0 or _can_go_behind(p, t, moved, behind):
            ahead = node.after if ahead == moved else ahead
            if ahead < 0 or _can_go_before(p, t, moved, ahead):
                start = max(node.job_head, _end_of(t, behind))
                length = (
                    start + _hours_from(p, t, mode, behind, start) + max(node.job_tail, _tail_of(t, ahead))
                )
                _offer(p, t, moved, mode_id, behind, length, is_tabu)
                if _tail_of(t, ahead) <= node.job_tail:
                    break
            behind, ahead = ahead, t.nodes[ahead].after


@compiled
def _offer_later_places(p: Project, t: TabuSearch, first: int, place: int, last: int) -> None:
    """Within the block `first`..`last` of the path, only a move from its front or to its end can help."""
    moved = t.path[place]
    node, end, longest, is_tabu = t.nodes[moved], _end_of(t, t.nodes[moved].before), 0.0, False
    for other_place in range(place + 1, last + 1):
        other_id = t.path[other_place]
        other = t.nodes[other_id]
        if not _can_go_behind(p, t, moved, other_id):
            return
        end = max(end, other.job_head) + other.hours
        longest = max(longest, end + other.job_tail)
        is_tabu = is_tabu or t.order_free_from[other_id * p.size.activities + moved] > t.run.iteration
        if place == first or other_place == last:
            start = max(end, node.job_head)
            length = (
                start
                + _hours_from(p, t, p.modes[node.mode], other_id, start)
                + max(node.job_tail, _tail_of(t, other.after))
            )
            _offer(p, t, moved, node.mode, other_id, max(length, longest), is_tabu)


@compiled
def _offer_earlier_places(p: Project, t: TabuSearch, first: int, place: int, last: int) -> None:
    moved = t.path[place]
    node, tail, longest, is_tabu = t.nodes[moved], _tail_of(t, t.nodes[moved].after), 0.0, False
    for other_place in range(place - 1, first - 1, -1):
        other_id = t.path[other_place]
        other = t.nodes[other_id]
        if not _can_go_before(p, t, moved, other_id):
            return
        tail = max(tail, other.job_tail) + other.hours
        longest = max(longest, other.job_head + tail)
        is_tabu = is_tabu or t.order_free_from[moved * p.size.activities + other_id] > t.run.iteration
        if (place == last or other_place == first) and other_place < place - 1:
            start = max(node.job_head, _end_of(t, other.before))
            length = (
                start + _hours_from(p, t, p.modes[node.mode], other.before, start) + max(node.job_tail, tail)
            )
            _offer(p, t, moved, node.mode, other.before, max(length, longest), is_tabu)


@compiled
def _draw_critical_path(p: Project, t: TabuSearch) -> int:
    current, seen, length = -1, 0, 0
    for number in range(p.size.activities):
        node = t.nodes[number]
        if node.head + node.tail >= t.run.makespan - 1e-6 and node.head <= _release_of(
            p, number, p.modes[node.mode]
        ):
            seen += 1
            current = number if below(seen) == 0 else current
    while current >= 0:
        t.path[length] = current
        length += 1
        node, activity = t.nodes[current], p.activities[current]
        rest = node.tail - node.hours - _TINY
        current = node.after if node.after >= 0 and t.nodes[node.after].tail >= rest else -1
        seen = int(current >= 0)
        for arc in range(activity.successors_from, activity.successors_to):
            if t.nodes[_taker(p, arc)].tail >= rest:
                seen += 1
                current = _taker(p, arc) if below(seen) == 0 else current
    return length


@compiled
def _link(p: Project, t: TabuSearch, moved: int, mode_id: int, behind: int) -> None:
    node, machine = t.nodes[moved], p.modes[mode_id].machine
    node.mode, node.before = mode_id, behind
    node.after = t.nodes[behind].after if behind >= 0 else t.firsts[machine]
    if behind >= 0:
        t.nodes[behind].after = moved
    else:
        t.firsts[machine] = moved
    if node.after >= 0:
        t.nodes[node.after].before = moved


@compiled
def _forbid_return(p: Project, t: TabuSearch, until: int) -> None:
    run, node = t.run, t.nodes[t.run.activity]
    if run.mode != node.mode:
        t.mode_free_from[node.mode] = until
    elif run.behind >= 0 and t.nodes[run.behind].head > node.head:
        other = run.activity
        while other != run.behind:
            other = t.nodes[other].after
            t.order_free_from[run.activity * p.size.activities + other] = until
    else:
        other = node.before
        while other != run.behind:
            t.order_free_from[other * p.size.activities + run.activity] = until
            other = t.nodes[other].before


@compiled
def _step(p: Project, t: TabuSearch) -> bool:
    run, length, first = t.run, _draw_critical_path(p, t), 0
    run.estimate, run.activity = math.inf, -1
    for last in range(length):
        if last + 1 == length or t.nodes[t.path[last]].after != t.path[last + 1]:
            for place in range(first, last + 1):
                _offer_other_machines(p, t, t.path[place])
                _offer_later_places(p, t, first, place, last)
                _offer_earlier_places(p, t, first, place, last)
            first = last + 1
    if run.activity < 0:
        return False
    _forbid_return(p, t, run.iteration + 3 + int(_TENURE * length * (0.5 + random.random())) + below(4))
    node = t.nodes[run.activity]
    if node.before >= 0:
        t.nodes[node.before].after = node.after
    else:
        t.firsts[p.modes[node.mode].machine] = node.after
    if node.after >= 0:
        t.nodes[node.after].before = node.before
    _link(p, t, run.activity, run.mode, run.behind)
    return True


@compiled
def _keep_if_best(p: Project, t: TabuSearch) -> None:
    """Of equal makespans, the one with less work leaves more room."""
    run, work = t.run, 0.0
    if run.makespan > run.best_makespan + _TINY:
        return
    for number in range(p.size.activities):
        work += _work(p.modes[t.nodes[number].mode])
    if run.makespan < run.best_makespan - _TINY or work <= run.best_work:
        run.best_makespan, run.best_work = run.makespan, work
        for number in range(p.size.activities):
            t.best[number].start, t.best[number].mode = t.nodes[number].head, t.nodes[number].mode


@entry_point
def search_critical_path(p: Project, t: TabuSearch) -> float:
    """Improve the given schedule for the run's iterations; return the shortest makespan met."""
    run = t.run
    random.seed(int(run.seed))
    for machine in range(p.size.machines):
        t.firsts[machine] = -1
    for position in range(p.size.activities - 1, -1, -1):
        _link(p, t, t.order[position], t.best[t.order[position]].mode, -1)
    run.best_makespan, run.iteration = math.inf, 0
    while True:
        _time_all(p, t)
        _keep_if_best(p, t)
        run.iteration += 1
        if run.iteration > run.iterations or not _step(p, t):
            return run.best_makespan
