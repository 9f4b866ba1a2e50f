"""Names, keywords and weekdays, however they are typed."""

import re
import unicodedata
from zoneinfo import ZoneInfo, available_timezones

from domain.model.cells import WEEKDAYS

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u2060"), "") | dict.fromkeys(
    map(ord, "\xa0\u202f\u2007\u2009"), " "
)
_FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_TYPESET = _INVISIBLE | _FULL_WIDTH | {0x2212: "-", 0x2013: "-", 0x2014: "-", 0x2019: "'", 0x3000: " "}
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GERMAN_DAY_NAMES = ("montag", "dienstag", "mittwoch", "donnerstag", "freitag", "samstag", "sonntag")
_DAY_GROUPS = {
    r"daily|every ?day|all(?: days)?": "mon-sun",
    r"(?:week|work|working|business) ?days": "mon-fri",
    r"weekends?": "sat-sun",
}
TICKS = ("x", "✓", "✔")
_SWITCHES = {
    **dict.fromkeys(TICKS, "yes"),
    **dict.fromkeys(
        ["ja", "j", "wahr", "waar", "oui", "vrai", "si", "sí", "sì", "sim", "verdadero", "vero"], "yes"
    ),
    **dict.fromkeys(["nein", "nee", "nej", "falsch", "onwaar", "non", "faux", "não", "falso"], "no"),
}


def in_ascii(text: str) -> str:
    """For numbers, dates and keywords; never for names."""
    return text if text.isascii() else text.translate(_TYPESET).strip()


def plain_name(text: str) -> str:
    """The name of a table, column or setting, whatever its case and spacing."""
    return re.sub(r"[\s_-]+", "_", in_ascii(text).strip().lower())


def squashed(text: str) -> str:
    """Equal for `ResourceUse`, `resource use` and `resource_use`."""
    return plain_name(text).replace("_", "")


def tidy_name(text: str) -> str:
    """Names that look the same are the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def zone_name(text: str) -> str:
    try:
        return ZoneInfo(text).key
    except (KeyError, ValueError, OSError):
        return next(
            (zone for zone in sorted(available_timezones()) if squashed(zone) == squashed(text)), text
        )


def switch(text: str) -> str:
    """Also a tick, and the words of some other languages. The row's model knows true, y and 1."""
    word = in_ascii(text).lower()
    return _SWITCHES.get(word, word)


def weekdays(text: str) -> str:
    """A range runs forward, over the weekend if it must: Fri-Mon is four days."""
    ranges = re.sub(r" ?(?:-|\.\.) ?| (?:to|through) ", "-", " ".join(in_ascii(text).lower().split()))
    for words, span in _DAY_GROUPS.items():
        ranges = re.sub(rf"\b(?:{words})\b", span, ranges)
    days: list[str] = []
    for item in re.split(r" ?[|,;/&+] ?| and | ", ranges):
        ends = [_weekday(name) for name in item.split("-")]
        if len(ends) > 2 or len(set(ends)) < len(ends) or -1 in ends:
            raise ValueError(f"expected weekdays such as Mon|Wed or Mon-Fri, found '{text}'")
        days += [WEEKDAYS[(ends[0] + step) % 7] for step in range((ends[-1] - ends[0]) % 7 + 1)]
    return "|".join(days)


def _weekday(name: str) -> int:
    stem = name.removesuffix(".")
    names = enumerate(_DAY_NAMES + _GERMAN_DAY_NAMES)
    return next((n % 7 for n, day in names if len(stem) > 1 and day.startswith(stem)), -1)
