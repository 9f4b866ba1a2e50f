"""Where names stand, and which differ only in case."""

from collections.abc import Iterator

from domain.model.errors import Problem
from domain.model.network import Network
from domain.model.validation import Draft

# For each kind of name, the columns that may bring in a new one. All others must refer to these.
_KINDS = (
    "facilities.facility",
    "facilities.plant stocks.site lanes.from_ lanes.to depots.depot",
    "shifts.calendar holidays.calendar",
    "lanes.lane",
    "suppliers.supplier",
    "facilities.matrix",
    "products.product",
    "bom.process",
    "routings.routing",
    "demands.demand",
    "fixed.campaign",
    "resources.resource",
    "stores.store",
    "blocks.block",
    "families.family facilities.initial_family downtimes.family",
)


def first_rows(draft: Draft, table: str, column: str) -> dict[str, int | None]:
    """The row in which each name of a column first stands."""
    rows: dict[str, int | None] = {}
    for entry in draft[table]:
        rows.setdefault(entry.cells[column], entry.row)
    return rows


def case_twins(_: Network, draft: Draft) -> Iterator[Problem]:
    for kind in _KINDS:
        first: dict[str, tuple[str, str, int | None]] = {}
        for table, column in (place.split(".") for place in kind.split()):
            for name, row in first_rows(draft, table, column).items():
                twin, home, at = first.setdefault(name.casefold(), (name, table, row))
                if twin != name:
                    place = f"row {at}" if home == table else f"{home}, row {at}"
                    cause = f"'{name}' and '{twin}' ({place}) differ only in case, and count as two"
                    yield Problem(table=table, row=row, column=column.removesuffix("_"), cause=cause)
