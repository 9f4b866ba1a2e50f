"""Routes that read the log: a page of it, or a live stream."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse

from events import bus
from events.commands import RefusedError, TakeSnapshot
from events.facts import Json
from gateway.api.access import Caller
from gateway.api.desk import Desk, TheCaller, TheDesk

router = APIRouter(tags=["history"])
_HEARTBEAT_SECONDS = 15
_PAGE = 1000


async def _page(desk: Desk, caller: Caller, after: int, limit: int) -> list[Json]:
    """Never ahead of the gateway's own state, so the caller can read whatever an event tells of."""
    if after > desk.state.revision:
        raise RefusedError("unknown", f"There is no revision {after}: the log ends at {desk.state.revision}")
    records = await desk.follower.records(after, limit)
    sight = desk.sight(caller)
    return [sight.event(record) for record in records]


@router.get("/events")
async def list_events(
    desk: TheDesk,
    caller: TheCaller,
    after: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=_PAGE)] = _PAGE,
) -> Json:
    return {"events": await _page(desk, caller, after, limit)}


async def _news(desk: Desk, after: int) -> None:
    """Returns when there is an event, the server is stopping, or a heartbeat is due."""
    waits = [
        asyncio.ensure_future(desk.follower.reach(after + 1)),
        asyncio.ensure_future(desk.closing.wait()),
    ]
    try:
        await asyncio.wait(waits, timeout=_HEARTBEAT_SECONDS, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for wait in waits:
            wait.cancel()


async def _stream(desk: Desk, caller: Caller, after: int) -> AsyncIterator[bytes]:
    # Each reader pulls at its own pace, so a slow one holds up no other.
    yield b": connected\n\n"
    while not desk.closing.is_set():
        await _news(desk, after)
        events = await _page(desk, caller, after, _PAGE)
        if desk.state.users.get(caller.name) != caller.user:
            return  # the key was withdrawn
        after += len(events)
        messages = (b"id: %d\ndata: %s\n\n" % (e["revision"], msgspec.json.encode(e)) for e in events)
        yield b"".join(messages) or b": heartbeat\n\n"


@router.get("/events/stream", response_class=StreamingResponse)
async def stream_events(
    desk: TheDesk,
    caller: TheCaller,
    after: Annotated[int | None, Query(ge=0, description="From now on, by default.")] = None,
    last_event_id: Annotated[int | None, Header(ge=0)] = None,
) -> StreamingResponse:
    """Server-sent events. Each one's id is its revision."""
    start = next(revision for revision in (last_event_id, after, desk.state.revision) if revision is not None)
    await _page(desk, caller, start, 0)  # refuse before the stream begins
    headers = {"Cache-Control": "no-store"}
    return StreamingResponse(_stream(desk, caller, start), media_type="text/event-stream", headers=headers)


@router.post("/snapshots")
async def take_snapshot(desk: TheDesk, caller: TheCaller) -> Json:
    caller.require_administrator()
    return {"revision": (await desk.ask(bus.MASTER, TakeSnapshot(), caller))["revision"]}
