"""Reduces the network to one plant's model: its own facilities, and virtual ones for the other plants.

Each routing elsewhere becomes a nameless virtual facility that keeps only when material is drawn and yielded.
It has no setups, changeovers or downtimes, and shares nothing with another.
"""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from events.schema.payloads import Edit, Json
from events.schema.state import State

_PRIVATE_COLUMNS = ("setup_time", "cleanup_time", "start_days")


class Reduction:
    def __init__(self, state: State, plant: str) -> None:
        plant_of = {row["facility"]: row["plant"] for row in state.tables["facilities"]}
        self._own_facilities = {facility for facility, owner in plant_of.items() if owner == plant}
        self._aliases: dict[str, str] = {}
        self._virtual_facilities: list[Json] = []
        for routing in state.tables["routings"]:
            if (owner := plant_of[routing["facilities"][0]]) != plant:
                self._aliases[routing["routing"]] = alias = f"virtual facility #{len(self._aliases) + 1}"
                self._virtual_facilities.append({"facility": alias, "plant": owner})

    def _is_kept(self, row: Json) -> bool:
        return "facility" not in row or row["facility"] in self._own_facilities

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
            name: [self._row(row) for row in rows if self._is_kept(row)]
            for name, rows in state.tables.items()
        }
        tables["facilities"] += self._virtual_facilities
        campaigns, displaced = (
            {name: self._row(row) for name, row in rows.items()}
            for rows in (state.campaigns, state.displaced)
        )
        return replace(state, tables=tables, campaigns=campaigns, displaced=displaced)

    def edits(self, edits: Iterable[Edit]) -> Iterator[Edit]:
        for edit in edits:
            if self._is_kept(edit.row):
                yield Edit(edit.table, edit.old and self._row(edit.old), edit.new and self._row(edit.new))
