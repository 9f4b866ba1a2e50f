"""The audit trail, newest first, cut down to what the caller may see before it is filtered."""

from collections.abc import Iterator
from dataclasses import dataclass

from events.audit.wording import RECORD_TABLES, describe_edit
from events.schema.payloads import Json, StoredEdit
from gateway.api.access import Caller
from gateway.api.context import ApiContext

_PAGE = 500
_DETAILS = 12


@dataclass(frozen=True)
class TrailFilter:
    """An event must meet every condition that is set."""

    plant: str = ""
    user: str = ""
    kind: str = ""  # the first word of an event's type
    text: str = ""

    def admits(self, event: Json) -> bool:
        payload = event["fact"]
        reached = (*payload.get("plants", ()), *payload.get("ripple", {}).get("plants", ()))
        wanted = self.text.casefold()
        return (
            (not self.plant or self.plant in reached)
            and self.user.casefold() in event["user"].casefold()
            and (
                self.kind in ("", payload["type"].partition(".")[0])
                or (self.kind == "plan" and _changes_plan(payload))
            )
            and (not wanted or any(wanted in text.casefold() for text in _texts([event["reason"], payload])))
        )


def _changes_plan(payload: Json) -> bool:
    return payload["type"] == "plan.published" or ("edits" in payload and payload["type"] != "proposal.made")


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _texts(part)


def _entry(event: Json) -> Json:
    payload = event["fact"]
    edits = [edit for edit in payload.get("edits", ()) if edit["table"] not in ("deliveries", *RECORD_TABLES)]
    return {field: event[field] for field in ("revision", "time", "user", "reason")} | {
        "type": payload["type"],
        "plants": payload.get("plants", ()),
        "summary": payload.get("summary", ""),
        "cost": payload.get("cost"),
        "undoes": payload.get("undoes"),
        "details": [_described(edit) for edit in edits[:_DETAILS]],
        "more": max(0, len(edits) - _DETAILS),
    }


def _described(edit: Json) -> str:
    old, new = ({k: v for k, v in edit.get(side, {}).items() if k != "outputs"} for side in ("old", "new"))
    return describe_edit(StoredEdit(edit["table"], old or None, new or None))


async def trail(api: ApiContext, caller: Caller, wanted: TrailFilter, before: int, limit: int) -> list[Json]:
    found: list[Json] = []
    end = min(before - 1, api.state.revision)
    while end > 0 and len(found) < limit:
        start = max(0, end - _PAGE)
        records = await api.follower.records(start, end - start)
        events = map(api.redaction(caller).event, reversed(records))
        found += [_entry(event) for event in events if wanted.admits(event)]
        end = start
    return found[:limit]
