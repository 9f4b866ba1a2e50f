"""Keeps the columns that only some networks use out of the other networks' tables."""

from collections.abc import Sequence

from gateway.cli.outcomes import Json


def in_use(rows: Sequence[Json], fields: str) -> str:
    """The fields for `print_rows`. One that ends in `?` is left out if it is empty in every row."""
    wanted = (f for f in fields.split() if not f.endswith("?") or any(row.get(f[:-1]) for row in rows))
    return " ".join(field.removesuffix("?") for field in wanted)
