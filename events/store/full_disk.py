"""After a failed write, as on a full disk, nats-server stores nothing more until it is restarted."""

import shutil
from contextlib import suppress
from pathlib import Path

_ROOM_BYTES = 2**20
_FAILED_WRITE = b"JetStream failed to store a msg"


def is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < _ROOM_BYTES


def needs_restart(server_log: Path, since: int = 0) -> bool:
    """Whether a write has failed, by the server's log from byte `since` on, and there is room again."""
    with suppress(OSError), server_log.open("rb") as file:
        file.seek(since)
        return _FAILED_WRITE in file.read() and not is_full(server_log.parent)
    return False
