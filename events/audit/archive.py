"""A log as one file of JSON lines: a header, the events and their objects, and the head hash."""

import os
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

from events.audit.verify import Verified, verify
from events.errors import DamagedLogError, StoreError
from events.schema.payloads import objects_of
from events.schema.record import NO_HASH, SealedEvent, digest, unseal
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.log import History, Log

_HEADER = b'{"format":"chainplan-log","version":1}'
_OBJECT = re.compile(rb'\{"object":"([0-9a-f]{64})","content":(.*)\}')


def _trailer(events: int, head: str) -> bytes:
    return b'{"events":%d,"head":"%s"}' % (events, head.encode())


async def _write(history: History, file: IO[bytes]) -> None:
    written: set[str] = set()
    events, head = 0, NO_HASH
    file.write(_HEADER + b"\n")
    async for record in history.records():
        for name in objects_of(record.event.fact):
            if name not in written:
                written.add(name)
                file.write(
                    b'{"object":"%s","content":%s}\n' % (name.encode(), await history.get_object(name))
                )
        file.write(record.line + b"\n")
        events, head = record.event.revision, record.hash
    file.write(_trailer(events, head) + b"\n")


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """A file that only its owner can read. It takes the path's place if the block succeeds."""
    try:
        with TemporaryDirectory(dir=path.parent, prefix=".draft-") as folder:
            (draft := Path(folder, path.name)).touch(0o600)
            yield draft
            draft.replace(path)
    except OSError as error:
        raise StoreError(f"{path} cannot be written: {error.strerror}") from error


async def export(history: History, path: Path) -> Verified:
    """The file appears only when it is on disk and has passed its check."""
    with _draft_of(path) as draft, draft.open("wb") as file:
        await _write(history, file)
        file.flush()
        os.fsync(file.fileno())
        return await verify(ExportedLog(draft))


class ExportedLog:
    """An exported log. Every byte is either hashed or compared with what must stand there."""

    def __init__(self, path: Path) -> None:
        try:
            lines = path.read_bytes().split(b"\n")
        except OSError as error:
            raise StoreError(f"{path} cannot be read: {error.strerror}") from error
        if lines[0] != _HEADER:
            raise DamagedLogError(f"{path}, line 1: not the header of a Chainplan log of this version")
        self._objects: dict[str, bytes] = {}
        self._records: list[SealedEvent] = []
        for number, line in enumerate(lines[1:-2], start=2):
            try:
                self._read(line)
            except DamagedLogError as error:
                raise DamagedLogError(f"{path}, line {number}: {error}") from error
        head = self._records[-1].hash if self._records else NO_HASH
        if lines[-2:] != [_trailer(len(self._records), head), b""]:
            raise DamagedLogError(f"{path} is cut short, or its last line does not match its events")

    def _read(self, line: bytes) -> None:
        if not (found := _OBJECT.fullmatch(line)):
            self._records.append(unseal(line, len(self._records) + 1))
        elif digest(found[2]) == found[1].decode():
            self._objects[found[1].decode()] = found[2]
        else:
            raise DamagedLogError("The object does not match its hash")

    async def records(self, after: int = 0) -> AsyncIterator[SealedEvent]:
        for record in self._records[after:]:
            yield record

    async def get_object(self, name: str) -> bytes:
        if name not in self._objects:
            raise DamagedLogError(f"The export lacks the object {name}")
        return self._objects[name]


async def restore(history: History, data_dir: Path) -> None:
    """Copy a log into a new data folder. A restore that was interrupted is taken up where it stopped."""
    records = [record async for record in history.records()]
    folder = DataFolder(data_dir)
    with folder.own() as address:
        async with connect(address) as connection:
            log = await Log.open(connection, create=True)
            present = await log.last_revision()
            if present > len(records) or (present and await log.record(present) != records[present - 1]):
                raise StoreError(f"{data_dir} holds another log; restore into a new folder")
            folder.restore_marker.touch()
            for record in records[present:]:
                for name in objects_of(record.event.fact):
                    await log.put_object(await history.get_object(name))
            await log.append_all(records[present:])
            folder.restore_marker.unlink()
