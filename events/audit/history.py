"""Opens a log for reading, wherever it is."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from events.audit.archive import ExportedLog
from events.errors import StoreError
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import History, Log


@asynccontextmanager
async def open_history(path: Path) -> AsyncIterator[History]:
    """An exported file, or a data folder with its cluster up or down."""
    if path.is_file():  # noqa: ASYNC240
        yield ExportedLog(path)
        return
    folder = DataFolder(path)
    if not folder.has_log:
        raise StoreError(f"{path} is neither a data folder with a log nor an exported log")
    with folder.reach() as access:
        folder.require_whole()
        async with connect(access.address) as connection:
            yield await Log.open(connection)
