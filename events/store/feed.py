"""One subscription to the log's stream. It ends where it can no longer be trusted, and is then made anew."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress

import nats.errors
from nats.aio.msg import Msg
from nats.js import JetStreamContext, api

from events.store.connection import Connection
from events.store.retry import cancellable, with_retries
from events.store.streams import STREAM, SUBJECT

_WINDOW = 1000  # events that are queued for a reader
_SILENCE_SECONDS = 1


async def feed(
    connection: Connection, jetstream: JetStreamContext, after: int, last: Callable[[], Awaitable[int]]
) -> AsyncGenerator[bytes, None]:
    """The stored lines after a revision, without gap or repeat. `last` asks where the log ends."""
    queue: asyncio.Queue[Msg | None] = asyncio.Queue(_WINDOW)

    async def end() -> None:
        while not queue.empty():
            queue.get_nowait()
        queue.put_nowait(None)

    async def subscribe() -> JetStreamContext.PushSubscription:
        start = api.ConsumerConfig(
            deliver_policy=api.DeliverPolicy.BY_START_SEQUENCE, opt_start_seq=after + 1
        )
        # Waiting in `put` makes the server's flow control hold back.
        return await jetstream.subscribe(
            f"{SUBJECT}.>", stream=STREAM, cb=queue.put, ordered_consumer=True, config=start
        )

    subscription = await with_retries(subscribe)
    connection.on_reconnect.append(end)
    try:
        while message := await _next(queue, after, last):
            # After a pause, the library may start a consumer that was idle again from the first event.
            if message.metadata.sequence.stream != after + 1:
                return
            after += 1
            yield message.data
    finally:
        connection.on_reconnect.remove(end)
        with suppress(nats.errors.Error), cancellable():
            await subscription.unsubscribe()


async def _next(
    queue: "asyncio.Queue[Msg | None]", after: int, last: Callable[[], Awaitable[int]]
) -> Msg | None:
    """None if the log has gone on without us: the consumer's server may die while ours lives."""
    while queue.empty():
        with suppress(TimeoutError):
            async with asyncio.timeout(_SILENCE_SECONDS):
                return await queue.get()
        if await last() > after and queue.empty():
            return None
    return queue.get_nowait()
