"""Carries requests to the agents, and their replies back."""

import asyncio
import logging
from collections.abc import Awaitable, Callable

import msgspec
import nats.errors
from nats.aio.msg import Msg

from events.commands import PROTOCOL_VERSION, RefusedError, Reply, Request
from events.connection import Connection
from events.errors import StoreError
from events.facts import Json
from events.record import digest

MASTER = "chainplan.ask.master"
CHAIN_PLANNER = "chainplan.ask.chain"
PROGRESS = "chainplan.progress"
_RESTART_SECONDS = 30  # how long an agent that is not listening is waited for
_logger = logging.getLogger(__name__)
_REQUESTS = msgspec.json.Decoder(Request)
_REPLIES = msgspec.json.Decoder(Reply)

Handler = Callable[[Request], Awaitable[Json]]


def plant_subject(plant: str) -> str:
    # A name may hold dots, spaces and wildcards, all of which mean something in a subject.
    return f"chainplan.ask.plant.{digest(plant.encode())[:32]}"


async def ask(connection: Connection, subject: str, request: Request, timeout_seconds: float = 60) -> Json:
    payload = msgspec.json.encode(request)
    deadline = asyncio.get_running_loop().time() + _RESTART_SECONDS
    while True:
        try:
            message = await connection.nats.request(subject, payload, timeout=timeout_seconds)
            break
        except nats.errors.MaxPayloadError as error:
            raise RefusedError("invalid", "The request is too large: send it in parts") from error
        except nats.errors.Error as error:
            unheard = isinstance(error, nats.errors.NoRespondersError)
            if not unheard or asyncio.get_running_loop().time() > deadline:
                raise RefusedError(
                    "unavailable", "An agent does not answer; try again with the same id"
                ) from error
            await asyncio.sleep(0.05)
    reply = _REPLIES.decode(message.data)
    if reply.refusal:
        raise RefusedError(reply.refusal, reply.message, reply.answer)
    return reply.answer


async def _reply_to(payload: bytes, handler: Handler) -> Reply:
    try:
        request = _REQUESTS.decode(payload)
        if request.version != PROTOCOL_VERSION:
            raise RefusedError("invalid", "The cluster runs another version of Chainplan")
        return Reply(await handler(request))
    except RefusedError as error:
        return Reply(error.details, error.kind, error.message)
    except (StoreError, nats.errors.Error) as error:
        return Reply({}, "unavailable", f"The log cannot be used: {error}")
    except Exception:
        _logger.exception("A request failed")
        return Reply(
            {}, "failed", "The request failed inside an agent; agents.log in the data folder says why"
        )


async def serve(connection: Connection, subject: str, handler: Handler) -> None:
    """Answer requests from now on, side by side. Agents on one subject share its requests."""
    running: set[asyncio.Task[None]] = set()

    async def answer(message: Msg) -> None:
        payload = msgspec.json.encode(await _reply_to(message.data, handler))
        if len(payload) > connection.nats.max_payload:
            payload = msgspec.json.encode(Reply({}, "failed", "The answer is too large for one message"))
        await message.respond(payload)

    async def receive(message: Msg) -> None:
        task = asyncio.create_task(answer(message))
        running.add(task)
        task.add_done_callback(running.discard)

    await connection.nats.subscribe(subject, queue="agents", cb=receive)
    await connection.nats.flush()
