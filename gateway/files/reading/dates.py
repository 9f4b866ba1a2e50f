"""The readings of a date that is written as text."""

import re
from datetime import datetime, timedelta

ORDERS = ("day-first", "month-first")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:(?:t|,? (?:at )?)(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]0+)?)?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?P<offset>z|utc|[+-]\d\d:?\d\d))?)?"
)
_DAY, _NAME, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(_WEEKDAY + date + _TIME, re.ASCII)
    for date in (
        r"(?P<year>\d{4})(?P<gap>[-/.]) ?(?P<month>\d\d?|[a-z]{3,9})(?P=gap) ?(?P<day>\d\d?)\.?",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        r"(?P<year>19\d\d|2[01]\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d\d?)(?P<gap>[-/.]) ?(?P<other>\d\d?)(?P=gap) ?{_YEAR}",
        rf"{_DAY}\.?[-/ ]?{_NAME}[.,]?[-/ ]?{_YEAR}",
        rf"{_NAME}\.?[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
    )
]
_WITH_DOTS = re.compile(r"\d\. ?\d\d?\. ?\d")
_SHORT_YEAR = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(?!\d)")


def date_readings(text: str) -> dict[str, str]:
    """The date in ISO form, under each order of day and month in which it exists."""
    lowered = " ".join(text.lower().split())
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(lowered):
            parts = match.groupdict("")
            pair = (parts["first"], parts["other"]) if "first" in parts else (parts["day"], parts["month"])
            pairs = (pair, pair[::-1] if "first" in parts else pair)
            dates = {order: _iso(parts, *pair) for order, pair in zip(ORDERS, pairs, strict=True)}
            return {order: date for order, date in dates.items() if date}
    return {}


def has_dots(text: str) -> bool:
    """Whoever writes 03.04.2027 puts the day first."""
    return bool(_WITH_DOTS.search(text))


def has_short_year(text: str) -> bool:
    return bool(_SHORT_YEAR.match(text))


def _iso(parts: dict[str, str], day: str, month: str) -> str | None:
    if not month.isdecimal():
        month = next((str(n) for n, name in enumerate(_MONTHS, start=1) if name.startswith(month)), "0")
    year, hour = parts["year"] if len(parts["year"]) == 4 else f"20{parts['year']}", int(parts["hour"] or 0)
    if parts["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    offset = "Z" if parts["offset"].isalpha() else parts["offset"]
    time = f"{0 if hour == 24 else hour:02}:{parts['minute']:0>2}:{parts['second']:0>2}"
    try:
        moment = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{time}{offset}")
        return (moment + timedelta(days=hour // 24)).isoformat()  # 24:00 ends the day
    except (ValueError, OverflowError):
        return None
