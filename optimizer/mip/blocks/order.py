"""A line does one thing at a time, in order: what that means at a downtime, and at a marked hour."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise

from optimizer.mip.blocks.lots import FixedLot
from optimizer.mip.blocks.steps import BlockStep, Rank
from optimizer.mip.expressions import ONE, ZERO, Expression, ModelBuilder, total


class _Precedence:
    """Is told of lots in their order. None runs before the moment if an earlier one runs after it."""

    def __init__(self, rows: ModelBuilder) -> None:
        self._rows = rows
        self.has_passed = ZERO

    def add(self, before: Expression, after: Expression, across: Expression = ZERO) -> None:
        rows, so_far = self._rows, self.has_passed
        if before and so_far:
            rows.at_most(before + so_far, 1.0)
        if after:
            self.has_passed = rows.number(upper=1.0)
            rows.at_least(self.has_passed, so_far + across)
            rows.at_least(self.has_passed, after)


def keep_order_across_openings(rows: ModelBuilder, openings: list[list[tuple[Rank, Expression]]]) -> None:
    """A block goes on after a downtime where it left off."""
    for cut in range(1, len(openings)):
        lowest = min(rank for opening in openings[cut:] for rank, _ in opening)
        earlier = [pair for opening in openings[:cut] for pair in opening if pair[0] > lowest]
        highest = max((rank for rank, _ in earlier), default=lowest)
        later = [pair for opening in openings[cut:] for pair in opening if pair[0] < highest]
        sides = [(rank, runs, ZERO) for rank, runs in earlier] + [(rank, ZERO, runs) for rank, runs in later]
        downtime = _Precedence(rows)
        for _, before, after in sorted(sides, key=lambda side: side[0]):
            downtime.add(before, after)


def tighten_marks(rows: ModelBuilder, steps: list[BlockStep]) -> None:
    """The times imply all this, but only once every decision is whole. Call it when all marks are made."""
    steps = [step for step in steps if not any(isinstance(lot, FixedLot) for lot in step.lots)]
    lots = [lot for step in steps for lot in step.lots]
    for lot in lots:
        for (_, earlier), (_, later) in pairwise(sorted(lot.marks.items())):
            for before, after in zip(earlier, later, strict=True):
                rows.at_most(before, after)
    if hours := {hour for lot in lots for hour in lot.marks}:
        _limit_work(rows, steps, sorted(hours.union(*(step.window for step in steps))))


def _limit_work(rows: ModelBuilder, steps: list[BlockStep], hours: list[float]) -> None:
    """Between two hours, the work done grows by no more than the time."""
    works = (total([step.hours_before, *(lot.work for lot in step.lots)]) for step in steps)
    work_before = list(accumulate(works, lambda so_far, work: rows.named(so_far + work), initial=ZERO))
    worked = [rows.number() for _ in hours]
    for hour, so_far in zip(hours, worked, strict=True):
        first = bisect_right(steps, hour, key=lambda step: step.window.closes)
        last = bisect_left(steps, hour, key=lambda step: step.window.opens)
        done, left = _done_and_left(rows, steps[first:last], hour)
        rows.at_least(so_far, work_before[first] + done)
        rows.at_most(so_far, work_before[last] - left)
    for (earlier, less), (later, more) in pairwise(zip(hours, worked, strict=True)):
        rows.at_most(more - less, later - earlier)


def _done_and_left(rows: ModelBuilder, steps: list[BlockStep], hour: float) -> tuple[Expression, Expression]:
    """Of these steps' hours, those that surely lie before an hour, and those that surely lie after it."""
    moment, done, left = _Precedence(rows), [], []
    for step in steps:
        if moment.has_passed and step.hours_before:
            left.append(changing_over := rows.number())
            rows.at_least(
                changing_over, step.hours_before - (ONE - moment.has_passed) * step.most_hours_before
            )
        for lot in step.lots:
            if mark := lot.marks.get(hour):
                setup, cycle, passed = lot.routing.setup_time, lot.routing.cycle_time, moment.has_passed
                moment.add(mark.begun, lot.runs - mark.over, mark.begun - mark.over)
                under_way = (moment.has_passed - passed) * (setup + lot.routing.duration(1))
                done.append(mark.yielded * cycle + (mark.begun - lot.linked_to_earlier) * setup)
                left.append((lot.batches - mark.yielded) * cycle + (lot.has_setup - mark.begun) * setup)
                left.append(under_way * -1.0)
    return total(done), total(left)
