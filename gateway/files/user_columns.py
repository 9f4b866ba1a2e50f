"""The columns that a user adds to products, demands and routings. They are kept, and no rule reads them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from domain.model.errors import Problem, did_you_mean
from domain.model.tables import CLUSTER_TABLES
from gateway.files.csv_text import unguarded
from gateway.files.layouts import NETWORK
from gateway.files.sheets import Sheet

_UNITS = {"unit", "units", "uom"}


def user_columns(sheet: Sheet, known: Collection[str]) -> dict[int, str]:
    """By place, under their headings. One that repeats gets a number."""
    seen: Counter[str] = Counter()
    found = {}
    for place, (name, heading) in enumerate(zip(sheet.columns, sheet.headings, strict=False)):
        if name and name not in known:
            seen[name] += 1
            found[place] = unguarded(heading) + (f" ({seen[name]})" if seen[name] > 1 else "")
    return found


def likely_mistakes(sheet: Sheet, places: Iterable[int], known: Collection[str]) -> Iterator[Problem]:
    """For the columns that their author may expect the plan to obey."""
    absent = [column for column in known if column not in sheet.columns]
    for name in (sheet.columns[place] for place in places):
        words = set(re.findall(r"[^\W_]+", name))
        if hint := _misplaced(name) or _unit(sheet.table, words) or _misspelt(name, words, absent):
            yield sheet.problem(f"not a known column, so not read{hint}", sheet.header_row, name)


def _misplaced(name: str) -> str:
    """A rule's column of another table. Words such as `time` and `supplier` may mean anything."""
    tables = [table for table, layout in NETWORK.items() if name in layout and table not in CLUSTER_TABLES]
    is_rule = "_" in name or name in ("calendar", "site", "stays", "tanks")
    return f"; it belongs in {' or '.join(tables)}" if tables and is_rule else ""


def _unit(table: str, words: set[str]) -> str:
    is_unit = table != "products" and (words & _UNITS) and not words & {"price", "cost", "costs"}
    return "; times count in hours, and quantities in their product's one unit" if is_unit else ""


def _misspelt(name: str, words: set[str], absent: list[str]) -> str:
    """Also a part of a known name, such as `setup`, or a longer one, such as `shelf_life_days`."""
    alike = (c for c in absent if words and (words <= set(c.split("_")) or ("_" in c and c in name)))
    return did_you_mean(name, absent) or did_you_mean(next(alike, ""), absent)
