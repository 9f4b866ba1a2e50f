"""The readings of a number that is written as text."""

import re

_LAKHS = r"|[1-9]\d?(?:,\d\d)+,\d{3}"


def _pattern(mark: str, gaps: str, more_groupings: str = "") -> re.Pattern[str]:
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{gaps}])(?:\d{{3}}(?P=gap))*\d{{3}}{more_groupings}"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped})(?:[{mark}]\d+)?)", re.ASCII)


_PATTERNS = {"point": _pattern(".", ", '", _LAKHS), "comma": _pattern(",", ". '")}
_CLEANING = {
    "point": str.maketrans("", "", ", '"),
    "comma": str.maketrans(",", ".", ". '"),
}


def number_readings(text: str) -> dict[str, str]:
    """The number as Python writes it, under each decimal mark with which it is well formed."""
    return {
        mark: text.translate(_CLEANING[mark])
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }
