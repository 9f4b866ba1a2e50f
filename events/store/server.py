"""How a log's NATS server is reached, and the one that a data folder runs for itself."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

import msgspec

from events.errors import StoreError
from events.store.checksums import Checksums, keeping_checksums
from events.store.server_process import ServerProcess, stop_leftover
from optimizer.runtime.processes import exit_on_sigterm, signals_held

MASTER_PASSWORD = "CHAINPLAN_NATS_MASTER_PASSWORD"
AGENT_PASSWORD = "CHAINPLAN_NATS_AGENT_PASSWORD"
_WATCH_SECONDS = 0.1
_RESTART_PAUSES = (0, 0.5, 1, 2, 4, 8)
_logger = logging.getLogger(__name__)


class Address(msgspec.Struct, frozen=True):
    """Whoever holds the master's password connects as the master, and can append."""

    url: str  # or several, with commas between them
    agent_password: str
    master_password: str = ""
    authority: str = ""  # the certificate itself, since other machines lack its file
    joined: bool = False  # someone else runs the servers

    def for_agents(self) -> "Address":
        return msgspec.structs.replace(self, master_password="")

    def __repr__(self) -> str:
        return f"Address({self.url})"  # tracebacks and Ray's logs must not show the passwords


class _Keeper(threading.Thread):
    """Starts the server, and again if it fails. No signal interrupts a thread, so none is left unrecorded."""

    def __init__(self, folder: Path, on_loss: Callable[[Exception], None]) -> None:
        super().__init__(name="nats-server", daemon=True)
        self._folder, self._on_loss = folder, on_loss
        # The server would read a password that starts with a digit as a number.
        self._agent, self._master = (f"p{secrets.token_hex(24)}" for _ in range(2))
        self._server = ServerProcess(folder, {AGENT_PASSWORD: self._agent, MASTER_PASSWORD: self._master})
        self.address: Future[Address] = Future()
        self.stopping = threading.Event()

    def run(self) -> None:
        try:
            stop_leftover(self._folder)
            _move_into_account(self._folder / "jetstream")
            with keeping_checksums(self._folder) as checksums:
                self._keep(checksums)
        except Exception as error:
            (self._on_loss if self.address.done() else self.address.set_exception)(error)

    def _keep(self, checksums: Checksums) -> None:
        try:
            self._server.start(self.stopping)
            url = f"nats://127.0.0.1:{self._server.port}"
            self.address.set_result(Address(url, self._agent, self._master))
            while not self.stopping.wait(_WATCH_SECONDS):
                if fault := self._server.fault():
                    _logger.warning("nats-server %s, and is started again", fault)
                    self._restart(checksums)
        finally:
            self._server.stop()

    def _restart(self, checksums: Checksums) -> None:
        for pause in _RESTART_PAUSES:
            self._server.stop()
            if self.stopping.wait(pause):
                return
            checksums.check()
            try:
                self._server.start(self.stopping)
            except (StoreError, OSError) as error:
                failure = error
            else:
                return
        raise StoreError(f"The log's server cannot be started again: {failure}")


def _move_into_account(accounts: Path) -> None:
    """A store from before there were accounts has its streams in the server's default one."""
    if (accounts / "$G" / "streams").is_dir() and not (accounts / "LOG").exists():
        (accounts / "$G").rename(accounts / "LOG")


@contextmanager
def nats_server(folder: Path, on_loss: Callable[[Exception], None] = _logger.error) -> Iterator[Address]:
    """A server on a free loopback port with fresh credentials. The caller holds the folder's lock."""
    keeper = _Keeper(folder, on_loss)
    folder.mkdir(mode=0o700, exist_ok=True)
    with exit_on_sigterm():
        try:
            with signals_held():
                keeper.start()
            yield keeper.address.result()
        finally:
            with signals_held():
                keeper.stopping.set()
                keeper.join()
