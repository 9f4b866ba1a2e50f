"""Converts between local times and hours after the start."""

from collections.abc import Hashable, Iterator
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from domain.model.cells import WEEKDAYS, Repeat, Weekday
from domain.model.tables import Settings

TIME_TOLERANCE = 1e-6
_HOUR = timedelta(hours=1)
_REPEAT_STEP = {"daily": timedelta(days=1), "weekly": timedelta(days=7)}


class Clock:
    """A network's start, time zone and horizon."""

    def __init__(self, settings: Settings) -> None:
        self.zone = ZoneInfo(settings.timezone)
        self.origin = self._in_utc(settings.start)
        self.horizon = self.hour(settings.horizon)
        self.unrolled: dict[Hashable, list[tuple[float, float]]] = {}

    def _in_utc(self, moment: datetime) -> datetime:
        # fold=0 gives a missing or doubled local time the offset from before the change.
        zoned = moment if moment.tzinfo else moment.replace(tzinfo=self.zone, fold=0)
        return zoned.astimezone(UTC)

    def hour(self, time: float | datetime) -> float:
        return (self._in_utc(time) - self.origin) / _HOUR if isinstance(time, datetime) else time

    def local(self, hour: float) -> datetime:
        """The wall-clock time at `hour`, without a zone."""
        return (self.origin + hour * _HOUR).astimezone(self.zone).replace(tzinfo=None)

    def moment(self, hour: float) -> datetime:
        """`local` to the second; with its offset where the wall-clock time is the second of two."""
        zoned = (self.origin + timedelta(seconds=round(hour * 3600))).astimezone(self.zone)
        return zoned.replace(tzinfo=timezone(zoned.utcoffset() or timedelta()) if zoned.fold else None)

    def text(self, hour: float) -> str:
        """An hour as it stands in a sentence."""
        try:
            return f"{self.moment(hour):%Y-%m-%d %H:%M}"
        except (OverflowError, ValueError):  # a mistyped plan may lie beyond every calendar
            return f"hour {hour:g}"

    def weekday(self, hour: float) -> Weekday:
        return WEEKDAYS[self.local(hour + TIME_TOLERANCE).weekday()]

    def spans(
        self, start: float | datetime, end: float | datetime, repeat: Repeat | None
    ) -> list[tuple[float, float]]:
        """Each occurrence of a span that touches the planning period, in hours."""
        first = self.hour(start), self.hour(end)
        if not repeat:
            return [first] if first[1] > 0 and first[0] < self.horizon else []
        if (key := (*first, repeat)) not in self.unrolled:  # many facilities share a shift
            self.unrolled[key] = [span for span in self._repeats(*key) if span[1] > 0]
        return self.unrolled[key].copy()

    def _repeats(self, start: float, end: float, repeat: Repeat) -> Iterator[tuple[float, float]]:
        opens, closes = self.local(start), self.local(end)
        while (hour := self.hour(opens)) < self.horizon:
            yield hour, self.hour(closes)
            opens += _REPEAT_STEP[repeat]
            closes += _REPEAT_STEP[repeat]
