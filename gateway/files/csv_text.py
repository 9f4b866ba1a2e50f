"""Writes values as CSV text that a spreadsheet will not run, and reads such text back."""

import csv
import io
import re
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from domain.model.network import Network

# Apostrophes in front count too, or a name that begins with '= would not read back.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


class Bare(str):
    """Text that is written without a guard."""


def looks_like_formula(text: str) -> bool:
    return _FORMULA.match(text) is not None


def guarded(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it."""
    return f"'{text}" if looks_like_formula(text) else text


def unguarded(cell: str) -> str:
    """Undoes `guarded`."""
    return cell[1:] if cell.startswith("'") and looks_like_formula(cell) else cell


def csv_text(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Numbers keep their full precision."""
    table: list[Iterable[object]] = [
        list(map(guarded, columns)),
        *([value if type(value) is int else _cell(value) for value in row] for row in rows),
    ]
    text = _joined(table, quoted=False)
    # A spreadsheet may also split at these, which would begin a cell in the middle of a name.
    return _joined(table, quoted=True) if ";" in text or "\t" in text else text


def _joined(table: Iterable[Iterable[object]], *, quoted: bool) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL).writerows(table)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    if isinstance(value, str):
        return value if isinstance(value, Bare) else guarded(value)
    if isinstance(value, datetime):
        return value.isoformat(" ", "auto" if value.second or value.microsecond else "minutes")
    if isinstance(value, tuple):
        return guarded(list_text(value))
    return "" if value is None else str(value)


def list_text(items: tuple[object, ...]) -> str:
    return "|".join(item if isinstance(item, str) else _cell(item) for item in items)


def bare_names(folder: Path, network: Network) -> frozenset[str]:
    """The names in a plan that look like formulas, and that the network's own CSV files do not guard."""
    found: set[str] = set()
    for table, names in (
        ("routings", network.routings),
        ("demands", network.demands),
        ("fixed", network.fixed),
        ("lanes", network.lanes),
        ("products", network.products),
        ("suppliers", [row.supplier for row in network.tables.suppliers]),
        ("facilities", network.plants),
        ("stocks", network.site_owners),
        ("lanes", network.site_owners),
    ):
        if suspects := set(filter(looks_like_formula, names)):
            found |= suspects.intersection(_plain_cells(folder / f"{table}.csv"))
    return frozenset(found)


def _plain_cells(file: Path) -> list[str]:
    """As a program that knows nothing of guards or dialects would read them."""
    try:
        with file.open(encoding="utf-8-sig", newline="") as lines:
            return [cell for row in csv.reader(lines) for cell in row]
    except (OSError, UnicodeDecodeError, csv.Error):
        return []
