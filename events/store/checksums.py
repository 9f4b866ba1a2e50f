"""Checksums of the files of a data folder's nats-server.

At its start the server cuts a damaged block short at the damage, and goes on as if the rest had never been
written. So checksums are kept beside the store, and compared before the server may touch it.
"""

import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from events.errors import DamagedLogError, StoreError
from events.store.private_files import write_private

_CHECKSUMS = "checksums.json"
_STREAMS = "jetstream/*/streams"
_NOTE_SECONDS = 0.5
_LENGTH_BITS = 2**31 - 1  # a block's records each begin with their length; the top bit is a flag


class _Prefix(NamedTuple):
    """The first bytes of a file."""

    size: int = 0
    crc: int = 0


class Checksums:
    """Blocks only grow, so what was noted of one stays true however the server ends."""

    def __init__(self, store: Path) -> None:
        self._store = store
        self._file = store / _CHECKSUMS
        self._saved = self._read()
        self._noted = dict(self._saved)
        self._lock = threading.Lock()

    def _read(self) -> dict[str, _Prefix]:
        try:
            return msgspec.json.decode(self._file.read_bytes(), type=dict[str, _Prefix])
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise StoreError(f"{self._file} cannot be read: {error.strerror}") from error
        except (msgspec.DecodeError, UnicodeError) as error:
            raise self._damaged(_CHECKSUMS, "is not a list of checksums") from error

    def _damaged(self, name: str, finding: str) -> DamagedLogError:
        return DamagedLogError(
            f"The store is damaged: {self._store / name} {finding}. It has been left as it is. "
            "Restore a backup into a new folder. To save the plan from before the damage, "
            f"copy the data folder, delete {self._store.name}/{_CHECKSUMS} in the copy, "
            "and run `audit replay --at` there"
        )

    def check(self) -> None:
        """Call it before each start of the server."""
        with self._lock:
            for name, noted in self._noted.items():
                try:
                    content = (self._store / name).read_bytes()[: noted.size]
                except FileNotFoundError:
                    raise self._damaged(name, "is missing") from None
                except OSError as error:
                    raise StoreError(f"{self._store / name} cannot be read: {error.strerror}") from error
                if len(content) < noted.size:
                    raise self._damaged(name, f"has only {len(content):,} of its {noted.size:,} bytes")
                if zlib.crc32(content) != noted.crc:
                    raise self._damaged(name, "does not match its checksum")

    def note(self) -> None:
        """Take in what has been written. If that fails, as on a full disk, the last notes still hold."""
        with self._lock, suppress(OSError, StoreError):
            for path in self._store.glob(f"{_STREAMS}/*/meta.*"):
                if path.suffix in (".inf", ".sum"):  # a stream's settings, without which it is dropped
                    self._noted[self._name(path)] = _Prefix(len(text := path.read_bytes()), zlib.crc32(text))
            for path in self._store.glob(f"{_STREAMS}/*/msgs/*.blk"):
                self._note_block(path)
            if self._noted != self._saved:
                write_private(self._file, msgspec.json.encode(self._noted))
                self._saved = dict(self._noted)

    def _name(self, path: Path) -> str:
        return path.relative_to(self._store).as_posix()

    def _note_block(self, path: Path) -> None:
        name = self._name(path)
        noted = self._noted.get(name, _Prefix())
        if path.stat().st_size > noted.size:
            with path.open("rb") as file:
                file.seek(noted.size)
                added = _whole_records(file.read())
                os.fsync(file.fileno())  # so that no power cut leaves less than was noted
            self._noted[name] = _Prefix(noted.size + len(added), zlib.crc32(added, noted.crc))


def _whole_records(content: bytes) -> bytes:
    """A record that was cut short was never acknowledged, and the server is right to drop it."""
    end = 0
    while (length := int.from_bytes(content[end : end + 4], "little") & _LENGTH_BITS) > 4:
        if end + length > len(content):
            break
        end += length
    return content[:end]


@contextmanager
def keeping_checksums(store: Path) -> Iterator[Checksums]:
    """Checks the store, then keeps its checksums up to date. The server runs inside the block."""
    checksums, ended = Checksums(store), threading.Event()
    checksums.check()

    def keep() -> None:
        while not ended.wait(_NOTE_SECONDS):
            checksums.note()

    keeper = threading.Thread(target=keep, name="checksums", daemon=True)
    keeper.start()
    try:
        yield checksums
    finally:
        ended.set()
        keeper.join()
        checksums.note()
