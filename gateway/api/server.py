"""Runs a cluster with its HTTP API, on a thread of its own, for the length of a `with` block."""

import asyncio
import json
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from agents.actors.agent import together
from agents.actors.tokens import hash_of, new_secret
from agents.cluster import Cluster, start_cluster
from agents.logs import log_to, relay, unless_stderr
from agents.workflows.publish import local_user
from domain.model.errors import InputError
from domain.model.network import Network
from domain.model.plan import Plan
from events.schema.commands import Note, Request
from events.schema.payloads import UserSaved
from events.store import bus
from events.store.folder import DataFolder
from events.store.private_files import write_private
from events.store.server import Address
from gateway.api.app import create_app
from gateway.api.context import ApiContext
from gateway.api.listening import Listener
from gateway.api.users import ADMINISTRATOR
from gateway.board.site import SignInLink
from gateway.tls import Identity
from optimizer.runtime.processes import signals_held, wakeful_result
from optimizer.runtime.ray_folder import ClusterLostError, ray_folder
from optimizer.runtime.ray_runtime import local_ray
from optimizer.runtime.ray_watch import watching

_STOP_SECONDS_AFTER_LOSS = 2
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunningService:
    """A running cluster, as its launcher sees it."""

    url: str
    key: str
    board_link: str  # signs in as the administrator
    resumed: bool  # the log held a plan already
    ended: "Future[None]"  # fails if the service stops by itself

    def wait(self) -> None:
        """Until a signal's handler raises, or the service stops by itself."""
        wakeful_result(self.ended)


async def _administrator_key(cluster: Cluster) -> str:
    """The same key after each restart, until its file is deleted."""
    path = cluster.folder.admin_key
    if not path.is_file() or not path.read_text().strip():
        write_private(path, new_secret().encode())
    key = path.read_text().strip()
    user = UserSaved(ADMINISTRATOR, "administrator", hash_of(key))
    if cluster.follower.state.users.get(ADMINISTRATOR) != user:
        await bus.ask(cluster.connection, bus.MASTER, Request(Note(user, replace=True), local_user()))
    return key


class _Runner:
    """Owns the thread on which Ray, the agents and the HTTP server start and stop."""

    def __init__(
        self, folder: DataFolder, first: tuple[Network, Plan] | None, ray_address: str | None
    ) -> None:
        self._folder, self._first, self._ray_address = folder, first, ray_address
        self._started: Future[RunningService] = Future()
        self._ended: Future[None] = Future()
        self._ray_is_lost = threading.Event()
        self._wanted: Future[None] = Future()  # cancelled to stop

    @contextmanager
    def running(self, address: Address, listener: Listener, scratch: Path) -> Iterator[RunningService]:
        thread = threading.Thread(
            target=self._run, args=(address, listener, scratch), name="gateway", daemon=True
        )
        try:
            with signals_held():
                thread.start()
            yield wakeful_result(self._started)
        finally:
            with signals_held():
                self._stop(thread)

    def fail(self, error: Exception) -> None:
        """The first failure is the one that is told."""
        with suppress(InvalidStateError):
            self._ended.set_exception(error)
            _logger.error("The cluster stops: %s", error)
            self._started.set_exception(error)

    def _lose_ray(self, error: ClusterLostError) -> None:
        self._ray_is_lost.set()
        self.fail(error)

    def _stop(self, thread: threading.Thread) -> None:
        self._wanted.cancel()
        while thread.is_alive() and not self._ray_is_lost.is_set():
            thread.join(0.1)
        thread.join(_STOP_SECONDS_AFTER_LOSS)  # calls to a dead Ray do not return

    def _run(self, address: Address, listener: Listener, scratch: Path) -> None:
        try:
            with (
                local_ray(self._ray_address, scratch, partial(relay, self._folder.agents_log)),
                watching(self._lose_ray),
            ):
                asyncio.run(together(self._serve(address, listener), self._until_stopped()))
        except asyncio.CancelledError:
            with suppress(InvalidStateError):
                self._ended.set_result(None)
        except Exception as error:
            self.fail(error)

    async def _until_stopped(self) -> None:
        await asyncio.wrap_future(self._wanted)

    async def _serve(self, address: Address, listener: Listener) -> None:
        async with start_cluster(self._folder, address, self._first) as cluster:
            resumed = bool(cluster.follower.state.published_at)
            await together(cluster.run(), self._serve_http(cluster, listener, resumed))

    async def _serve_http(self, cluster: Cluster, listener: Listener, resumed: bool) -> None:
        key = await _administrator_key(cluster)
        await cluster.follower.catch_up()
        api, link = await ApiContext.open(cluster), SignInLink(key)
        server = listener.server(create_app(api, link))
        self._started.set_result(
            RunningService(listener.url, key, link.at(listener.url), resumed, self._ended)
        )
        serving = asyncio.create_task(server.serve([listener.socket]))
        try:
            await asyncio.shield(serving)
        finally:
            api.closing.set()
            server.should_exit = True
            await serving


@contextmanager
def serve(
    data_dir: Path,
    first: tuple[Network, Plan] | None = None,
    host: str = "127.0.0.1",
    port: int | None = None,
    *,
    ray_address: str | None = None,
    tls: Identity | None = None,
) -> Iterator[RunningService]:
    """`first` is the network and plan of a new log. With no `port`, the default one or else any."""
    folder = DataFolder(data_dir)
    if not first and not folder.has_log:
        raise InputError(f"{data_dir} holds no plan yet: give a network with --network")
    runner = _Runner(folder, first, ray_address)
    with ExitStack() as stack:
        address = stack.enter_context(folder.own(lambda error: runner.fail(ClusterLostError(error))))
        folder.require_whole()
        listener = stack.enter_context(closing(Listener(host, port, tls)))
        stack.enter_context(log_to(unless_stderr(folder.agents_log)))
        scratch = stack.enter_context(ray_folder(folder.ray_record))
        service = stack.enter_context(runner.running(address, listener, scratch))
        stack.callback(folder.withdraw)
        folder.announce(address.for_agents())
        connection = {"url": service.url, "key": service.key, "certificate": listener.certificate}
        write_private(folder.connection_file, json.dumps({k: v for k, v in connection.items() if v}).encode())
        _logger.info("The cluster is ready at %s", service.url)
        stack.callback(_logger.info, "The cluster is stopping")
        yield service
