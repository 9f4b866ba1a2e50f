"""The terminal. Markup and control characters in users' names are shown, never obeyed."""

import re

from rich.console import Console
from rich.text import Text

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)

# With the invisible characters that make two names look the same.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\xa0\u200b\u202a-\u202e\u2066-\u2069\ufeff]")


def printable(text: object) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def say(text: object, style: str = "") -> None:
    out.print(Text(printable(text), style), soft_wrap=True)


def note(text: object) -> None:
    err.print(printable(text), soft_wrap=True)


def warn(text: object) -> None:
    err.print(Text.assemble(("warning: ", "yellow"), printable(text)), soft_wrap=True)


def error(text: object) -> None:
    err.print(Text.assemble(("error: ", "bold red"), printable(text)), soft_wrap=True)
