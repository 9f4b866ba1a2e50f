"""Reduces the network to one plant's model: its own facilities, and virtual ones for the other plants.

Each routing elsewhere runs on nameless virtual facilities that keep only when material is drawn and yielded.
They have no setups or changeovers. They keep the closed time that pauses their work, under nameless
calendars. They are shared only where a start-up loss depends on which campaign ran before.
"""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

from msgspec.structs import replace

from events.schema.payloads import Json, StoredEdit
from events.schema.state import State

# An edit of one of these may change the virtual facilities, so the reduction must be made anew.
RESHAPING_TABLES = ("routings", "facilities", "bom", "plants", "suppliers")
_PRIVATE_COLUMNS = ("setup_time", "cleanup_time", "start_days", "user_columns")
_CALENDAR_TABLES = ("shifts", "holidays")


class Reduction:
    """Maps the network's rows and edits to those of one plant's model."""

    def __init__(self, state: State, plant: str) -> None:
        tables, self._plant = state.tables, plant
        self._plant_of = {row["facility"]: row["plant"] for row in tables["facilities"]}
        by_plant = {row["plant"]: row["calendar"] for row in tables.get("plants", ())}
        self._calendar_of = {
            row["facility"]: row.get("calendar") or by_plant.get(row["plant"]) for row in tables["facilities"]
        }
        self._own_calendars = {name for at, name in self._calendar_of.items() if self._is_own(at)}
        self._own_calendars |= {
            by_plant.get(plant),
            *(r.get("calendar") for r in tables.get("suppliers", ())),
        }
        self._calendar_aliases: dict[str, str] = {}
        self._aliases: dict[str, str] = {}  # by another plant's routing
        self._runs_on: dict[str, list[str]] = {}  # the virtual facilities, by alias
        self._virtual_facilities: list[Json] = []
        self._stand_ins: dict[str, list[str]] = {}  # the virtual facilities, by another plant's facility
        with_loss = {row["process"] for row in tables.get("bom", ()) if row.get("startup_loss")}
        routings = [row for row in tables.get("routings", ()) if not self._is_own(row["facilities"][0])]
        self._shared = {at for row in routings if row["process"] in with_loss for at in row["facilities"]}
        for routing in routings:
            self._aliases[routing["routing"]] = alias = f"virtual facility #{len(self._aliases) + 1}"
            self._runs_on[alias] = self._stand_in_for(routing["facilities"], alias)

    def _is_own(self, facility: str) -> bool:
        return self._plant_of.get(facility) == self._plant

    def _stand_in_for(self, facilities: list[str], alias: str) -> list[str]:
        """One virtual facility for each calendar among them, and one for each that is shared."""
        names, by_calendar = [], dict[str | None, list[str]]()
        for facility in facilities:
            if facility not in self._shared:
                by_calendar.setdefault(self._calendar_of[facility], []).append(facility)
                continue
            if facility not in self._stand_ins:
                self._add_virtual(f"virtual unit #{len(self._virtual_facilities) + 1}", [facility])
            names += self._stand_ins[facility]
        for number, group in enumerate(by_calendar.values()):
            names.append(f"{alias}.{number}" if number else alias)
            self._add_virtual(names[-1], group)
        return names

    def _add_virtual(self, name: str, facilities: list[str]) -> None:
        row = {"facility": name, "plant": self._plant_of[facilities[0]]}
        if calendar := self._calendar_of[facilities[0]]:
            aliases = self._calendar_aliases
            row["calendar"] = aliases.setdefault(calendar, f"virtual calendar #{len(aliases) + 1}")
        self._virtual_facilities.append(row)
        for facility in facilities:
            self._stand_ins.setdefault(facility, []).append(name)

    def _rows(self, table: str, row: Json) -> list[Json]:
        """What a row becomes: itself, nothing, or a row for each virtual facility or calendar concerned."""
        if table in _CALENDAR_TABLES:
            alias = self._calendar_aliases.get(row["calendar"])
            hours = {column: cell for column, cell in row.items() if column != "overtime_cost"}
            own = [row] if row["calendar"] in self._own_calendars else []
            return [*own, hours | {"calendar": alias}] if alias else own
        if table == "plants":
            return [row] if row["plant"] == self._plant else []
        if "facility" not in row or self._is_own(row["facility"]):
            return [self._row(row)]
        unlinks = table == "downtimes" and row.get("family") and row["facility"] in self._shared
        stand_ins = self._stand_ins.get(row["facility"], []) if row.get("pauses") or unlinks else []
        return [row | {"facility": name} for name in stand_ins]

    def _row(self, row: Json) -> Json:
        hidden: Json = {
            column: self._aliases[row[column]]
            for column in ("routing", "other")
            if row.get(column) in self._aliases
        }
        if hidden and "facilities" in row:
            row = {column: value for column, value in row.items() if column not in _PRIVATE_COLUMNS}
            hidden["facilities"] = self._runs_on[hidden["routing"]]
        return row | hidden if hidden else row

    def state(self, state: State) -> State:
        tables = {
            name: [kept for row in rows for kept in self._rows(name, row)]
            for name, rows in state.tables.items()
        }
        tables["facilities"] += self._virtual_facilities
        # A plant without routings still sends and receives shipments.
        idle = {*self._plant_of.values()} - {row["plant"] for row in tables["facilities"]}
        tables["facilities"] += [
            {"facility": f"virtual plant {name}", "plant": name} for name in sorted(idle)
        ]
        order = list(dict.fromkeys(self._plant_of.values()))  # it breaks ties for who owns a depot
        tables["facilities"].sort(key=lambda row: order.index(row["plant"]))
        campaigns, displaced = (
            {name: self._row(row) for name, row in rows.items()}
            for rows in (state.campaigns, state.displaced)
        )
        return replace(state, tables=tables, campaigns=campaigns, displaced=displaced)

    def edits(self, edits: Iterable[StoredEdit]) -> Iterator[StoredEdit]:
        for edit in edits:
            old, new = (self._rows(edit.table, row) if row else [] for row in (edit.old, edit.new))
            yield from (StoredEdit(edit.table, *pair) for pair in zip_longest(old, new))
