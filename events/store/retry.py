"""Rides out a restart of the log's server, or the election of a new leader."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import nats.errors
from nats.js import errors as js_errors

from events.errors import StoreError

T = TypeVar("T")

ATTEMPT_SECONDS = 2  # a request that was under way when its server died is never answered
_RETRY_SECONDS = 20
_PAUSE_SECONDS = 0.1
_PASSING = (
    nats.errors.TimeoutError,
    nats.errors.NoRespondersError,
    nats.errors.OutboundBufferLimitError,
    js_errors.NoStreamResponseError,
    js_errors.ServiceUnavailableError,
)


@contextmanager
def cancellable() -> Iterator[None]:
    """nats-py swallows a cancellation that arrives together with an answer, and the task would never end."""
    task = asyncio.current_task()
    assert task
    before = task.cancelling()
    try:
        yield
    finally:
        if task.cancelling() > before:
            raise asyncio.CancelledError


async def with_retries(attempt: Callable[[], Awaitable[T]]) -> T:
    """The attempt must be safe to repeat."""
    clock = asyncio.get_running_loop().time
    waited = 0.0
    while True:
        began = clock()
        try:
            with cancellable():
                return await attempt()
        except _PASSING as error:
            # Time in which this process was itself paused says nothing about the server.
            waited += min(clock() - began, ATTEMPT_SECONDS) + _PAUSE_SECONDS
            if waited > _RETRY_SECONDS:
                cause = getattr(error, "description", None) or "it does not answer"
                raise StoreError(f"The log's server is unavailable: {cause}") from error
        await asyncio.sleep(_PAUSE_SECONDS)
