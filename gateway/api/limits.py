"""Bounds on what one caller may ask. They apply before a request's body is read."""

import math
import os
import time
from collections import Counter

from fastapi import HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from domain.model.errors import InputError
from gateway.api.access import Caller, caller_of
from gateway.api.context import ApiContext

BODY_BYTES = 4 * 2**20
UPLOAD_BYTES = 80 * 2**20  # the largest file that is read, as base64
SIGN_IN_BYTES = 4 * 2**10
OPEN_REQUESTS = 200  # event streams among them
WINDOW_SECONDS = 10
RATE_SETTING = "CHAINPLAN_RATE_LIMIT"
_USER_RATE, STRANGER_RATE = 500, 100  # requests a second
_UPLOAD_PATHS = ("/api/nightly",)


def user_rate() -> int:
    text = os.environ.get(RATE_SETTING) or str(_USER_RATE)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{RATE_SETTING} must be a whole number of requests a second, not '{text}'")
    return int(text)


class Windows:
    """Counts requests, and forgets all callers together, so that strangers cannot fill the memory."""

    def __init__(self) -> None:
        self._ends = 0.0
        self._counts: Counter[object] = Counter()

    def seconds_to_wait(self, who: object, rate: int) -> int:
        if (now := time.monotonic()) >= self._ends:
            self._ends, self._counts = now + WINDOW_SECONDS, Counter()
        self._counts[who] += 1
        return math.ceil(self._ends - now) if self._counts[who] > rate * WINDOW_SECONDS else 0


def _bounded(request: Request, max_bytes: int) -> Receive:
    declared, received = int(request.headers.get("content-length", 0)), 0

    async def receive() -> Message:
        nonlocal received
        if declared <= max_bytes:
            message = await request.receive()
            received += len(message.get("body", b""))
            if received <= max_bytes:
                return message
        raise HTTPException(413, f"The request is larger than {max_bytes:,} bytes: send it in parts")

    return receive


def _too_many(detail: str, seconds: int) -> JSONResponse:
    return JSONResponse({"detail": detail}, 429, {"Retry-After": str(seconds)})


class Admission:
    """A user is counted by name, and whoever has no valid key by address."""

    def __init__(self, app: ASGIApp, api: ApiContext, rate: int) -> None:
        self._app, self._context, self._rate = app, api, rate
        self._windows = Windows()
        self._open: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        request.state.caller = caller = caller_of(
            self._context.state, request.headers.get("authorization", "")
        )
        if caller:
            await self._serve_user(request, caller, send)
        else:
            await self._serve_stranger(request, send)

    async def _serve_user(self, request: Request, caller: Caller, send: Send) -> None:
        app, name = self._app, caller.name
        if seconds := self._windows.seconds_to_wait(name, self._rate):
            app = _too_many(
                f"{name} has sent over {self._rate * WINDOW_SECONDS:,} requests in {WINDOW_SECONDS} s",
                seconds,
            )
        elif self._open[name] >= OPEN_REQUESTS:
            app = _too_many(f"{name} has {OPEN_REQUESTS} requests or event streams open", 1)
        uploads = caller.plans_all and request.scope["path"] in _UPLOAD_PATHS
        self._open[name] += 1
        try:
            await app(request.scope, _bounded(request, UPLOAD_BYTES if uploads else BODY_BYTES), send)
        finally:
            self._open[name] -= 1

    async def _serve_stranger(self, request: Request, send: Send) -> None:
        app, path = self._app, request.scope["path"]
        needs_key = path.startswith("/api/") or path == "/metrics"
        address = (request.client and request.client.host,)  # never equal to a user's name
        is_counted = needs_key or path == "/sign-in"
        if is_counted and (seconds := self._windows.seconds_to_wait(address, STRANGER_RATE)):
            app = _too_many("Too many requests without a valid key", seconds)
        elif needs_key:
            detail = "Send a valid key as `Authorization: Bearer KEY`"
            app = JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        await app(request.scope, _bounded(request, SIGN_IN_BYTES), send)
