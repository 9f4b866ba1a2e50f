"""Files that hold secrets, or that other processes wait for."""

import os
from pathlib import Path

from events.errors import StoreError


def write_private(path: Path, content: bytes) -> None:
    """Write a file that only its owner can read, and that is never seen half written."""
    draft = path.with_name(path.name + ".new")
    try:
        draft.unlink(missing_ok=True)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise StoreError(f"{path} cannot be written: {error.strerror}") from error
