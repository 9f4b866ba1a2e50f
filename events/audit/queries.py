"""Questions to the log: which events concern something, and what differs between two states."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import msgspec

from events.schema import payloads
from events.schema.payloads import Json, StoredEdit
from events.schema.record import Event
from events.schema.state import DECISION_TABLES, State

_KEYS = DECISION_TABLES | {"fixed": "campaign", "fixed_shipments": "shipment", "fixed_purchases": "purchase"}
_KEYS |= {"demands": "demand", "products": "product", "routings": "routing", "facilities": "facility"}
_KEYS |= {"lanes": "lane"}


@dataclass(frozen=True)
class Filter:
    """An event must meet every condition that is set."""

    plant: str | None = None
    campaign: str | None = None
    demand: str | None = None
    user: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    supply: str | None = None  # a shipment or a purchase order

    def admits(self, event: Event) -> bool:
        return (
            self.user in (None, event.user)
            and (self.since is None or event.time >= self.since)
            and (self.until is None or event.time <= self.until)
            and (self.supply is None or self.supply in _supplies_named(event.fact))
            and all(
                name is None or name in _named(event.fact, kind)
                for kind, name in (
                    ("plant", self.plant),
                    ("campaign", self.campaign),
                    ("demand", self.demand),
                )
            )
        )


def _named(payload: payloads.Payload, kind: str) -> set[str]:
    """The names of one kind that a payload edits or that its ripple reaches."""
    names = set(getattr(payload, "plants", ())) if kind == "plant" else set()
    if isinstance(payload, payloads.PlanChanged | payloads.ProposalMade):
        rows = [row for edit in payload.edits for row in (edit.old, edit.new) if row]
        for entry in (*rows, *payload.ripple.get(f"{kind}s", ())):
            names.add(entry if isinstance(entry, str) else entry.get(kind, ""))
    return names


def _supplies_named(payload: payloads.Payload) -> set[str]:
    starved = getattr(payload, "ripple", {}).get("starved_shipments", ())
    return _named(payload, "shipment") | _named(payload, "purchase") | {hit["shipment"] for hit in starved}


def _rows_by_table(state: State) -> dict[str, list[Json]]:
    return state.plan_rows | {"settings": [state.settings] if state.settings else []} | state.tables


def differences(old: State, new: State) -> Iterator[StoredEdit]:
    """The edits that lead from one state's plan and network to another's."""
    before, after = _rows_by_table(old), _rows_by_table(new)
    for table in before | after:
        removed = _surplus(before.get(table, []), after.get(table, []))
        added = _surplus(after.get(table, []), before.get(table, []))
        if key := _KEYS.get(table):
            replacements = {row[key]: row for row in added}
            yield from (StoredEdit(table, row, replacements.pop(row[key], None)) for row in removed)
            added = list(replacements.values())
        else:
            yield from (StoredEdit(table, old=row) for row in removed)
        yield from (StoredEdit(table, new=row) for row in added)


def _surplus(rows: list[Json], others: list[Json]) -> list[Json]:
    def count(table: list[Json]) -> Counter[bytes]:
        return Counter(msgspec.json.encode(row, order="sorted") for row in table)

    return [msgspec.json.decode(row) for row in (count(rows) - count(others)).elements()]
