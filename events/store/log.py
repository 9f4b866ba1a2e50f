"""The log in JetStream: a stream of sealed events, and the large objects that they name by hash."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import aclosing, suppress
from typing import Protocol

from nats.js import api
from nats.js import errors as js_errors

from events.errors import DamagedLogError, LostRaceError, StoreError
from events.schema.commands import RefusedError
from events.schema.payloads import SnapshotTaken, name_of
from events.schema.record import SealedEvent, unseal
from events.store.connection import Connection
from events.store.feed import feed
from events.store.objects import Objects
from events.store.retry import ATTEMPT_SECONDS, with_retries
from events.store.streams import STREAM, SUBJECT, create_streams

HEADER_ROOM = 1024  # headers count against the size of a message
_WRONG_LAST_SEQUENCE = (10071, 10164)
_BATCH = 200


class History(Protocol):
    """What replay and audit read: the log itself, or an export of it."""

    def records(self, after: int = 0) -> AsyncIterator[SealedEvent]: ...

    async def get_object(self, name: str) -> bytes: ...


class Log:
    """The append-only stream of events, and the objects that they name."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._stream = connection.jetstream(ATTEMPT_SECONDS)
        self._objects = Objects(self._stream)

    @classmethod
    async def open(cls, connection: Connection, create: bool = False) -> "Log":
        log = cls(connection)
        try:
            await log._extent()
        except js_errors.NotFoundError as error:
            if not create:
                raise StoreError("The data folder holds no log") from error
            await with_retries(lambda: create_streams(log._stream))
        return log

    async def _extent(self) -> api.StreamState:
        return (await with_retries(lambda: self._stream.stream_info(STREAM))).state

    async def last_revision(self) -> int:
        return (await self._extent()).last_seq

    async def append(self, record: SealedEvent) -> None:
        """Store the record, unless the log has moved past the revision before it.

        After a StoreError it may be stored all the same, but never behind another record.
        """
        if len(record.line) + HEADER_ROOM > self._connection.nats.max_payload:
            raise RefusedError("invalid", "The change is too large for one event: send it in parts")
        await with_retries(lambda: self._try_to_append(record))

    async def _publish(self, record: SealedEvent) -> None:
        condition = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(record.event.revision - 1)}
        await self._stream.publish(f"{SUBJECT}.{name_of(record.event.fact)}", record.line, headers=condition)

    async def _try_to_append(self, record: SealedEvent) -> None:
        """The condition makes it safe to repeat, but then the rival may be our own earlier try."""
        revision = record.event.revision
        try:
            await self._publish(record)
            return
        except js_errors.ServiceUnavailableError:
            raise
        except js_errors.APIError as error:
            if error.err_code not in _WRONG_LAST_SEQUENCE:
                raise StoreError(f"The log refused revision {revision}: {error.description}") from error
        try:
            stored = await self._stream.get_msg(STREAM, revision)
        except js_errors.NotFoundError as error:  # the replicas have not agreed on it yet
            raise js_errors.ServiceUnavailableError(description=f"revision {revision} is open") from error
        if stored.data != record.line:
            raise LostRaceError

    async def append_all(self, records: Sequence[SealedEvent]) -> None:
        """Load records that are already chained. One connection keeps their order."""
        for first in range(0, len(records), _BATCH):
            batch = records[first : first + _BATCH]
            failures = await asyncio.gather(*map(self._publish, batch), return_exceptions=True)
            for record, failure in zip(batch, failures, strict=True):
                if failure:
                    await self.append(record)

    async def record(self, revision: int) -> SealedEvent:
        try:
            message = await with_retries(lambda: self._stream.get_msg(STREAM, revision))
        except js_errors.APIError as error:
            raise DamagedLogError(f"Revision {revision} is missing or damaged") from error
        return unseal(message.data or b"", revision)

    async def last_snapshot(self) -> SealedEvent | None:
        subject = f"{SUBJECT}.{name_of(SnapshotTaken)}"
        with suppress(js_errors.NotFoundError):
            message = await with_retries(lambda: self._stream.get_last_msg(STREAM, subject))
            return unseal(message.data or b"", message.seq or 0)
        return None

    async def records(self, after: int = 0) -> AsyncIterator[SealedEvent]:
        """The records after a revision, up to the log's present end. Those before a gap can still be read."""
        stored = await self._extent()
        if stored.last_seq > after:
            async with aclosing(self.follow(after)) as records:
                async for record in records:
                    yield record
                    if record.event.revision == stored.last_seq:
                        break
        if stored.messages != stored.last_seq:
            raise DamagedLogError(f"The log holds {stored.messages} of its {stored.last_seq} events")

    async def follow(self, after: int) -> AsyncGenerator[SealedEvent, None]:
        """The records after a revision, each once and in order, waiting for new ones for ever."""
        while True:
            async with aclosing(feed(self._connection, self._stream, after, self.last_revision)) as lines:
                async for line in lines:
                    after += 1
                    yield unseal(line, after)
            if await self.last_revision() > after:
                after += 1
                yield await self.record(after)  # if the feed ended at a damaged one, this says so

    async def put_object(self, content: bytes) -> str:
        try:
            return await with_retries(lambda: self._objects.put(content))
        except js_errors.APIError as error:
            raise StoreError(f"The log's server cannot store an object: {error.description}") from error

    async def get_object(self, name: str) -> bytes:
        try:
            return await with_retries(lambda: self._objects.get(name))
        except js_errors.APIError as error:
            raise DamagedLogError(f"The stored object {name} is missing or damaged") from error
