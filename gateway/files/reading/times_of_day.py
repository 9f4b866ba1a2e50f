"""The times at which shifts begin and end, however they are typed or stored."""

import re
from datetime import datetime

from gateway.files.reading.grids import Cell, Elapsed, plain_text
from gateway.files.reading.words import in_ascii

_TYPED = re.compile(
    r"(?P<hour>\d\d?)(?:(?:[:.]| ?[hu] ?)?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,]0+)?)?)?"
    r" ?(?:h|hrs?|u|uhr|(?P<half>[ap])\.?m\.?)?",
    re.ASCII,
)
_WORDS = {"noon": "12:00", "midnight": "00:00"}
_LAST_YEAR_OF_NO_DATE = 1904  # a spreadsheet keeps a bare time on the first day of its calendar


def time_of_day(cell: Cell) -> str:
    """As HH:MM. Text that fits nothing is left as it is; a number with two readings is a `ValueError`."""
    if isinstance(cell, Elapsed):
        return _clock(cell.hours)
    if isinstance(cell, datetime) and cell.year <= _LAST_YEAR_OF_NO_DATE:
        return _clock(cell.hour + cell.minute / 60 + cell.second / 3600)
    text = in_ascii(plain_text(cell))
    if isinstance(cell, float) and not cell.is_integer():
        raise ValueError(f"the number {text} is no clear time of day; type it with a colon, such as 06:30")
    if not (match := _TYPED.fullmatch(_WORDS.get(text.lower(), text.lower()))):
        return text
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return text
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    hours = hour + int(match["minute"] or 0) / 60 + int(match["second"] or 0) / 3600
    return _clock(hours) if hours <= 24 else text


def _clock(hours: float) -> str:
    return "{:02.0f}:{:02.0f}".format(*divmod(round(hours * 60, 0), 60))
