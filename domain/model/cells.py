"""The kinds of value that a table's cells hold."""

import math
import re
from datetime import date, datetime, time
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
# Python takes a week for its Monday, any sign between day and time, and an hour's decimals for a second's.
_FALSE_ISO = re.compile(r"\d{4}-?(?:W\d\d$|\d\d-?\d\d(?:[^Tt _\d]|[Tt _]\d\d(?::?\d\d)?[.,]))")
_TIME_OF_DAY = re.compile(r"([0-9]{1,2})(?::([0-5][0-9])(?::00)?)?")


def only_looks_iso(text: str) -> bool:
    """Such as 2027-W10, 2027-03-05+01:00 or 2027-03-05 14.5."""
    return bool(_FALSE_ISO.match(text))


def iso_moment(text: str) -> datetime:
    if only_looks_iso(text):
        raise ValueError(f"'{text}' is not a date and time")
    return datetime.fromisoformat(text)


def _split_list(cell: object) -> object:
    if isinstance(cell, str):
        return [part.strip() for part in cell.split("|")] if cell else []
    return cell


def _parse_time(cell: object) -> float | datetime:
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    if isinstance(cell, str | int | float) and not isinstance(cell, bool):
        try:
            if math.isfinite(hours := float(cell)):
                return hours
        except ValueError:
            try:
                return iso_moment(str(cell))
            except ValueError:
                pass
    raise ValueError("expected hours after the start, or a date such as 2027-03-01 or 2027-03-01T06:00")


def _parse_time_of_day(cell: object) -> str:
    text = f"{cell:%H:%M}" if isinstance(cell, time) else str(cell)
    if match := _TIME_OF_DAY.fullmatch(text):
        hours, minutes = int(match[1]), int(match[2] or 0)
        if hours * 60 + minutes <= 24 * 60:
            return f"{hours:02d}:{minutes:02d}"
    raise ValueError("expected a time of day from 00:00 to 24:00, such as 06:00")


Name = Annotated[str, Field(min_length=1)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=0)]
# Kept as written, so that a date stays a date when the start moves. `Clock.hour` resolves it.
Time = Annotated[
    float | datetime, PlainValidator(_parse_time, json_schema_input_type=float | datetime), SerializeAsAny()
]
Names = Annotated[tuple[Name, ...], BeforeValidator(_split_list)]
Durations = Annotated[tuple[Positive, ...], BeforeValidator(_split_list)]
Amounts = Annotated[tuple[Amount, ...], BeforeValidator(_split_list)]
Weekdays = Annotated[tuple[Weekday, ...], BeforeValidator(_split_list)]
TimeOfDay = Annotated[str, BeforeValidator(_parse_time_of_day)]  # always HH:MM
# (name, text) of the filled cells in columns that a user has added. No rule reads them.
UserColumns = tuple[tuple[str, str], ...]
Repeat = Literal["daily", "weekly"]
