"""A data folder: who runs its cluster, and how everyone else reaches its log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
from filelock import FileLock, Timeout

from events.errors import StoreError
from events.store.private_files import write_private
from events.store.server import Address, nats_server
from events.store.streams import STREAM

_WAIT_SECONDS = 120
_logger = logging.getLogger(__name__)


class Access(NamedTuple):
    """How to reach a folder's log, and whether its agents are running."""

    address: Address
    cluster_is_up: bool


class DataFolder:
    """The files of one cluster: its log, keys and addresses, and the lock on them."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.connection_file = self.path / "connection.json"
        self.admin_key = self.path / "admin.key"  # made when a cluster is first ready
        self.agents_log = self.path / "agents.log"
        self.ray_record = self.path / "ray.path"
        self.restore_marker = self.path / "restore.unfinished"
        self._store = self.path / "store"
        self._address_file = self.path / "nats.json"
        self._joined_file = self.path / "joined.json"
        self._lock = FileLock(self.path / "lock", thread_local=False)

    @property
    def has_log(self) -> bool:
        return (self._store / "jetstream").is_dir() or self._joined_file.is_file()

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"{self.path} cannot be a data folder: {error.strerror}") from error

    def require_whole(self) -> None:
        if self.restore_marker.exists():
            raise StoreError(
                f"{self.path} holds only a part of a backup: restore it again, which goes on where it stopped"
            )

    def joined(self) -> Address | None:
        """The NATS cluster that keeps this folder's log, if the folder does not keep it itself."""
        try:
            return msgspec.json.decode(self._joined_file.read_bytes(), type=Address)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except msgspec.DecodeError as error:
            raise StoreError(f"{self._joined_file} is damaged: delete it, and give --nats-url") from error

    def join(self, address: Address) -> None:
        if any(self._store.glob(f"jetstream/*/streams/{STREAM}")):
            raise StoreError(
                f"{self.path} keeps a log of its own. To move it to {address.url}, "
                "back it up, and restore it into a new folder with --nats-url"
            )
        if address != self.joined():
            with self._sole_owner():
                write_private(self._joined_file, msgspec.json.encode(address))

    @contextmanager
    def reach(self, on_loss: Callable[[Exception], None] = _logger.error) -> Iterator[Access]:
        """The running cluster's server, or else one that runs for the length of the block."""
        if address := self._lock_or_find_cluster():
            yield Access(address, cluster_is_up=True)
            return
        try:
            self.withdraw()
            joined = self.joined()
            with nullcontext(joined) if joined else nats_server(self._store, on_loss) as address:
                yield Access(address, cluster_is_up=False)
        finally:
            self.withdraw()
            self._lock.release()

    @contextmanager
    def own(self, on_loss: Callable[[Exception], None] = _logger.error) -> Iterator[Address]:
        """The log, with the master's rights. Refused while a cluster starts or runs on the folder."""
        with self._sole_owner():
            self.withdraw()  # what a killed owner left
            with self.reach(on_loss) as access:
                yield access.address

    def announce(self, address: Address) -> None:
        """Let other commands use the owner's server instead of waiting for the folder."""
        write_private(self._address_file, msgspec.json.encode(address))

    def withdraw(self) -> None:
        self._address_file.unlink(missing_ok=True)
        self.connection_file.unlink(missing_ok=True)

    @contextmanager
    def _sole_owner(self) -> Iterator[None]:
        """Not the store's lock, which a short command may hold and an owner waits for."""
        self.create()
        lock = FileLock(self.path / "owner.lock", thread_local=False)
        if not self._acquire(lock):
            raise StoreError(f"A cluster is already running on {self.path}")
        try:
            yield
        finally:
            lock.release()

    def _lock_or_find_cluster(self) -> Address | None:
        deadline = time.monotonic() + _WAIT_SECONDS
        while not self._acquire(self._lock):
            with suppress(FileNotFoundError):
                return msgspec.json.decode(self._address_file.read_bytes(), type=Address)
            if time.monotonic() > deadline:
                raise StoreError(f"Another command has been using {self.path} for {_WAIT_SECONDS} seconds")
        return None

    def _acquire(self, lock: FileLock) -> bool:
        try:
            lock.acquire(timeout=0.1)
        except Timeout:
            return False
        except OSError as error:
            raise StoreError(f"{self.path} cannot be used: {error.strerror}") from error
        return True
