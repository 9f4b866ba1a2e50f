"""A connection to NATS that outlasts a restart of its server, and leaves a server that is cut off."""

import asyncio
import logging
import random
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

import nats.errors
from nats.aio.client import Client
from nats.js import JetStreamContext
from nats.js.errors import NotFoundError

from events.errors import StoreError
from events.store.retry import cancellable
from events.store.server import Address
from events.store.streams import API_PREFIX, STREAM

_logger = logging.getLogger(__name__)
_FIRST_ATTEMPTS = 10
_PROBE_SECONDS = 1
_FAILED_PROBES = 3
_SILENT_NANOSECONDS = 3 * 10**9  # replicas hear from one another every second
_ELECTION_SECONDS = 20
_CLOSE_SECONDS = 5

# nats-py's upgrade to TLS makes asyncio warn of this at the end of every connection.
logging.getLogger("asyncio").addFilter(lambda record: "from eof_received()" not in str(record.msg))


class Connection:
    """A NATS connection that tells its subscribers when it has reconnected."""

    def __init__(self) -> None:
        self.nats = Client()
        self.on_reconnect: list[Callable[[], Awaitable[None]]] = []
        self._last_error: Exception | None = None
        self._in_touch = asyncio.Event()
        self._watching: asyncio.Task[None] | None = None

    def jetstream(self, timeout: float) -> JetStreamContext:
        return self.nats.jetstream(prefix=API_PREFIX, timeout=timeout)

    async def open(self, address: Address) -> None:
        user = "master" if address.master_password else "agent"
        servers = address.url.split(",")
        try:
            await self.nats.connect(
                random.sample(servers, len(servers)),
                dont_randomize=True,  # so that a reconnect tries the next server, not the same
                user=user,
                password=address.master_password or address.agent_password,
                tls=ssl.create_default_context(cadata=address.authority) if address.authority else None,
                reconnect_time_wait=0.2,  # type: ignore[arg-type]
                max_reconnect_attempts=_FIRST_ATTEMPTS,
                reconnected_cb=self._reconnected,
                error_cb=self._note_error,
            )
        except Exception as error:
            cause = _explain(self._last_error or error, user)
            raise StoreError(f"The log's server at {address.url} {cause}") from error
        self.nats.options["max_reconnect_attempts"] = -1  # a server that once answered is waited for

    async def find_log(self) -> None:
        """Returns on a server that is in touch with its peers, so that no old copy is taken for the log."""
        self._watching = asyncio.create_task(self._stay_with_the_log())
        try:
            await asyncio.wait_for(self._in_touch.wait(), _ELECTION_SECONDS)
        except TimeoutError as error:
            raise StoreError(
                "No NATS server reaches the log: two of the three must run, with the accounts of deploy/nats"
            ) from error

    async def close(self) -> None:
        if self._watching:
            self._watching.cancel()
        with suppress(OSError):  # the server is gone, or silent
            await asyncio.wait_for(self.nats.close(), _CLOSE_SECONDS)

    async def _reconnected(self) -> None:
        for callback in list(self.on_reconnect):
            await callback()

    async def _note_error(self, error: Exception) -> None:
        self._last_error = error
        _logger.debug("NATS: %r", error)
        if self.nats.options["max_reconnect_attempts"] > 0 and _is_refusal(error):
            raise error  # ends the first attempts

    async def _stay_with_the_log(self) -> None:
        """A server that has lost its peers keeps its clients, though it can do nothing for them."""
        failures = 0
        while True:
            if not self.nats.is_connected:
                failures = 0
            elif await self._reaches_log():
                failures = 0
                self._in_touch.set()
            elif (failures := failures + 1) >= _FAILED_PROBES and self.nats.is_connected:
                _logger.info("A NATS server does not reach the log; the next one is tried")
                failures = 0
                # An orderly end of TLS would wait 30 s for a silent server.
                self.nats._transport._io_writer.transport.abort()  # type: ignore[union-attr]
                await self.nats.force_reconnect()
            await asyncio.sleep(_PROBE_SECONDS / 2)

    async def _reaches_log(self) -> bool:
        """A server that is cut off still describes its own copy, and for 20 s may call itself the leader."""
        try:
            with cancellable():
                group = (await self.jetstream(_PROBE_SECONDS).stream_info(STREAM)).cluster
        except nats.errors.Error as error:
            return isinstance(error, NotFoundError)
        if not group or not group.replicas:
            return True
        heard = [peer for peer in group.replicas if peer.current and (peer.active or 0) < _SILENT_NANOSECONDS]
        return bool(group.leader and heard)


def _is_refusal(error: Exception) -> bool:
    return "authorization violation" in str(error).lower()


def _explain(error: Exception, user: str) -> str:
    if _is_refusal(error):
        return f"refuses the password of the user '{user}'"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"has a certificate that is not trusted: {error.verify_message}"
    if isinstance(error, nats.errors.SecureConnWantedError):
        return "does not offer TLS"
    return "does not answer"


@asynccontextmanager
async def connect(address: Address) -> AsyncIterator[Connection]:
    connection = Connection()
    await connection.open(address)
    try:
        if address.joined:
            await connection.find_log()
        yield connection
    finally:
        await connection.close()
