"""Matches the receipts that an export lists with those that the plan knows.

An ERP need not use the plan's names, so rows of one stock point are also matched by time and quantity.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from domain.model.network import Groups, Network
from domain.model.tables import Receipt
from domain.rules.findings import quantity_tolerance

_MINUTE = 1 / 60


@dataclass(eq=False)
class Expected:
    """A receipt, and how much of it is not matched yet. A shipment has a row for each age on board."""

    rows: list[Receipt]
    hour: float
    left: float

    @property
    def row(self) -> Receipt:
        return self.rows[0]

    def split_off(self, quantity: float) -> list[Receipt]:
        """Takes so much from `rows`, the oldest first. Rows that are used up stay, with a quantity of 0."""
        parts = []
        for at, row in enumerate(self.rows):
            if part := min(quantity, row.quantity):
                self.rows[at] = row.model_copy(update={"quantity": row.quantity - part})
                parts.append(row.model_copy(update={"quantity": part}))
                quantity -= part
        return parts


Fits = Callable[[Expected, Expected], bool]
Match = tuple[Expected, Expected, float]  # the listed, the known, and the quantity


def expected(network: Network, rows: Iterable[Receipt]) -> list[Expected]:
    """One for each shipment or purchase order, and for each other row."""
    hour = network.clock.hour
    groups = Groups(
        ((row.product, row.site, row.source, row.reference, row.time) if row.source else place, row)
        for place, row in enumerate(rows)
    )
    return [Expected([*same], hour(same[0].time), sum(r.quantity for r in same)) for same in groups.values()]


def same_name(listed: Expected, known: Expected) -> bool:
    return bool(listed.row.reference) and listed.row.reference == known.row.reference


def same_time(listed: Expected, known: Expected) -> bool:
    return abs(listed.hour - known.hour) <= _MINUTE


def same_quantity(listed: Expected, known: Expected) -> bool:
    return abs(listed.left - known.left) <= quantity_tolerance(known.left)


def same_terms(listed: Expected, known: Expected) -> bool:
    return same_time(listed, known) and same_quantity(listed, known)


def match(network: Network, listed: list[Expected], known: list[Expected], fits: Fits) -> list[Match]:
    """Takes what it matches off `left` on both sides. A row that names its source matches only that kind."""
    candidates, pairs = Groups((network.point(e.row.product, e.row.site), e) for e in known), []
    for entry in listed:
        for other in candidates[network.point(entry.row.product, entry.row.site)]:
            part, kinds = min(entry.left, other.left), {entry.row.source, other.row.source} - {""}
            if part > quantity_tolerance(0) and len(kinds) < 2 and fits(entry, other):
                entry.left, other.left = entry.left - part, other.left - part
                pairs.append((entry, other, part))
    return pairs
