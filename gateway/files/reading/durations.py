"""Durations that are written with units."""

import re
from collections.abc import Callable
from decimal import Decimal

_SECONDS = {
    unit: seconds
    for units, seconds in {
        "s sec secs second seconds": 1,
        "m min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86_400,
        "w wk wks week weeks": 604_800,
    }.items()
    for unit in units.split()
}
_PART = re.compile(r"(\d[\d.,' ]{0,30}?|[.,]\d{1,30}) ?([a-z]+)\.?,? ?(?:and )?")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?: ?h)?")
_ISO = re.compile(
    r"(-?)P(?=.)(?:(\d{1,9})D)?(?:T(?=.)(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?"
)


def seconds_in(unit: str) -> int | None:
    return _SECONDS.get(unit)


def iso_hours(text: str) -> float:
    if not (match := _ISO.fullmatch(text)):
        raise ValueError(f"'{text}' is no duration")
    parts = zip(match.groups()[1:], (86_400, 3600, 60, 1), strict=True)
    hours = float(sum(Decimal(count or 0) * seconds for count, seconds in parts) / 3600)
    return -hours if match[1] else hours


def amounts_in(text: str) -> list[str]:
    return [match[1] for match in _PART.finditer(text.lower())]


def is_time_of_day(text: str) -> bool:
    return bool((match := _CLOCK.fullmatch(text)) and int(match[1]) <= 24)


def hours_in(text: str, number: Callable[[str], str | None], *, may_be_months: bool) -> float | None:
    """Of `90 min`, `2d 4h`, `1h30`, `1:30` or `PT90M`; None for other text."""
    if _ISO.fullmatch(text):
        return iso_hours(text)
    rest, seconds, units = text.lower().removeprefix("-"), Decimal(0), list[int]()
    while match := _PART.match(rest):
        amount, unit = number(match[1]), seconds_in(match[2])
        if amount is None or unit is None or (units and unit >= units[-1]):
            return None
        if match[2] == "m" and may_be_months and not units:
            raise ValueError(f"'{text}' may be minutes or months; write min, or give days")
        rest, seconds = rest[match.end() :], seconds + Decimal(amount) * unit
        units.append(unit)
    if units[-1:] == [3600] and re.fullmatch(r"[0-5]\d", rest):
        seconds += int(rest) * 60
    elif (clock := _CLOCK.fullmatch(rest)) and min(units, default=86_400) > 3600:
        if units and text.startswith("-"):  # Python writes an hour before as `-1 day, 23:00:00`
            raise ValueError(f"the minus in '{text}' may be of the days or of the whole; give hours")
        seconds += int(clock[1]) * 3600 + int(clock[2]) * 60 + Decimal((clock[3] or "0").replace(",", "."))
    elif rest or not units:
        return None
    return float(seconds / (-3600 if text.startswith("-") else 3600))
