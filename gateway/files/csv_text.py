"""Writes values as CSV text."""

import csv
import io
from collections.abc import Collection, Iterable
from datetime import datetime

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def looks_like_formula(text: str) -> bool:
    return text.startswith(_FORMULA_STARTS)


def as_text_cell(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it."""
    return f"'{text}" if looks_like_formula(text) else text


def csv_text(
    columns: Collection[str], rows: Iterable[Iterable[object]], verbatim: Collection[str] = ()
) -> str:
    """Numbers keep their full precision. Text is guarded against spreadsheets, except in `verbatim`."""
    guarded = [column not in verbatim for column in columns]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_cell, row, guarded) for row in rows)
    return text.getvalue()


def _cell(value: object, guarded: bool = False) -> str:
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    if isinstance(value, str):
        return as_text_cell(value) if guarded else value
    if isinstance(value, datetime):
        return value.isoformat(" ", "auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, tuple):
        return _cell("|".join(map(_cell, value)), guarded)
    return "" if value is None else str(value)
