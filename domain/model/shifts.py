"""Unrolls a calendar's shifts and holidays into spans of hours."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise

from domain.model.calendar import Calendar, Span, merge_spans
from domain.model.cells import WEEKDAYS
from domain.model.clock import Clock
from domain.model.tables import Holiday, Shift

# Fixed campaigns may begin before hour 0 and end after the horizon.
MARGIN_DAYS = 366
_DAY = timedelta(days=1)


def _midnights(clock: Clock) -> Iterator[datetime]:
    first = datetime.combine(clock.local(0.0), time())
    return (first + day * _DAY for day in range(-MARGIN_DAYS, int(clock.horizon / 24) + MARGIN_DAYS))


def _since_midnight(time_of_day: str) -> timedelta:
    hours, minutes = time_of_day.split(":")
    return timedelta(hours=int(hours), minutes=int(minutes))


def _occurrence(clock: Clock, shift: Shift, midnight: datetime) -> Span:
    opens, closes = _since_midnight(shift.from_), _since_midnight(shift.to)
    return clock.hour(midnight + opens), clock.hour(midnight + (closes if closes > opens else closes + _DAY))


def shift_spans(clock: Clock, shift: Shift) -> list[Span]:
    """Each occurrence, by the wall clock. A shift that does not end after it begins ends the next day."""
    if shift not in clock.unrolled:  # many facilities share a calendar
        days = (day for day in _midnights(clock) if WEEKDAYS[day.weekday()] in shift.days)
        clock.unrolled[shift] = [_occurrence(clock, shift, day) for day in days]
    return clock.unrolled[shift]


def _holiday_spans(clock: Clock, holidays: Sequence[Holiday]) -> list[Span]:
    return [(clock.hour(row.start), clock.hour(row.end)) for row in holidays]


def closed_spans(clock: Clock, shifts: Sequence[Shift], holidays: Sequence[Holiday]) -> list[Span]:
    """The time between the shifts, and the holidays."""
    worked = merge_spans(span for shift in shifts for span in shift_spans(clock, shift))
    return merge_spans(
        [(one[1], other[0]) for one, other in pairwise(worked)] + _holiday_spans(clock, holidays)
    )


def days_off(clock: Clock, shifts: Sequence[Shift], holidays: Sequence[Holiday]) -> Iterator[Span]:
    """The whole days on which no regular shift begins, or whose shifts all fall in holidays."""
    regular = [shift for shift in shifts if not shift.overtime_cost] or shifts
    outside_holidays = Calendar(_holiday_spans(clock, holidays))
    for midnight in _midnights(clock):
        day, weekday = (clock.hour(midnight), clock.hour(midnight + _DAY)), WEEKDAYS[midnight.weekday()]
        spans = [_occurrence(clock, s, midnight) for s in regular if weekday in s.days] if shifts else [day]
        if not any(outside_holidays.open_spans(start, min(end, day[1])) for start, end in spans):
            yield day
