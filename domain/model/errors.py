"""What is wrong with a user's input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True, kw_only=True)
class Problem:
    """`row` counts as a spreadsheet does: the header is row 1."""

    cause: str
    table: str = ""
    file: str = ""
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        parts = (
            self.file or self.table,
            f"row {self.row}" if self.row else "",
            f"column {self.column}" if self.column else "",
        )
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.cause}" if place else self.cause


class InputError(ValueError):
    """Input that cannot be used, with everything that is wrong with it."""

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        self.problems = [Problem(cause=problems)] if isinstance(problems, str) else list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputWarning(UserWarning):
    """Input that can be used, but may not mean what its author thinks."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint to append to a message; empty when no known name is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = [code for code in by_folded if code.lstrip("0") == name.lstrip("0")] if name.isdecimal() else []
    nearest = nearest or get_close_matches(name.casefold()[:200], by_folded, n=1, cutoff=0.7)
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
