"""A state that keeps up with the log."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextlib import aclosing

from events.errors import StoreError
from events.schema.commands import RefusedError
from events.schema.fold import fold
from events.schema.payloads import Payload
from events.schema.record import Event, SealedEvent
from events.schema.state import State
from events.store.log import Log
from events.store.replay import objects_to_fold

_RECENT = 100
_logger = logging.getLogger(__name__)


class Follower:
    """Folds each new event into a state, and tells its listeners."""

    def __init__(self, log: Log, state: State) -> None:
        self.log = log
        self.state = state
        # Called after each fold, before anything else can read the state.
        self.listeners: list[Callable[[Event], None]] = []
        self._advanced = asyncio.Event()
        self._recent: deque[SealedEvent] = deque(maxlen=_RECENT)

    async def run(self) -> None:
        """Waits for a server that is away, however long."""
        while True:
            try:
                async with aclosing(self.log.follow(after=self.state.revision)) as records:
                    async for record in records:
                        await self.accept(record)
            except StoreError as error:
                _logger.warning("Waiting for the log: %s", error)

    async def accept(self, record: SealedEvent) -> None:
        """Fold the next record. One that has been folded already does nothing."""
        if record.event.revision <= self.state.revision:
            return
        objects = await objects_to_fold(self.log, record)
        if record.event.revision <= self.state.revision:
            return
        fold(self.state, record, objects)
        self._recent.append(record)
        for listener in self.listeners:
            listener(record.event)
        self._advanced.set()
        self._advanced = asyncio.Event()

    async def reach(self, revision: int) -> None:
        while self.state.revision < revision:
            await self._advanced.wait()

    async def catch_up(self) -> None:
        """Reads for itself, so that it needs no `run` beside it."""
        last = await self.log.last_revision()
        while self.state.revision < last:
            await self.accept(await self.log.record(self.state.revision + 1))

    async def payload_at(self, revision: int) -> Payload:
        """Of an event that has been folded."""
        if not 0 < revision <= self.state.revision:
            raise RefusedError("unknown", f"There is no revision {revision}")
        return (await self.log.record(revision)).event.fact

    async def records(self, after: int, limit: int) -> list[SealedEvent]:
        """Some of the records that have been folded. The latest need no trip to the server."""
        count = min(limit, self.state.revision - after)
        if count <= 0:
            return []
        if self._recent and self._recent[0].event.revision <= after + 1:
            return [record for record in self._recent if record.event.revision > after][:count]
        async with aclosing(self.log.follow(after)) as records:
            return [await anext(records) for _ in range(count)]
