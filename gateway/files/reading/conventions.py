"""Chooses between two readings of a value: by the file's other values, by a setting, or not at all."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gateway.files.reading.dates import ORDERS
from gateway.files.reading.decoding import encoding_named
from gateway.files.reading.findings import ReadingProblems
from gateway.files.reading.grids import plain_text
from gateway.files.reading.headers import FoundTable
from gateway.files.reading.words import squashed

CHOICES = {"decimal_mark": ("point", "comma"), "date_order": ORDERS}
READING_KEYS = (*CHOICES, "encoding")
_SHORT_FORMS = {".": "point", ",": "comma", "dmy": "day-first", "mdy": "month-first"}


@dataclass
class Convention:
    """Of one table. `remark` is for the user, once the file has overruled the setting."""

    setting: str
    declared: str | None
    seen: set[str] = field(default_factory=set)
    remark: str = ""

    def observe(self, readings: Mapping[str, str]) -> None:
        if len(readings) == 1:
            self.seen.update(readings)

    def choose(self, text: str, readings: Mapping[str, str], usual: str | None = None) -> str:
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        choice = next(iter(self.seen)) if len(self.seen) == 1 else self.declared
        if choice is None and usual and not self.seen:
            choice = usual
            self.remark = (
                f"'{text}' is read as {readings[usual].removesuffix('T00:00:00')}, as is usual for this "
                f"spelling; confirm or change that with the setting {self.setting}"
            )
        if choice is None:
            both = " or ".join(reading.removesuffix("T00:00:00") for reading in readings.values())
            raise ValueError(
                f"'{text}' may be {both}, and the file does not settle it; "
                f"add the setting {self.setting}: {' or '.join(readings)}"
            )
        if self.declared not in (None, choice):
            self.remark = (
                f"'{text}' is read as {readings[choice]}, as the rest of this file is written, "
                f"although the setting {self.setting} is {self.declared}"
            )
        return readings[choice]


def take_reading_settings(settings: FoundTable, findings: ReadingProblems) -> dict[str, str]:
    """Takes them out of the table: they tell of these files, and are no part of the network."""
    if not {"key", "value"} <= set(settings.columns):
        return {}
    keys = {squashed(key): key for key in READING_KEYS}
    places = settings.columns.index("key"), settings.columns.index("value")
    found: dict[str, str] = {}
    others = []
    for number, cells in settings.rows:
        name, text = (plain_text(cells[place]) for place in places)
        if not (key := keys.get(squashed(name))):
            others.append((number, cells))
        elif key in found:
            findings.errors.append(settings.problem(f"'{key}' stands twice", number, "key"))
        elif value := _value(key, text):
            found[key] = value
        elif text:
            expected = " or ".join(CHOICES.get(key, ["a code page such as windows-1252"]))
            cause = f"{key}: expected {expected}, found '{text}'"
            findings.errors.append(settings.problem(cause, number, "value"))
    settings.rows = others
    return found


def _value(key: str, text: str) -> str | None:
    if key == "encoding":
        return encoding_named(text)
    wanted = squashed(_SHORT_FORMS.get(text.lower(), text))
    return next((choice for choice in CHOICES[key] if squashed(choice) == wanted), None)
