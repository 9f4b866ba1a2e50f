"""What reading finds wrong, and how much one reading may take."""

from dataclasses import dataclass, field
from typing import NoReturn

from domain.model.errors import InputError, Problem
from domain.model.limits import MAX_ROWS

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 10_000_000
MAX_COLUMNS = 1_000
MAX_CELL_LENGTH = 32_767
MAX_ZIP_ENTRIES = 10_000
MAX_ERRORS = 10_000
_LIMITS = {
    "bytes": MAX_FILE_BYTES,
    "unpacked bytes": MAX_UNPACKED_BYTES,
    "rows": MAX_ROWS,
    "cells": MAX_CELLS,
}


class UnreadableError(Exception):
    """A whole file or sheet cannot be read."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause, row)
        self.cause, self.row = cause, row


def refuse(file: str, cause: str) -> NoReturn:
    raise InputError([Problem(file=file, cause=cause)])


@dataclass
class ReadingProblems:
    """The errors and warnings of one reading, and what is left of its limits."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    room: dict[str, int] = field(default_factory=_LIMITS.copy)

    def spend(self, amount: int, unit: str, file: str) -> None:
        """Called before the memory is taken. All files of one reading share the limits."""
        self.require_room(amount, unit, file)
        self.room[unit] -= amount

    def require_room(self, amount: int, unit: str, file: str) -> None:
        if amount > self.room[unit]:
            refuse(file, f"too large: the input has more than the limit of {_LIMITS[unit]:,} {unit}")

    def unreadable(self, file: str, error: UnreadableError, table: str = "") -> None:
        self.errors.append(Problem(table=table, file=file, row=error.row, cause=error.cause))
