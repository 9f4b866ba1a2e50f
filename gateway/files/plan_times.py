"""A plan's sheets give each time twice, as a date and as an hour. This settles which of them counts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from domain.live.edited_plan import same_number
from domain.model.clock import Clock
from domain.model.validation import MAX_HOURS
from domain.rules.findings import figure
from gateway.files.sheets import ReadingProblems, Sheet, Unreadable

# In seconds. A workbook holds its dates to the second; a CSV file, and a person, to the minute.
_SECOND, _MINUTE = 1.0, 60.0


class _UnsettledError(Exception):
    """Takes the cause."""


@dataclass(frozen=True)
class TimeColumns:
    """The two columns in which a sheet gives one time."""

    date_column: str
    hour_column: str
    clock: Clock
    # The hours with which a row may have been written, and what to add to the sheet's hours.
    written: Callable[[Mapping[str, str]], Sequence[float]]
    shift: float

    def settled(self, sheet: Sheet, findings: ReadingProblems, *, hour_prevails: bool) -> Sheet:
        """With the time that counts in the column of hours. A row that has none is left out."""
        if self.hour_column not in sheet.columns:
            if self.date_column not in sheet.columns:
                return sheet
            widened = [(number, ["", *cells]) for number, cells in sheet.rows]
            sheet = replace(sheet, columns=[self.hour_column, *sheet.columns], rows=widened)
        place, rows, overruled = sheet.columns.index(self.hour_column), [], []
        for number, cells in sheet.rows:
            named = dict(zip(sheet.columns, cells, strict=False))
            try:
                if (hour := self._hour(named)) is not None:
                    cells = [*cells[:place], *[""] * (place - len(cells)), repr(hour), *cells[place + 1 :]]
            except _UnsettledError as error:
                if not (hour_prevails and named.get(self.hour_column)):
                    findings.errors.append(sheet.problem(str(error), number, self.date_column))
                    continue
                overruled.append(number)
            rows.append((number, cells))
        if overruled:
            more = f", as in {len(overruled) - 1:,} more rows" if overruled[1:] else ""
            cause = (
                f"differs from {self.hour_column}{more}; in a CSV file {self.hour_column} counts unless blank"
            )
            findings.warnings.append(sheet.problem(cause, overruled[0], self.date_column))
        return replace(sheet, rows=rows)

    def _hour(self, row: Mapping[str, str]) -> float | None:
        """None leaves the cell as it is, for its faults to be reported with the others."""
        cell = row.get(self.hour_column)
        if isinstance(cell, Unreadable):
            return None
        try:
            hour = float(cell) + self.shift if cell else None
        except ValueError:
            return None
        if hour is not None and not abs(hour) <= MAX_HOURS:
            return None
        if not (text := row.get(self.date_column)):
            return hour
        date = self._date(text)
        if hour is not None and self._near(date, hour, _SECOND):
            return hour
        written = self.written(row)
        dated = next((was for was in written if self._near(date, was, _SECOND)), None)
        if hour is None:
            return self.clock.hour(date) if dated is None else dated
        hour_kept = any(same_number(hour, was) for was in written)
        if hour_kept and dated is None:
            return self.clock.hour(date)
        if (dated is not None and not hour_kept) or self._near(date, hour, _MINUTE):
            return hour
        raise _UnsettledError(
            f"is {date:%Y-%m-%d %H:%M}, but {self.hour_column} {figure(hour - self.shift)} is "
            f"{self.clock.text(hour)}; clear the one that you do not mean"
        )

    def _date(self, text: str) -> datetime:
        if isinstance(text, Unreadable):
            raise _UnsettledError(text.cause)
        try:
            date = datetime.fromisoformat(text)
            if abs(self.clock.hour(date)) <= MAX_HOURS:
                return date
        except (ValueError, OverflowError):
            pass
        raise _UnsettledError(f"expected a date such as {self.clock.text(0)}, found '{text}'")

    def _near(self, date: datetime, hour: float, seconds: float) -> bool:
        if date.tzinfo:
            return abs(self.clock.hour(date) - hour) * 3600 < seconds
        return abs((date - self.clock.local(hour)).total_seconds()) < seconds
