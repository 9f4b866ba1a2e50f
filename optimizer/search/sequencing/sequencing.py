"""Annealing the order of a line's pieces: two stretches trade places, and only what shifts is retimed."""

import math
import random

from optimizer.jit import Record, Rows, Workspace, compiled, entry_point
from optimizer.search.local.workspace import below, chance
from optimizer.search.sequencing.line import Line

_REACH = 30


class Slot(Record):
    start: float
    piece: int
    article: int


class Heat(Record):
    temperature: float
    overrun_price: float  # for each hour that the line would have to open earlier
    cost: float
    lowest_cost: float  # without overrun
    evaluations: int
    seed: int


class Sequence(Workspace):
    heat: Heat
    slots: Rows[Slot]
    trial: Rows[Slot]
    best: Rows[Slot]
    last_piece: Rows[int]  # by article


@compiled
def _overrun(line: Line, first: Slot) -> float:
    outline = line.outline
    return max(
        0.0,
        outline.opens
        + line.switches[outline.articles * outline.articles + first.article].hours
        - first.start,
    )


@compiled
def _switch_cost(line: Line, slots: Rows[Slot], position: int, article: int) -> float:
    """Into `article` from whatever stands before `position`."""
    before = slots[position - 1].article if position > 0 else line.outline.articles
    return line.switches[before * line.outline.articles + article].cost


@compiled
def _retime(line: Line, q: Sequence, low: int, high: int) -> tuple[float, int]:
    """Time the trial's articles from `high` down, until the old starts hold again below `low`.

    Returns the change in cost of holding and overrun, and the first position that changed.
    """
    articles, change, position = line.outline.articles, 0.0, high - 1
    next_article, next_start = (
        (q.slots[high].article, q.slots[high].start) if high < line.outline.pieces else (0, math.inf)
    )
    for within in range(low, high):
        q.last_piece[q.slots[within].article] = q.slots[within].piece
    while position >= 0:
        old, new = q.slots[position], q.trial[position]
        if position >= low:
            new.piece = q.last_piece[new.article]
            q.last_piece[new.article] -= 1
        else:
            new.piece, new.article = old.piece, old.article
        piece = line.pieces[new.piece]
        new.start = (
            min(piece.due, next_start - line.switches[new.article * articles + next_article].hours)
            - piece.hours
        )
        if position < low and new.start == old.start:
            return change, position + 1
        change += line.pieces[old.piece].holding * old.start - piece.holding * new.start
        next_article, next_start, position = new.article, new.start, position - 1
    return change + q.heat.overrun_price * (_overrun(line, q.trial[0]) - _overrun(line, q.slots[0])), 0


@compiled
def _cut_after(line: Line, q: Sequence, position: int, pieces: int) -> int:
    """Some pieces on, and mostly from there to the end of the run."""
    position = min(line.outline.pieces, position + pieces)
    if chance(0.8):
        while (
            0 < position < line.outline.pieces and q.slots[position].article == q.slots[position - 1].article
        ):
            position += 1
    return position


@compiled
def _copy_articles(q: Sequence, target: int, first: int, end: int) -> int:
    for position in range(first, end):
        q.trial[target + position - first].article = q.slots[position].article
    return target + end - first


@compiled
def _try_trade(line: Line, q: Sequence) -> None:
    """The stretches low..left and right..high trade places; a short one mostly hops over a long one."""
    heat, slots, style = q.heat, q.slots, below(10)
    far = 1 + below(1 + below(_REACH))
    low = _cut_after(line, q, below(line.outline.pieces), 0)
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
    if high < line.outline.pieces:
        change += _switch_cost(line, slots, left, slots[high].article) - _switch_cost(
            line, slots, high, slots[high].article
        )
    _copy_articles(q, _copy_articles(q, _copy_articles(q, low, right, high), left, right), low, left)
    retimed, first = _retime(line, q, low, high)
    change += retimed
    if change <= 0 or (change < 12 * heat.temperature and chance(math.exp(-change / heat.temperature))):
        for position in range(first, high):
            slots[position] = q.trial[position]
        heat.cost += change
        _keep_if_best(line, q)


@compiled
def _keep_if_best(line: Line, q: Sequence) -> None:
    if q.heat.cost < q.heat.lowest_cost - 1e-6 and _overrun(line, q.slots[0]) < 1e-9:
        q.heat.lowest_cost = q.heat.cost
        for position in range(line.outline.pieces):
            q.best[position] = q.slots[position]


@compiled
def _time_afresh(line: Line, q: Sequence) -> None:
    count, cost = line.outline.pieces, 0.0
    _copy_articles(q, 0, 0, count)
    _retime(line, q, 0, count)
    for position in range(count):
        q.slots[position] = q.trial[position]
        slot, piece = q.slots[position], line.pieces[q.trial[position].piece]
        cost += _switch_cost(line, q.slots, position, slot.article) + piece.holding * (
            piece.due - piece.hours - slot.start
        )
    q.heat.cost = cost + q.heat.overrun_price * _overrun(line, q.slots[0])


@entry_point
def anneal_line(line: Line, q: Sequence) -> float:
    """Try the heat's number of moves; return the cost reached."""
    random.seed(int(q.heat.seed))
    _time_afresh(line, q)
    _keep_if_best(line, q)
    for _ in range(q.heat.evaluations):
        _try_trade(line, q)
    return q.heat.cost
