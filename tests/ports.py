"""Ports for servers that a test starts later, and that nothing else takes meanwhile."""

import os
import socket
from contextlib import suppress
from itertools import cycle, islice

# Below the ports that the system hands out, and a range for each of pytest's workers.
_COUNT = 500
_FIRST = 20_000 + _COUNT * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 24)
_PORTS = cycle(range(_FIRST, _FIRST + _COUNT))


def free_port():
    for port in islice(_PORTS, _COUNT):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
    raise AssertionError(f"the {_COUNT} ports from {_FIRST} are all taken")
