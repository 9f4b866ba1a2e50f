"""The state at any revision or time."""

from collections.abc import AsyncIterator
from datetime import datetime

import msgspec

from events.errors import DamagedLogError, StoreError
from events.schema.fold import fold
from events.schema.payloads import PlanPublished, SnapshotTaken, objects_of
from events.schema.record import SealedEvent
from events.schema.state import STATE_VERSION, State
from events.store.log import History, Log


async def objects_to_fold(history: History, record: SealedEvent) -> dict[str, bytes]:
    if not isinstance(record.event.fact, PlanPublished):
        return {}
    return {name: await history.get_object(name) for name in objects_of(record.event.fact)}


async def steps(history: History, state: State) -> AsyncIterator[SealedEvent]:
    """Each record after the state's revision, folded into the state once the caller has seen it."""
    async for record in history.records(after=state.revision):
        yield record
        fold(state, record, await objects_to_fold(history, record))


async def replay(history: History, at: int | datetime | None = None, start: State | None = None) -> State:
    """From the first event, or on from `start`, up to and including `at`."""
    state = start or State()
    try:
        async for record in steps(history, state):
            event = record.event
            if at is not None and (event.time > at if isinstance(at, datetime) else event.revision > at):
                break
    except DamagedLogError:
        if state.revision != at:  # else the damage lies behind what was asked for
            raise
    if isinstance(at, int) and at > state.revision:
        raise StoreError(f"There is no revision {at}: the log ends at {state.revision}")
    return state


async def recover(log: Log, at: int | None = None) -> State:
    """The same state as `replay`, but from the last snapshot where that serves."""
    record = await log.last_snapshot()
    if record and isinstance(payload := record.event.fact, SnapshotTaken):
        usable = payload.state_version == STATE_VERSION and (at is None or record.event.revision <= at)
        if usable:
            return await replay(log, at, msgspec.json.decode(await log.get_object(payload.state), type=State))
    return await replay(log, at)
