"""A data folder: who runs its server, and how everyone else reaches it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
from filelock import FileLock, Timeout

from events.errors import StoreError
from events.server import Address, nats_server, write_private

_WAIT_SECONDS = 120


class Access(NamedTuple):
    address: Address
    cluster_is_up: bool


class DataFolder:
    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.connection_file = self.path / "connection.json"
        self.agents_log = self.path / "agents.log"
        self._store = self.path / "store"
        self._address_file = self.path / "nats.json"
        self._lock = FileLock(self.path / "lock", thread_local=False)

    @property
    def has_log(self) -> bool:
        return (self._store / "jetstream").is_dir()

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"{self.path} cannot be a data folder: {error.strerror}") from error

    @contextmanager
    def reach(self) -> Iterator[Access]:
        """The running cluster's server, or else one that runs for the length of the block."""
        if address := self._lock_or_find_cluster():
            yield Access(address, cluster_is_up=True)
            return
        try:
            self.withdraw()
            with nats_server(self._store) as address:
                yield Access(address, cluster_is_up=False)
        finally:
            self.withdraw()
            self._lock.release()

    @contextmanager
    def own(self) -> Iterator[Address]:
        """A server of the caller's own. Refused while a cluster runs on the folder."""
        self.create()
        with self.reach() as access:
            if access.cluster_is_up:
                raise StoreError(f"A cluster is already running on {self.path}")
            yield access.address

    def announce(self, address: Address) -> None:
        """Let other commands use the owner's server instead of waiting for the folder."""
        write_private(self._address_file, msgspec.json.encode(address))

    def withdraw(self) -> None:
        self._address_file.unlink(missing_ok=True)
        self.connection_file.unlink(missing_ok=True)

    def _lock_or_find_cluster(self) -> Address | None:
        deadline = time.monotonic() + _WAIT_SECONDS
        while time.monotonic() < deadline:
            try:
                self._lock.acquire(timeout=0.1)
            except Timeout:
                with suppress(FileNotFoundError):
                    return msgspec.json.decode(self._address_file.read_bytes(), type=Address)
            except OSError as error:
                raise StoreError(f"{self.path} cannot be used: {error.strerror}") from error
            else:
                return None
        raise StoreError(f"Another command has been using {self.path} for {_WAIT_SECONDS} seconds")
