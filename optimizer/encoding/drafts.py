"""Tables under construction."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

from domain.model.cells import WEEKDAYS, Weekday
from optimizer.builder.problem import ANY_DAY
from optimizer.jit import Workspace, rows_from
from optimizer.jit.records import fields_of

W = TypeVar("W", bound=Workspace)


class Drafts(defaultdict[str, list[Any]]):
    """Rows as dictionaries, by table."""

    def __init__(self) -> None:
        super().__init__(list)

    def span(self, table: str, rows: Iterable[Any], field: str | None = None) -> dict[str, int]:
        """Append the rows, and return the pair of fields that refers to them."""
        first = len(self[table])
        self[table].extend(rows)
        return {f"{field or table}_from": first, f"{field or table}_to": len(self[table])}

    def finish(self, workspace: type[W]) -> W:
        return workspace(
            {name: rows_from(kind, self[name]) for name, (kind, _) in fields_of(workspace).items()}
        )


def day_bits(days: Iterable[Weekday]) -> int:
    return sum({1 << WEEKDAYS.index(day) for day in days}) or ANY_DAY


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
