"""The log in JetStream: a stream of sealed events, and the large objects that they name by hash."""

import asyncio
import io
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import aclosing, suppress
from typing import Protocol

import nats.errors
from nats.aio.msg import Msg
from nats.js import JetStreamContext, api
from nats.js import errors as js_errors
from nats.js.object_store import ObjectStore

from events.connection import Connection
from events.errors import DamagedLogError, LostRaceError, StoreError
from events.facts import SnapshotTaken, name_of
from events.record import Record, digest, unseal

STREAM = "CHAINPLAN_LOG"
BUCKET = "chainplan_objects"
_SUBJECT = "chainplan.log"
_WRONG_LAST_SEQUENCE = (10071, 10164)
_HEADER_ROOM = 1024
_TIMEOUT_SECONDS = 20
_WINDOW = 1000  # events that are queued for a reader


class History(Protocol):
    """What replay and audit read: the log itself, or an export of it."""

    def records(self, after: int = 0) -> AsyncIterator[Record]: ...

    async def get_object(self, name: str) -> bytes: ...


class Log:
    def __init__(self, connection: Connection, stream: JetStreamContext, objects: ObjectStore) -> None:
        self._connection = connection
        self._stream = stream
        self._objects = objects

    @classmethod
    async def open(cls, connection: Connection, create: bool = False) -> "Log":
        stream = connection.nats.jetstream(timeout=_TIMEOUT_SECONDS)
        try:
            await stream.stream_info(STREAM)
            return cls(connection, stream, await stream.object_store(BUCKET))
        except js_errors.NotFoundError as error:
            if not create:
                raise StoreError("The data folder holds no log") from error
        objects = await stream.create_object_store(BUCKET)
        await stream.add_stream(name=STREAM, subjects=[f"{_SUBJECT}.>"], deny_delete=True, deny_purge=True)
        return cls(connection, stream, objects)

    async def last_revision(self) -> int:
        return (await self._stream.stream_info(STREAM)).state.last_seq

    async def append(self, record: Record) -> None:
        """Store the record, unless the log has moved past the revision before it."""
        if len(record.line) + _HEADER_ROOM > self._connection.nats.max_payload:
            raise StoreError("The change is too large for one event: send it in parts")
        revision = record.event.revision
        subject = f"{_SUBJECT}.{name_of(record.event.fact)}"
        condition = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(revision - 1)}
        try:
            await self._stream.publish(subject, record.line, headers=condition)
        except js_errors.APIError as error:
            if error.err_code in _WRONG_LAST_SEQUENCE:
                raise LostRaceError from error
            raise StoreError(f"The log refused revision {revision}: {error.description}") from error
        except nats.errors.TimeoutError:
            # It may have been stored all the same.
            with suppress(js_errors.NotFoundError):
                if (await self.record(revision)).hash == record.hash:
                    return
            raise

    async def append_all(self, records: Sequence[Record]) -> None:
        """Load records that are already chained. One connection keeps their order."""
        for first in range(0, len(records), 200):
            await asyncio.gather(*(self.append(record) for record in records[first : first + 200]))

    async def record(self, revision: int) -> Record:
        return unseal((await self._stream.get_msg(STREAM, revision)).data or b"", revision)

    async def last_snapshot(self) -> Record | None:
        try:
            message = await self._stream.get_last_msg(STREAM, f"{_SUBJECT}.{name_of(SnapshotTaken)}")
        except js_errors.NotFoundError:
            return None
        return unseal(message.data or b"", message.seq or 0)

    async def records(self, after: int = 0) -> AsyncIterator[Record]:
        """The records after a revision, up to the log's present end."""
        stored = (await self._stream.stream_info(STREAM)).state
        if stored.messages != stored.last_seq:
            raise DamagedLogError(f"The log holds {stored.messages} of its {stored.last_seq} events")
        if stored.last_seq <= after:
            return
        try:
            await self.record(stored.last_seq)  # a consumer would wait in vain for a damaged one
        except js_errors.APIError as error:
            raise DamagedLogError(f"Revision {stored.last_seq} is missing or damaged") from error
        async with aclosing(self.follow(after, patience=_TIMEOUT_SECONDS)) as records:
            async for record in records:
                yield record
                if record.event.revision == stored.last_seq:
                    return

    async def follow(self, after: int, patience: float | None = None) -> AsyncGenerator[Record, None]:
        """The records after a revision, each once and in order, waiting for new ones for ever."""
        while True:
            async with aclosing(self._lines(after, patience)) as lines:
                async for line in lines:
                    after += 1
                    yield unseal(line, after)

    async def _lines(self, after: int, patience: float | None) -> AsyncGenerator[bytes, None]:
        """Ends when the subscription must be made anew, after a reconnect."""
        queue: asyncio.Queue[bytes | None] = asyncio.Queue(_WINDOW)

        async def receive(message: Msg) -> None:
            await queue.put(message.data)  # waiting here makes the server's flow control hold back

        async def start_again() -> None:
            while not queue.empty():
                queue.get_nowait()
            queue.put_nowait(None)  # an ordered consumer would stall for 20 s

        start = api.ConsumerConfig(
            deliver_policy=api.DeliverPolicy.BY_START_SEQUENCE, opt_start_seq=after + 1
        )
        subscription = await self._stream.subscribe(
            f"{_SUBJECT}.>", stream=STREAM, cb=receive, ordered_consumer=True, config=start
        )
        self._connection.on_reconnect.append(start_again)
        try:
            while (line := await _next(queue, patience)) is not None:
                yield line
        finally:
            self._connection.on_reconnect.remove(start_again)
            with suppress(nats.errors.Error):
                await subscription.unsubscribe()

    async def put_object(self, content: bytes) -> str:
        name = digest(content)
        try:
            await self._objects.get_info(name)
        except js_errors.NotFoundError:
            await self._objects.put(name, content)
        return name

    async def get_object(self, name: str) -> bytes:
        buffer = io.BytesIO()
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                await self._objects.get(name, writeinto=buffer)
        except (js_errors.NotFoundError, js_errors.DigestMismatchError, TimeoutError) as error:
            raise DamagedLogError(f"The stored object {name} is missing or damaged") from error
        if digest(content := buffer.getvalue()) != name:
            raise DamagedLogError(f"The stored object {name} does not match its hash")
        return content


async def _next(queue: "asyncio.Queue[bytes | None]", patience: float | None) -> bytes | None:
    if not queue.empty():
        return queue.get_nowait()
    try:
        async with asyncio.timeout(patience):
            return await queue.get()
    except TimeoutError as error:
        raise StoreError("The log's server stopped sending events") from error
