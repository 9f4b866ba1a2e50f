"""Reduces the network to one plant's model: its own facilities, and virtual ones for the other plants.

Each routing elsewhere becomes a nameless virtual facility that keeps only when material is drawn and yielded.
It has no setups or changeovers, and shares nothing with another. Of the downtimes it keeps those that pause
its work, since they delay its draws and yields.
"""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

from msgspec.structs import replace

from events.schema.payloads import Json, StoredEdit
from events.schema.state import State

_PRIVATE_COLUMNS = ("setup_time", "cleanup_time", "start_days")


class Reduction:
    """Maps the network's rows and edits to those of one plant's model."""

    def __init__(self, state: State, plant: str) -> None:
        plant_of = {row["facility"]: row["plant"] for row in state.tables["facilities"]}
        self._own_facilities = {facility for facility, owner in plant_of.items() if owner == plant}
        self._aliases: dict[str, str] = {}
        self._virtual_facilities: list[Json] = []
        self._aliases_on: dict[str, list[str]] = {}  # by another plant's facility
        for routing in state.tables["routings"]:
            if (owner := plant_of[routing["facilities"][0]]) != plant:
                self._aliases[routing["routing"]] = alias = f"virtual facility #{len(self._aliases) + 1}"
                self._virtual_facilities.append({"facility": alias, "plant": owner})
                for facility in routing["facilities"]:
                    self._aliases_on.setdefault(facility, []).append(alias)

    def _rows(self, row: Json) -> list[Json]:
        """What a row becomes: itself, nothing, or a pause of each virtual facility that it stops."""
        if "facility" not in row or row["facility"] in self._own_facilities:
            return [self._row(row)]
        aliases = self._aliases_on.get(row["facility"], []) if row.get("pauses") else []
        return [row | {"facility": alias} for alias in aliases]

    def _row(self, row: Json) -> Json:
        hidden = {
            column: self._aliases[row[column]]
            for column in ("routing", "other")
            if row.get(column) in self._aliases
        }
        if hidden and "facilities" in row:
            row = {column: value for column, value in row.items() if column not in _PRIVATE_COLUMNS}
            hidden["facilities"] = [hidden["routing"]]  # type: ignore[assignment]
        return row | hidden if hidden else row

    def state(self, state: State) -> State:
        tables = {
            name: [kept for row in rows for kept in self._rows(row)] for name, rows in state.tables.items()
        }
        tables["facilities"] += self._virtual_facilities
        campaigns, displaced = (
            {name: self._row(row) for name, row in rows.items()}
            for rows in (state.campaigns, state.displaced)
        )
        return replace(state, tables=tables, campaigns=campaigns, displaced=displaced)

    def edits(self, edits: Iterable[StoredEdit]) -> Iterator[StoredEdit]:
        for edit in edits:
            old, new = (self._rows(row) if row else [] for row in (edit.old, edit.new))
            yield from (StoredEdit(edit.table, *pair) for pair in zip_longest(old, new))
