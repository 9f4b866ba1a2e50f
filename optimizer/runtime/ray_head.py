"""Where a Ray cluster's head listens. Ray takes minutes to find out that an address is wrong."""

import socket
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from domain.model.errors import InputError

LOOPBACK = "127.0.0.1"


class Head(NamedTuple):
    """The address of a Ray cluster's head."""

    host: str
    port: int

    @classmethod
    def parse(cls, address: str) -> Self:
        try:
            parts = urlsplit(f"//{address}")
            if parts.hostname and parts.port and not parts.path:
                return cls(parts.hostname, parts.port)
        except ValueError:
            pass
        raise InputError(
            f"--ray-address: '{address}' is not a host and a port, such as ray-head.example:6379"
        )

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def reach(self) -> str:
        """This machine's address on the way to the head."""
        try:
            with socket.create_connection(self, timeout=10) as link:
                return str(link.getsockname()[0])
        except OSError as error:
            raise InputError(f"no Ray head answers at {self}: {error.strerror or error}") from error


def listening_address(host: str, port: int = 0) -> str:
    """The host's IP address, if this machine can listen there and others can be told to connect to it."""
    try:
        with socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ) as probe:
            address = str(probe.getsockname()[0])
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from error
    if address in ("0.0.0.0", "::"):
        raise InputError(f"--host must be the address by which other nodes reach this one, not {host}")
    return address
