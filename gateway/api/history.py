"""Routes that read the log: a page of it, or a live stream."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse

from events.schema.commands import RefusedError, TakeSnapshot
from events.schema.payloads import Json
from events.store import bus
from gateway.api.access import Caller
from gateway.api.context import ApiContext, TheApi, TheCaller

router = APIRouter(tags=["history"])
_HEARTBEAT_SECONDS = 15
_PAGE = 1000


async def _page(api: ApiContext, caller: Caller, after: int, limit: int) -> list[Json]:
    """Never ahead of the gateway's own state, so the caller can read whatever an event tells of."""
    if after > api.state.revision:
        raise RefusedError("unknown", f"There is no revision {after}: the log ends at {api.state.revision}")
    records = await api.follower.records(after, limit)
    redaction = api.redaction(caller)
    return [redaction.event(record) for record in records]


@router.get("/events")
async def list_events(
    api: TheApi,
    caller: TheCaller,
    after: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=_PAGE)] = _PAGE,
) -> Json:
    return {"events": await _page(api, caller, after, limit)}


async def _news(api: ApiContext, after: int) -> None:
    """Returns when there is an event, the server is stopping, or a heartbeat is due."""
    waits = [
        asyncio.ensure_future(api.follower.reach(after + 1)),
        asyncio.ensure_future(api.closing.wait()),
    ]
    try:
        await asyncio.wait(waits, timeout=_HEARTBEAT_SECONDS, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for wait in waits:
            wait.cancel()


async def _stream(api: ApiContext, caller: Caller, after: int) -> AsyncIterator[bytes]:
    # Each reader pulls at its own pace, so a slow one holds up no other.
    yield b": connected\n\n"
    while not api.closing.is_set():
        await _news(api, after)
        events = await _page(api, caller, after, _PAGE)
        if api.state.users.get(caller.name) != caller.user:
            return  # the key was withdrawn
        after += len(events)
        messages = (b"id: %d\ndata: %s\n\n" % (e["revision"], msgspec.json.encode(e)) for e in events)
        yield b"".join(messages) or b": heartbeat\n\n"


@router.get("/events/stream", response_class=StreamingResponse)
async def stream_events(
    api: TheApi,
    caller: TheCaller,
    after: Annotated[int | None, Query(ge=0, description="From now on, by default.")] = None,
    last_event_id: Annotated[int | None, Header(ge=0)] = None,
) -> StreamingResponse:
    """Server-sent events. Each one's id is its revision."""
    start = next(revision for revision in (last_event_id, after, api.state.revision) if revision is not None)
    await _page(api, caller, start, 0)  # refuse before the stream begins
    headers = {"Cache-Control": "no-store"}
    return StreamingResponse(_stream(api, caller, start), media_type="text/event-stream", headers=headers)


@router.post("/snapshots")
async def take_snapshot(api: TheApi, caller: TheCaller) -> Json:
    caller.require_administrator()
    return {"revision": (await api.ask(bus.MASTER, TakeSnapshot(), caller))["revision"]}
