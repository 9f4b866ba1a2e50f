"""Turns a cell into the text that a clean CSV file would hold. Text that fits nothing is left as it is."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal

from domain.model.cells import only_looks_iso
from gateway.files.csv_text import unguarded
from gateway.files.layouts import Kind
from gateway.files.reading.conventions import Convention
from gateway.files.reading.dates import date_readings, has_dots, has_short_year
from gateway.files.reading.durations import amounts_in, hours_in, is_time_of_day, seconds_in
from gateway.files.reading.grids import Cell, Elapsed, Shown, plain_text
from gateway.files.reading.numbers import number_readings
from gateway.files.reading.times_of_day import time_of_day
from gateway.files.reading.words import in_ascii, switch, tidy_name, weekdays, zone_name

NUMBERS = ("number", "whole", "share", "duration", "durations", "period", "days")
_HOURS = ("duration", "durations", "period", "time")
_NOISE = 1e-9
_LONGEST = 100  # of any number, date or duration
_WORD = re.compile(r"[^\W\d]+")
_UNIT = re.compile(r"\d\W*([^\W\d]+)")


class Values:
    """Of one table, whose cells must all be observed before the first is read."""

    def __init__(self, settings: Mapping[str, str], *, comma_separated: bool) -> None:
        self._decimal = Convention("decimal_mark", settings.get("decimal_mark"))
        self._order = Convention("date_order", settings.get("date_order"))
        self._plain = comma_separated  # until a number has a comma
        self._short_year = ""

    @property
    def remarks(self) -> list[str]:
        return list(filter(None, (self._decimal.remark, self._order.remark, self._short_year)))

    def observe(self, kind: Kind, cells: Iterable[Cell]) -> None:
        if kind not in (*NUMBERS, "time", "date"):
            return
        for text in (in_ascii(cell) for cell in cells if isinstance(cell, str) and not cell.isdecimal()):
            if kind in ("time", "date") and len(text) < _LONGEST and (dates := date_readings(text)):
                self._order.observe(dates)
            elif kind != "durations" or "|" in text or "," not in text:  # 3,2 may be meant as a list
                for item in text.split("|") if kind == "durations" else [text]:
                    self._observe_amounts(item.rstrip("% ").strip()[:_LONGEST])

    def _observe_amounts(self, text: str) -> None:
        for amount in [text] if number_readings(text) else amounts_in(text):
            readings = number_readings(amount)
            self._decimal.observe(readings)
            self._plain &= not (readings and "," in amount)

    def read(self, kind: Kind, cell: Cell) -> str:
        """Raises a `ValueError` with the cause."""
        if kind == "keyword":
            return in_ascii(plain_text(cell)).lower()
        if kind == "switch":
            return switch(plain_text(cell))
        if kind == "time_of_day":
            return time_of_day(cell)
        if kind == "weekdays":
            return weekdays(plain_text(cell))
        if kind == "zone":
            return zone_name(plain_text(cell))
        if kind == "text":
            return plain_text(cell)
        if not isinstance(cell, str):
            return _from_typed(kind, cell)
        text = in_ascii(unguarded(cell))
        return self._durations(text) if kind == "durations" else self._from_text(kind, text)

    def _durations(self, text: str) -> str:
        settled = self._decimal.seen == {"comma"} or self._decimal.declared == "comma"
        if "|" not in text and "," in text and not settled:
            raise ValueError(
                f"'{text}' may be one number or a list; separate a list with |, "
                "or add the setting decimal_mark: comma"
            )
        return "|".join(self._from_text("duration", item.strip()) for item in text.split("|"))

    def _from_text(self, kind: Kind, text: str) -> str:
        if len(text) > _LONGEST:
            return text
        if kind in ("time", "date") and (dates := date_readings(text)):
            date = self._order.choose(text, dates, "day-first" if has_dots(text) else None)
            if has_short_year(text):
                self._short_year = f"'{text}' has a year of two digits, and is read as {date[:10]}"
            return date
        if kind in ("time", "date") and only_looks_iso(text) and not number_readings(text):
            raise ValueError(f"expected a date such as 2027-03-01 or 2027-03-01 14:30, found '{text}'")
        if kind == "date":
            return text
        if (number := self._number(text)) is not None:
            return _whole(float(number), number) if kind == "whole" else number
        if text.endswith("%") and (number := self._number(text[:-1].strip())) and "e" not in number.lower():
            return _share(kind, text, float(Decimal(number) / 100))
        if kind == "time" and is_time_of_day(text):
            raise _time_of_day(text)
        if kind == "days" and (hours := hours_in(text, self._number, may_be_months=True)) is not None:
            return repr(hours / 24)
        if kind in _HOURS:
            hours = hours_in(text, self._number, may_be_months=kind in ("period", "time"))
            if hours is not None:
                return repr(hours)
            if kind != "time" and text:
                raise ValueError(f"expected hours, or a duration such as 90 min, 2d or 1:30, found '{text}'")
        return text

    def _number(self, text: str) -> str | None:
        if text.isdecimal():
            return text
        if not (readings := number_readings(text)):
            return None
        if self._plain:
            self._decimal.seen = {"point"}
        return self._decimal.choose(text, readings)


def label(cell: Cell) -> str:
    """A cell that only people read, as they saw it. Nothing in it is an error."""
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")
    if isinstance(cell, Elapsed) and cell.may_be_clock:
        return time_of_day(cell)
    return tidy_name(unguarded(plain_text(cell)))


def _from_typed(kind: Kind, cell: Cell) -> str:
    if isinstance(cell, datetime):
        if kind in NUMBERS:
            raise ValueError(f"expected a number, found the date {cell}; check the cell's format")
        return cell.isoformat()
    if isinstance(cell, Elapsed):
        if kind not in _HOURS:
            raise ValueError(f"takes no duration, found {plain_text(cell)}; check the cell's format")
        if kind == "time" and cell.may_be_clock:
            raise _time_of_day("{:.0f}:{:02.0f}".format(*divmod(cell.hours * 60, 60)))
        return repr(cell.hours)
    if isinstance(cell, Shown):
        return _from_shown(kind, cell)
    text = plain_text(cell)
    if kind in ("time", "date") and (dates := date_readings(text)):
        return dates["day-first"]
    return _whole(float(text), text) if kind == "whole" else text


def _from_shown(kind: Kind, cell: Shown) -> str:
    if cell.text.endswith("%"):
        if kind == "share" and _is_unscaled(cell):
            raise ValueError(f"shown as '{cell.text}', but holds {cell.value:g}; make it a percentage cell")
        return _share(kind, cell.text, cell.value)
    if kind in _HOURS and _WORD.search(cell.text):
        return repr(cell.value * _seconds_shown(cell.text) / 3600)
    if kind == "days" and _WORD.search(cell.text):
        return repr(cell.value * _seconds_shown(cell.text) / 86_400)
    return _from_typed(kind, cell.value)


def _is_unscaled(cell: Shown) -> bool:
    """A format such as 0"%" only appends the sign, so that 45 looks like 0.45 does as a percentage."""
    shown = map(float, number_readings(in_ascii(cell.text).rstrip("% ")).values())
    return any(abs(number - cell.value) < abs(number - cell.value * 100) for number in shown)


def _seconds_shown(text: str) -> int:
    """In the unit that follows the number, as in `90 min/batch`. A second unit leaves it in doubt."""
    unit, units = _UNIT.search(text.lower()), list(filter(seconds_in, _WORD.findall(text.lower())))
    if unit and units == [unit[1]] and unit[1] != "m" and (seconds := seconds_in(unit[1])):
        return seconds
    raise ValueError(f"shown as '{text}', which is no known duration; give hours")


def _share(kind: Kind, text: str, value: float) -> str:
    if kind != "share":
        raise ValueError(f"takes no percentage, found {text}")
    return repr(value)


def _whole(value: float, text: str) -> str:
    """A formula's 2.9999999999999996 is 3."""
    near = math.isfinite(value) and abs(value - round(value)) < _NOISE
    return str(round(value)) if near and not text.isdecimal() else text


def _time_of_day(text: str) -> ValueError:
    return ValueError(
        f"'{text}' may be a time of day or hours after the start; add the date, or write hours as a number"
    )
