"""Tabu search on a job shop: an operation of the critical path moves along its machine, or to another.

A move is judged by the longest path through it, from heads and tails, without scheduling anything.
"""

import math
import random

from optimizer.jit import Record, Rows, Workspace, compiled, entry_point
from optimizer.search.local.workspace import below
from optimizer.search.sequencing.shop import Shop

_TINY = 1e-9
_TENURE = 0.25  # iterations for which a move may not be undone, for each operation of the critical path
_WORK_WEIGHT = 0.3  # leads towards quick machines where the makespan alone does not tell moves apart


class Node(Record):
    hours: float
    head: float  # its earliest start
    tail: float  # from its start to the end of everything
    job_head: float  # the same by precedences alone
    job_tail: float  # from its end
    choice: int
    before: int  # on its machine, or -1
    after: int
    waiting: int


class Placement(Record):
    start: float
    choice: int


class Run(Record):
    makespan: float
    best_makespan: float
    best_work: float
    estimate: float  # of the best move found so far, which the next fields describe
    operation: int
    choice: int
    behind: int
    ties: int
    operations: int
    machines: int
    iteration: int
    iterations: int
    seed: int


class Tabu(Workspace):
    run: Run
    nodes: Rows[Node]
    firsts: Rows[int]  # by machine
    order: Rows[int]  # given: the operations by start
    path: Rows[int]
    best: Rows[Placement]  # given: the choices; afterwards the best schedule met
    choice_free_from: Rows[int]
    order_free_from: Rows[int]  # by pair of operations: from when the first may pass before the second


@compiled
def _release(t: Tabu, operation: int, count: int) -> int:
    t.nodes[operation].waiting -= 1
    t.order[count] = operation
    return count + (t.nodes[operation].waiting == 0)


@compiled
def _time_all(shop: Shop, t: Tabu) -> None:
    count, makespan = 0, 0.0
    for number in range(t.run.operations):
        node, operation = t.nodes[number], shop.operations[number]
        node.waiting = operation.earlier_to - operation.earlier_from + (node.before >= 0) + 1
        node.job_head = shop.choices[node.choice].release
        count = _release(t, number, count)
    for position in range(t.run.operations):
        node, operation = t.nodes[t.order[position]], shop.operations[t.order[position]]
        node.head = max(node.job_head, _end_of(t, node.before))
        makespan = max(makespan, node.head + node.hours)
        for arc in range(operation.later_from, operation.later_to):
            t.nodes[shop.arcs[arc]].job_head = max(t.nodes[shop.arcs[arc]].job_head, node.head + node.hours)
            count = _release(t, shop.arcs[arc], count)
        if node.after >= 0:
            count = _release(t, node.after, count)
    for position in range(t.run.operations - 1, -1, -1):
        node, operation = t.nodes[t.order[position]], shop.operations[t.order[position]]
        node.job_tail = 0.0
        for arc in range(operation.later_from, operation.later_to):
            node.job_tail = max(node.job_tail, t.nodes[shop.arcs[arc]].tail)
        node.tail = node.hours + max(node.job_tail, _tail_of(t, node.after))
    t.run.makespan = makespan


@compiled
def _end_of(t: Tabu, operation: int) -> float:
    return t.nodes[operation].head + t.nodes[operation].hours if operation >= 0 else 0.0


@compiled
def _tail_of(t: Tabu, operation: int) -> float:
    return t.nodes[operation].tail if operation >= 0 else 0.0


@compiled
def _may_lead_to(t: Tabu, first: int, second: int) -> bool:
    one, other = t.nodes[first], t.nodes[second]
    return first == second or (
        other.head >= one.head + one.hours - _TINY and one.tail >= one.hours + other.tail - _TINY
    )


@compiled
def _can_go_behind(shop: Shop, t: Tabu, moved: int, other: int) -> bool:
    for arc in range(shop.operations[moved].later_from, shop.operations[moved].later_to):
        if _may_lead_to(t, shop.arcs[arc], other):
            return False
    return True


@compiled
def _can_go_before(shop: Shop, t: Tabu, moved: int, other: int) -> bool:
    for arc in range(shop.operations[moved].earlier_from, shop.operations[moved].earlier_to):
        if _may_lead_to(t, other, shop.arcs[arc]):
            return False
    return True


@compiled
def _offer(shop: Shop, t: Tabu, moved: int, choice: int, behind: int, length: float, is_tabu: bool) -> None:
    run = t.run
    estimate = length + _WORK_WEIGHT * (shop.choices[choice].hours - t.nodes[moved].hours)
    if is_tabu and length >= run.best_makespan - _TINY:
        estimate = 1e18  # only if nothing else is left, and then any
    if estimate > run.estimate + _TINY:
        return
    run.ties = run.ties + 1 if estimate > run.estimate - _TINY else 1
    if run.ties == 1 or below(run.ties) == 0:
        run.estimate, run.operation, run.choice, run.behind = estimate, moved, choice, behind


@compiled
def _offer_other_machines(shop: Shop, t: Tabu, moved: int) -> None:
    node, operation = t.nodes[moved], shop.operations[moved]
    for choice_id in range(operation.choices_from, operation.choices_to):
        choice = shop.choices[choice_id]
        if choice_id == node.choice:
            continue
        behind, ahead = -1, t.firsts[choice.machine]
        is_tabu = t.choice_free_from[choice_id] > t.run.iteration
        while behind < 0 or _can_go_behind(shop, t, moved, behind):
            ahead = node.after if ahead == moved else ahead
            if ahead < 0 or _can_go_before(shop, t, moved, ahead):
                start = max(node.job_head, choice.release, _end_of(t, behind))
                length = start + choice.hours + max(node.job_tail, _tail_of(t, ahead))
                _offer(shop, t, moved, choice_id, behind, length, is_tabu)
                if _tail_of(t, ahead) <= node.job_tail:
                    break
            behind, ahead = ahead, t.nodes[ahead].after


@compiled
def _offer_later_places(shop: Shop, t: Tabu, first: int, place: int, last: int) -> None:
    """Within the block `first`..`last` of the path, only a move from its front or to its end can help."""
    moved = t.path[place]
    node, end, longest, is_tabu = t.nodes[moved], _end_of(t, t.nodes[moved].before), 0.0, False
    for other_place in range(place + 1, last + 1):
        other_id = t.path[other_place]
        other = t.nodes[other_id]
        if not _can_go_behind(shop, t, moved, other_id):
            return
        end = max(end, other.job_head) + other.hours
        longest = max(longest, end + other.job_tail)
        is_tabu = is_tabu or t.order_free_from[other_id * t.run.operations + moved] > t.run.iteration
        if place == first or other_place == last:
            length = max(end, node.job_head) + node.hours + max(node.job_tail, _tail_of(t, other.after))
            _offer(shop, t, moved, node.choice, other_id, max(length, longest), is_tabu)


@compiled
def _offer_earlier_places(shop: Shop, t: Tabu, first: int, place: int, last: int) -> None:
    moved = t.path[place]
    node, tail, longest, is_tabu = t.nodes[moved], _tail_of(t, t.nodes[moved].after), 0.0, False
    for other_place in range(place - 1, first - 1, -1):
        other_id = t.path[other_place]
        other = t.nodes[other_id]
        if not _can_go_before(shop, t, moved, other_id):
            return
        tail = max(tail, other.job_tail) + other.hours
        longest = max(longest, other.job_head + tail)
        is_tabu = is_tabu or t.order_free_from[moved * t.run.operations + other_id] > t.run.iteration
        if (place == last or other_place == first) and other_place < place - 1:
            length = max(node.job_head, _end_of(t, other.before)) + node.hours + max(node.job_tail, tail)
            _offer(shop, t, moved, node.choice, other.before, max(length, longest), is_tabu)


@compiled
def _draw_critical_path(shop: Shop, t: Tabu) -> int:
    current, seen, length = -1, 0, 0
    for number in range(t.run.operations):
        node = t.nodes[number]
        if node.head + node.tail >= t.run.makespan - 1e-6 and node.head <= shop.choices[node.choice].release:
            seen += 1
            current = number if below(seen) == 0 else current
    while current >= 0:
        t.path[length] = current
        length += 1
        node, operation = t.nodes[current], shop.operations[current]
        rest = node.tail - node.hours - _TINY
        current = node.after if node.after >= 0 and t.nodes[node.after].tail >= rest else -1
        seen = int(current >= 0)
        for arc in range(operation.later_from, operation.later_to):
            if t.nodes[shop.arcs[arc]].tail >= rest:
                seen += 1
                current = shop.arcs[arc] if below(seen) == 0 else current
    return length


@compiled
def _link(shop: Shop, t: Tabu, moved: int, choice_id: int, behind: int) -> None:
    node, machine = t.nodes[moved], shop.choices[choice_id].machine
    node.choice, node.hours, node.before = choice_id, shop.choices[choice_id].hours, behind
    node.after = t.nodes[behind].after if behind >= 0 else t.firsts[machine]
    if behind >= 0:
        t.nodes[behind].after = moved
    else:
        t.firsts[machine] = moved
    if node.after >= 0:
        t.nodes[node.after].before = moved


@compiled
def _forbid_return(t: Tabu, until: int) -> None:
    run, node = t.run, t.nodes[t.run.operation]
    if run.choice != node.choice:
        t.choice_free_from[node.choice] = until
    elif run.behind >= 0 and t.nodes[run.behind].head > node.head:
        other = run.operation
        while other != run.behind:
            other = t.nodes[other].after
            t.order_free_from[run.operation * run.operations + other] = until
    else:
        other = node.before
        while other != run.behind:
            t.order_free_from[other * run.operations + run.operation] = until
            other = t.nodes[other].before


@compiled
def _step(shop: Shop, t: Tabu) -> bool:
    run, length, first = t.run, _draw_critical_path(shop, t), 0
    run.estimate, run.operation = math.inf, -1
    for last in range(length):
        if last + 1 == length or t.nodes[t.path[last]].after != t.path[last + 1]:
            for place in range(first, last + 1):
                _offer_other_machines(shop, t, t.path[place])
                _offer_later_places(shop, t, first, place, last)
                _offer_earlier_places(shop, t, first, place, last)
            first = last + 1
    if run.operation < 0:
        return False
    _forbid_return(t, run.iteration + 3 + int(_TENURE * length * (0.5 + random.random())) + below(4))
    node = t.nodes[run.operation]
    if node.before >= 0:
        t.nodes[node.before].after = node.after
    else:
        t.firsts[shop.choices[node.choice].machine] = node.after
    if node.after >= 0:
        t.nodes[node.after].before = node.before
    _link(shop, t, run.operation, run.choice, run.behind)
    return True


@compiled
def _keep_if_best(t: Tabu) -> None:
    """Of equal makespans, the one with less work leaves more room."""
    run, work = t.run, 0.0
    if run.makespan > run.best_makespan + _TINY:
        return
    for number in range(run.operations):
        work += t.nodes[number].hours
    if run.makespan < run.best_makespan - _TINY or work <= run.best_work:
        run.best_makespan, run.best_work = run.makespan, work
        for number in range(run.operations):
            t.best[number].start, t.best[number].choice = t.nodes[number].head, t.nodes[number].choice


@entry_point
def search_shop(shop: Shop, t: Tabu) -> float:
    """Improve the given schedule for the run's iterations; return the shortest makespan met."""
    run = t.run
    random.seed(int(run.seed))
    for machine in range(run.machines):
        t.firsts[machine] = -1
    for position in range(run.operations - 1, -1, -1):
        _link(shop, t, t.order[position], t.best[t.order[position]].choice, -1)
    run.best_makespan, run.iteration = math.inf, 0
    while True:
        _time_all(shop, t)
        _keep_if_best(t)
        run.iteration += 1
        if run.iteration > run.iterations or not _step(shop, t):
            return run.best_makespan
