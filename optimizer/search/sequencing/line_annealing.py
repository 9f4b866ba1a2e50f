"""Annealing the order of a line's sublots, each as late as it can be. A move swaps two stretches."""

import math
import random

from optimizer.builder.timelines import window_hit
from optimizer.jit import Record, Rows, Workspace, compiled, entry_point
from optimizer.search.local.workspace import below, chance
from optimizer.search.sequencing.line import LineProblem, Sublot, Switch

_REACH = 30


class SequencePosition(Record):
    """A place in the sequence."""

    start: float
    sublot: int
    article: int


class LineAnnealingRun(Record):
    """The settings of a run, and how it stands."""

    temperature: float
    overrun_price: float  # for each hour that the line would have to open, or material to come, earlier
    cost: float
    lowest_cost: float  # without overrun
    evaluations: int
    seed: int


class SublotSequence(Workspace):
    """The order of the sublots, the one being tried, and the best one met."""

    run: LineAnnealingRun
    slots: Rows[SequencePosition]
    trial: Rows[SequencePosition]
    best: Rows[SequencePosition]
    last_sublot: Rows[int]  # by article


@compiled
def _switch(line: LineProblem, old: int, new: int) -> Switch:
    return line.switches[old * (line.size.articles + 1) + new]


@compiled
def _cost_at(q: SublotSequence, sublot: Sublot, start: float) -> float:
    return q.run.overrun_price * max(0.0, sublot.release - start) - sublot.holding * start


@compiled
def _clear_of_downtimes(line: LineProblem, start: float, hours: float, lead: float) -> float:
    """The latest start up to `start` at which a sublot, with so many hours before it, meets no downtime."""
    while True:
        hit = window_hit(line.blocked, 0, line.size.downtimes, start - lead, start + hours)
        if hit < 0:
            return start
        start = line.blocked[hit].start - hours


@compiled
def _overrun(line: LineProblem, first: SequencePosition) -> float:
    size = line.size
    return max(0.0, size.opens + _switch(line, size.articles, first.article).hours - first.start)


@compiled
def _switch_cost(line: LineProblem, slots: Rows[SequencePosition], position: int, article: int) -> float:
    """Into `article` from whatever stands before `position`."""
    before = slots[position - 1].article if position > 0 else line.size.articles
    return _switch(line, before, article).cost


@compiled
def _retime(line: LineProblem, q: SublotSequence, low: int, high: int) -> tuple[float, int]:
    """Time the trial's articles from `high` down, until the old starts hold again below `low`.

    Returns the change in cost of holding and overrun, and the first position that changed.
    """
    articles, change, position = line.size.articles, 0.0, high - 1
    next_article, next_start = (
        (q.slots[high].article, q.slots[high].start)
        if high < line.size.sublots
        else (articles, line.size.closes)
    )
    for within in range(low, high):
        q.last_sublot[q.slots[within].article] = q.slots[within].sublot
    while position >= 0:
        old, new = q.slots[position], q.trial[position]
        if position >= low:
            new.sublot = q.last_sublot[new.article]
            q.last_sublot[new.article] -= 1
        else:
            new.sublot, new.article = old.sublot, old.article
        sublot = line.sublots[new.sublot]
        new.start = (
            min(sublot.due, next_start - _switch(line, new.article, next_article).hours) - sublot.hours
        )
        if line.size.downtimes > 0:
            before = (
                q.trial[position - 1].article
                if position > low
                else q.slots[position - 1].article
                if position > 0
                else articles
            )
            lead = _switch(line, before, new.article).lead
            new.start = _clear_of_downtimes(line, new.start, sublot.hours + sublot.cleanup, lead)
        if position < low and new.start == old.start:
            return change, position + 1
        change += _cost_at(q, sublot, new.start) - _cost_at(q, line.sublots[old.sublot], old.start)
        next_article, next_start, position = new.article, new.start, position - 1
    return change + q.run.overrun_price * (_overrun(line, q.trial[0]) - _overrun(line, q.slots[0])), 0


@compiled
def _cut_after(line: LineProblem, q: SublotSequence, position: int, sublots: int) -> int:
    """Some pieces on, and mostly from there to the end of the run."""
    position = min(line.size.sublots, position + sublots)
    if chance(0.8):
        while 0 < position < line.size.sublots and q.slots[position].article == q.slots[position - 1].article:
            position += 1
    return position


@compiled
def _copy_articles(q: SublotSequence, target: int, first: int, end: int) -> int:
    for position in range(first, end):
        q.trial[target + position - first].article = q.slots[position].article
    return target + end - first


@compiled
def _try_trade(line: LineProblem, q: SublotSequence) -> None:
    """The stretches low..left and right..high trade places; a short one mostly hops over a long one."""
    run, slots, style = q.run, q.slots, below(10)
    far = 1 + below(1 + below(_REACH))
    low = _cut_after(line, q, below(line.size.sublots), 0)
    left = _cut_after(line, q, low, far if style < 3 else 1 + below(1 + below(4)))
    right = _cut_after(line, q, left, far) if style >= 6 else left
    high = _cut_after(line, q, right, far if 3 <= style < 6 else 1 + below(1 + below(4)))
    if not low < left <= right < high:
        return
    change = _switch_cost(line, slots, low, slots[right].article) - _switch_cost(
        line, slots, low, slots[low].article
    )
    change -= _switch_cost(line, slots, right, slots[right].article)
    if right > left:
        change += _switch_cost(line, slots, high, slots[left].article) - _switch_cost(
            line, slots, left, slots[left].article
        )
    change += _switch_cost(line, slots, right if right > left else high, slots[low].article)
    following = slots[high].article if high < line.size.sublots else line.size.articles
    change += _switch_cost(line, slots, left, following) - _switch_cost(line, slots, high, following)
    _copy_articles(q, _copy_articles(q, _copy_articles(q, low, right, high), left, right), low, left)
    retimed, first = _retime(line, q, low, high)
    change += retimed
    if change <= 0 or (change < 12 * run.temperature and chance(math.exp(-change / run.temperature))):
        for position in range(first, high):
            slots[position] = q.trial[position]
        run.cost += change
        _keep_if_best(line, q)


@compiled
def _keep_if_best(line: LineProblem, q: SublotSequence) -> None:
    if q.run.cost < q.run.lowest_cost - 1e-6 and _overrun(line, q.slots[0]) < 1e-9:
        for position in range(line.size.sublots):
            if q.slots[position].start < line.sublots[q.slots[position].sublot].release - 1e-9:
                return
        q.run.lowest_cost = q.run.cost
        for position in range(line.size.sublots):
            q.best[position] = q.slots[position]


@compiled
def _time_afresh(line: LineProblem, q: SublotSequence) -> None:
    count, cost = line.size.sublots, 0.0
    _copy_articles(q, 0, 0, count)
    _retime(line, q, 0, count)
    for position in range(count):
        q.slots[position] = q.trial[position]
        slot, sublot = q.slots[position], line.sublots[q.trial[position].sublot]
        cost += _switch_cost(line, q.slots, position, slot.article) + _cost_at(q, sublot, slot.start)
    cost += _switch_cost(line, q.slots, count, line.size.articles)
    q.run.cost = cost + q.run.overrun_price * _overrun(line, q.slots[0])


@entry_point
def anneal_line(line: LineProblem, q: SublotSequence) -> float:
    """Try the heat's number of moves; return the cost reached."""
    random.seed(int(q.run.seed))
    _time_afresh(line, q)
    _keep_if_best(line, q)
    for _ in range(q.run.evaluations):
        _try_trade(line, q)
    return q.run.cost
