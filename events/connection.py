"""A connection to NATS that outlasts a restart of the server."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from nats.aio.client import Client
from nats.js import JetStreamContext

from events.errors import StoreError
from events.server import Address

_logger = logging.getLogger(__name__)
_FIRST_ATTEMPTS = 10


class Connection:
    def __init__(self) -> None:
        self.nats = Client()
        self.on_reconnect: list[Callable[[], Awaitable[None]]] = []

    def jetstream(self, timeout: float) -> JetStreamContext:
        return self.nats.jetstream(timeout=timeout)

    async def _reconnected(self) -> None:
        for callback in list(self.on_reconnect):
            await callback()

    async def open(self, address: Address) -> None:
        try:
            await self.nats.connect(
                address.url,
                user=address.user,
                password=address.password,
                reconnect_time_wait=0.2,  # type: ignore[arg-type]
                max_reconnect_attempts=_FIRST_ATTEMPTS,
                reconnected_cb=self._reconnected,
                error_cb=_note_error,
            )
        except Exception as error:
            raise StoreError(f"The log's server at {address.url} does not answer") from error
        self.nats.options["max_reconnect_attempts"] = -1  # a server that once answered is waited for


async def _note_error(error: Exception) -> None:
    _logger.debug("NATS: %r", error)


@asynccontextmanager
async def connect(address: Address) -> AsyncIterator[Connection]:
    connection = Connection()
    await connection.open(address)
    try:
        yield connection
    finally:
        await connection.nats.close()
