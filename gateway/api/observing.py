"""Counts and logs each request."""

import logging
import time
from http import HTTPMethod

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.api.metrics import Traffic

_logger = logging.getLogger(__name__)


def _level(method: str, status: int, user: str | None) -> int:
    """At the usual level, neither readers nor a flood of refused requests can fill the disk."""
    if user is None or status == 429:
        return logging.DEBUG
    if status >= 500:
        return logging.ERROR
    return logging.DEBUG if method == "GET" else logging.INFO


class Observer:
    """ASGI middleware for the metrics and the request log."""

    def __init__(self, app: ASGIApp, traffic: Traffic) -> None:
        self._app, self._traffic = app, traffic

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, answered = time.perf_counter(), False

        async def observe(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                self._note(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            await self._app(scope, receive, observe)
        except Exception:
            if not answered:
                self._note(scope, 500, time.perf_counter() - began)
            raise

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "path_format", "none").removeprefix("/api")
        self._traffic.count(method, route, status, seconds)
        caller = scope.get("state", {}).get("caller")
        user = caller.name if caller else None
        fields = {"method": method, "path": scope["path"], "status": status, "user": user}
        _logger.log(
            _level(method, status, user), "request", extra={"fields": fields | {"seconds": round(seconds, 4)}}
        )
