"""The API's socket, which is opened before the cluster starts so that a taken port is told at once."""

import socket
from contextlib import suppress

import fastapi
import uvicorn

from domain.model.errors import InputError
from gateway.tls import Identity

DEFAULT_PORT = 8750


def _bind(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f"cannot listen on {host}, port {port or 0}: {cause}") from error


class Listener:
    """The bound socket, and the HTTP server for it."""

    def __init__(self, host: str, port: int | None, tls: Identity | None) -> None:
        self._tls = tls
        self.certificate = tls.checked_certificate() if tls else None
        self.socket = _bind(host, port)
        # Accepted sockets inherit this; without it, small answers wait 40 ms for an acknowledgement.
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"{'https' if self._tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"

    def server(self, app: fastapi.FastAPI) -> uvicorn.Server:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=5,
            ssl_certfile=self._tls.certificate if self._tls else None,
            ssl_keyfile=self._tls.key if self._tls else None,
        )
        return uvicorn.Server(config)

    def close(self) -> None:
        self.socket.close()
