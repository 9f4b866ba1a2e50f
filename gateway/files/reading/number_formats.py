"""What a number cell of an xlsx workbook shows, where that says more than its value."""

import math
import re
from collections.abc import Callable
from functools import partial

from gateway.files.reading.durations import seconds_in
from gateway.files.reading.grids import Cell, Shown, elapsed_cell

Format = Callable[[float], Cell]

BUILT_IN = {"9": "0%", "10": "0%", "46": "[h]"} | dict.fromkeys(("18", "19", "20", "21", "45", "47"), "h")
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|.', re.IGNORECASE)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_TELLING = re.compile(r"^0\d|\d[-/]\d|[^\W\d]|%")


def shown_cell(value: float, text: str) -> Cell:
    return Shown(value, text) if _TELLING.search(text) and not re.search(r"\d[eE][+-]\d", text) else value


def format_of(code: str) -> Format | None:
    """None if the bare value will do, as for dates, which the library reads."""
    tokens = _TOKEN.findall(code[:255])
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    signs = {token.lower() for token in tokens}
    if any(map(_ELAPSED.fullmatch, tokens)):
        return lambda days: elapsed_cell(days * 24, shown_as_clock=False)
    if signs & {"y", "d", "e"}:
        return None
    if signs & {"h", "s"}:
        return lambda days: elapsed_cell(days * 24, shown_as_clock=True)
    if "%" in signs:
        return lambda value: Shown(value, f"{value * 100:.15g}%")
    drawing = partial(_drawn, tokens)
    return None if "m" in signs or isinstance(drawing(1.0), float) else drawing


def _drawn(tokens: list[str], value: float) -> Cell:
    """Digits fill the places from the right. Decimals and thousands separators are left out."""
    if not math.isfinite(value) or ("/" in tokens and "?" in tokens):
        return value
    places = [n for n, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    pieces = [_literal(token) for token in tokens]
    digits = f"{value:.15g}"
    if not places:
        return value
    if "." in tokens or not digits.isdecimal():
        pieces[places[0] : places[-1] + 1] = [digits]
    else:
        for place in reversed(places):
            taken = digits if place == places[0] else digits[-1:]
            pieces[place], digits = taken or ("0" if tokens[place] == "0" else ""), digits[:-1]
    return shown_cell(value, "".join(pieces).strip())


def _literal(token: str) -> str:
    if token.startswith("[$") and seconds_in(unit := token[2:-1].lower()):  # a unit set as the currency
        return unit
    if token[0] in "[_*,":
        return ""
    return token.strip('"') if token[0] == '"' else token.removeprefix("\\")
