"""Working time: the hours outside the spans in which a facility is closed and its work stands still."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate

from domain.model.clock import TIME_TOLERANCE

Span = tuple[float, float]
MINUTE = 1 / 60


def merge_spans(spans: Iterable[Span]) -> list[Span]:
    """Sorted and disjoint, without those of no length."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if end - start <= TIME_TOLERANCE:
            continue
        if merged and start <= merged[-1][1] + TIME_TOLERANCE:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


class Calendar:
    """Adds and subtracts working hours. Work that ends just as a closure begins does not wait for it."""

    def __init__(self, closed: Iterable[Span] = ()) -> None:
        self.closed = merge_spans(closed)
        self._starts, self._ends = [start for start, _ in self.closed], [end for _, end in self.closed]
        # The closed hours before each closure, and the working time at which it falls.
        self._lost = list(accumulate((end - start for start, end in self.closed), initial=0.0))
        self._worked = [start - lost for start, lost in zip(self._starts, self._lost, strict=False)]

    def _working_time(self, hour: float) -> float:
        passed = bisect_right(self._ends, hour)
        if passed < len(self.closed):
            hour = min(hour, self._starts[passed])
        return hour - self._lost[passed]

    def next_open(self, hour: float) -> float:
        """The first moment from `hour` on at which work can begin."""
        begun = bisect_right(self._starts, hour + TIME_TOLERANCE)
        return max(hour, self._ends[begun - 1]) if begun else hour

    def last_open(self, hour: float) -> float:
        """`hour` if work can begin then, and else the last minute before its closure."""
        while self.next_open(hour) > hour + TIME_TOLERANCE:
            hour = self._starts[bisect_right(self._starts, hour + TIME_TOLERANCE) - 1] - MINUTE
        return hour

    def after(self, hour: float, work: float) -> float:
        """When so many working hours from `hour` are done."""
        first = bisect_right(self._ends, hour)
        if first == len(self.closed) or work <= max(0.0, self._starts[first] - hour) + TIME_TOLERANCE:
            return hour + work
        done = self._working_time(hour) + work
        return done + self._lost[bisect_left(self._worked, done - TIME_TOLERANCE)]

    def before(self, hour: float, work: float) -> float:
        """When so many working hours must begin, to be done at `hour`."""
        begun = bisect_left(self._starts, hour)
        if not begun or work <= max(0.0, hour - self._ends[begun - 1]) + TIME_TOLERANCE:
            return hour - work
        begin = self._working_time(hour) - work
        return begin + self._lost[bisect_right(self._worked, begin + TIME_TOLERANCE)]

    def working_hours(self, start: float, end: float) -> float:
        return self._working_time(end) - self._working_time(start)

    def open_spans(self, start: float, end: float) -> list[Span]:
        """The parts of a span in which work goes on."""
        spans = []
        for closes, opens in self.closed[bisect_right(self._ends, start) : bisect_left(self._starts, end)]:
            spans.append((start, closes))
            start = opens
        return [span for span in (*spans, (start, end)) if span[1] - span[0] > TIME_TOLERANCE]


ALWAYS_OPEN = Calendar()
