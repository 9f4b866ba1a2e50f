"""Carries requests to the agents, and their replies back."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from contextlib import suppress

import msgspec
import nats.errors
from nats.aio.msg import Msg

from events.errors import DamagedLogError, StoreError
from events.schema.commands import PROTOCOL_VERSION, RefusedError, Reply, Request
from events.schema.payloads import Json
from events.schema.record import digest
from events.store.connection import Connection
from events.store.log import HEADER_ROOM
from events.store.retry import cancellable, with_retries

MASTER = "chainplan.ask.master"
CHAIN_PLANNER = "chainplan.ask.chain"
PROGRESS = "chainplan.progress"
_CALL = "Chainplan-Request"  # a header that is the same in every copy of a request
_RESEND_SECONDS = 0.5
_UNHEARD_SECONDS = 0.05
_KEPT_REPLIES = 5000
_KEPT_BYTES = 16 * 2**20
_logger = logging.getLogger(__name__)
_REQUESTS = msgspec.json.Decoder(Request)
_REPLIES = msgspec.json.Decoder(Reply)

Handler = Callable[[Request], Awaitable[Json]]


def plant_subject(plant: str) -> str:
    # A name may hold dots, spaces and wildcards, all of which mean something in a subject.
    return f"chainplan.ask.plant.{digest(plant.encode())[:32]}"


async def ask(connection: Connection, subject: str, request: Request, timeout_seconds: float = 60) -> Json:
    """Outlasts the death of the agent or of the server: the request is sent until it is answered."""
    payload = msgspec.json.encode(request)
    if len(payload) + HEADER_ROOM > connection.nats.max_payload:
        raise RefusedError("invalid", "The request is too large: send it in parts")
    try:
        async with asyncio.timeout(timeout_seconds):
            reply = _REPLIES.decode(await _send_until_answered(connection, subject, payload))
    except (TimeoutError, nats.errors.Error) as error:
        raise RefusedError("unavailable", "An agent does not answer; try again with the same id") from error
    if reply.refusal:
        raise RefusedError(reply.refusal, reply.message, reply.answer)
    return reply.answer


async def _send_until_answered(connection: Connection, subject: str, payload: bytes) -> bytes:
    inbox = connection.nats.new_inbox()
    replies: asyncio.Queue[Msg] = asyncio.Queue()
    with cancellable():
        subscription = await connection.nats.subscribe(inbox, cb=replies.put)
    try:
        while True:
            if connection.nats.is_connected:
                with cancellable():
                    await connection.nats.publish(subject, payload, reply=inbox, headers={_CALL: inbox})
            with suppress(TimeoutError):
                async with asyncio.timeout(_RESEND_SECONDS):
                    if reply := (await replies.get()).data:
                        return reply
                await asyncio.sleep(_UNHEARD_SECONDS)  # the server's empty answer: no one is listening
    finally:
        with suppress(nats.errors.Error), cancellable():
            await subscription.unsubscribe()


async def _reply_to(payload: bytes, handler: Handler) -> Reply:
    try:
        request = _REQUESTS.decode(payload)
        if request.version != PROTOCOL_VERSION:
            raise RefusedError("invalid", "The cluster runs another version of Chainplan")
        return Reply(await handler(request))
    except RefusedError as error:
        return Reply(error.details, error.kind, error.message)
    except (StoreError, DamagedLogError, nats.errors.Error) as error:
        return Reply({}, "unavailable", f"The log cannot be used: {error}")
    except Exception:
        _logger.exception("A request failed")
        return Reply(
            {}, "failed", "The request failed inside an agent; agents.log in the data folder says why"
        )


class _Replies:
    """The latest replies. A copy that crossed its reply must not be decided a second time."""

    def __init__(self) -> None:
        self.by_call: OrderedDict[str, bytes] = OrderedDict()
        self._bytes = 0

    def keep(self, call: str, reply: bytes) -> None:
        self.by_call[call] = reply
        self._bytes += len(reply)
        while self._bytes > _KEPT_BYTES or len(self.by_call) > _KEPT_REPLIES:
            self._bytes -= len(self.by_call.popitem(last=False)[1])


async def serve(connection: Connection, subject: str, handler: Handler) -> None:
    """Answer requests from now on, side by side. Agents on one subject share its requests."""
    running: dict[str, asyncio.Task[None]] = {}
    replies = _Replies()

    async def answer(message: Msg, call: str) -> None:
        if (payload := replies.by_call.get(call)) is None:
            payload = msgspec.json.encode(await _reply_to(message.data, handler))
            if len(payload) + HEADER_ROOM > connection.nats.max_payload:
                payload = msgspec.json.encode(Reply({}, "failed", "The answer is too large for one message"))
            replies.keep(call, payload)
        with suppress(nats.errors.Error):  # it will be asked for again
            await message.respond(payload)

    async def receive(message: Msg) -> None:
        if (call := (message.headers or {}).get(_CALL, message.reply)) not in running:
            running[call] = task = asyncio.create_task(answer(message, call))
            task.add_done_callback(lambda _: running.pop(call))

    await connection.nats.subscribe(subject, queue="agents", cb=receive)
    await with_retries(connection.nats.flush)
