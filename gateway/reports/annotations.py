"""What stands beside a name in a plan's tables: units, descriptions, customers and users' own columns."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain, pairwise

from domain.model.network import Network
from domain.model.tables import Demand, Product, Routing

_Annotated = Product | Demand | Routing
_LABELS = {"product": ("unit", "description"), "demand": ("customer",), "routing": ()}
LABELS = tuple(chain.from_iterable(_LABELS.values()))
# Only some plans have these columns, but they mean the same in all.
_RESERVED = (
    "batch_size",
    "hold",
    "other_routings",
    "supplier",
    "site",
    "order_by",
    "purchase",
    "cost",
    "fixed",
)


def user_column_names(rows: Iterable[_Annotated]) -> list[str]:
    """In the order of the user's table, though each row holds only its filled cells."""
    orders = dict.fromkeys(tuple(name for name, _ in row.user_columns) for row in rows)
    names = list(dict.fromkeys(chain.from_iterable(orders)))
    graph = TopologicalSorter(dict.fromkeys(names, ()))
    for before, after in chain.from_iterable(map(pairwise, orders)):
        graph.add(after, before)
    try:
        return list(graph.static_order())
    except CycleError:  # rows of two exports
        return names


class Annotations:
    """The further columns of a table that names products, demands or routings.

    A user's column whose name the table has already, or would have twice, takes its subject's name in front.
    """

    def __init__(self, network: Network, columns: Sequence[str], *, with_user_columns: bool = True) -> None:
        tables: dict[str, Mapping[str, _Annotated]] = {
            "product": network.products,
            "demand": network.demands,
            "routing": network.routings,
        }
        named = {subject: rows for subject, rows in tables.items() if subject in columns}
        self.columns: list[str] = []
        self._cells: list[tuple[int, dict[str, str]]] = []  # where the name stands, and the text by name
        for subject, rows in named.items():
            for label in _LABELS[subject]:
                if texts := {name: text for name, row in rows.items() if (text := getattr(row, label))}:
                    self._add(label, columns.index(subject), texts)
        if with_user_columns:
            self._add_user_columns(named, columns)

    def _add(self, column: str, place: int, texts: dict[str, str]) -> None:
        self.columns.append(column)
        self._cells.append((place, texts))

    def _add_user_columns(
        self, named: Mapping[str, Mapping[str, _Annotated]], columns: Sequence[str]
    ) -> None:
        own = [
            (subject, name) for subject, rows in named.items() for name in user_column_names(rows.values())
        ]
        uses = Counter(map(_folded, chain(columns, self.columns, _RESERVED, (name for _, name in own))))
        for subject, name in own:
            heading = name if uses[_folded(name)] == 1 else _unused(subject, name, uses)
            uses[_folded(heading)] += 1
            texts = {key: dict(row.user_columns).get(name, "") for key, row in named[subject].items()}
            self._add(heading, columns.index(subject), texts)

    def added_to(self, row: Sequence[object]) -> Sequence[object]:
        if not self._cells:
            return row
        return (*row, *(texts.get(str(row[place]), "") for place, texts in self._cells))


def _folded(column: str) -> str:
    return re.sub(r"[\s_-]", "", column).lower()


def _unused(subject: str, name: str, taken: Collection[str]) -> str:
    while _folded(name) in taken:
        name = f"{subject}_{name}"
    return name
