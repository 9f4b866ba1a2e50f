"""Runs a cluster with its HTTP API, on a thread of its own, for the length of a `with` block."""

import asyncio
import json
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from agents.agent import together
from agents.cluster import Cluster, start_cluster
from agents.logs import log_to
from agents.publish import local_user
from agents.tokens import hash_of, new_secret
from domain.errors import InputError
from domain.network import Network
from domain.plan import Plan
from events import bus
from events.commands import Note, Request
from events.facts import UserSaved
from events.folder import DataFolder
from events.server import Address, write_private
from gateway.api.app import create_app
from gateway.api.desk import Desk
from gateway.api.users import ADMINISTRATOR
from gateway.board.site import SignInLink
from optimizer.ray_runtime import local_ray

DEFAULT_PORT = 8750


@dataclass(frozen=True)
class Service:
    url: str
    key: str
    board_link: str  # signs in as the administrator
    resumed: bool  # the log held a plan already
    ended: "Future[None]"  # fails if the service stops by itself


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, DEFAULT_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port or 0}: {error.strerror}") from error


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


async def _administrator_key(cluster: Cluster) -> str:
    """The same key after each restart, until its file is deleted."""
    path = cluster.folder.path / "admin.key"
    if not path.is_file() or not path.read_text().strip():
        write_private(path, new_secret().encode())
    key = path.read_text().strip()
    user = UserSaved(ADMINISTRATOR, "administrator", hash_of(key))
    if cluster.follower.state.users.get(ADMINISTRATOR) != user:
        await bus.ask(cluster.connection, bus.MASTER, Request(Note(user, replace=True), local_user()))
    return key


class _Runner:
    def __init__(
        self,
        folder: DataFolder,
        address: Address,
        listener: socket.socket,
        first: tuple[Network, Plan] | None,
    ) -> None:
        self._folder, self._address, self._listener, self._first = folder, address, listener, first
        self.started: Future[Service] = Future()
        self._ended: Future[None] = Future()
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self._serve())
        self._thread = threading.Thread(target=self._run, name="gateway", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        # Ray starts here, where no signal can interrupt it halfway and leave its processes behind.
        try:
            with local_ray(), asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.get_loop().run_until_complete(self._task)
        except asyncio.CancelledError:
            self._ended.set_result(None)
        except Exception as error:
            (self._ended if self.started.done() else self.started).set_exception(error)

    async def _serve(self) -> None:
        async with start_cluster(self._folder, self._address, self._first) as cluster:
            resumed = bool(cluster.follower.state.published_at)
            await together(cluster.run(), self._serve_http(cluster, resumed))

    async def _serve_http(self, cluster: Cluster, resumed: bool) -> None:
        key = await _administrator_key(cluster)
        await cluster.follower.catch_up()
        desk, url, link = await Desk.open(cluster), _url(self._listener), SignInLink(key)
        config = uvicorn.Config(
            create_app(desk, link),
            log_config=None,
            access_log=False,
            lifespan="off",
            timeout_graceful_shutdown=5,
        )
        server = uvicorn.Server(config)
        serving = asyncio.create_task(server.serve([self._listener]))
        self.started.set_result(Service(url, key, link.at(url), resumed, self._ended))
        try:
            await asyncio.shield(serving)
        finally:
            desk.closing.set()
            server.should_exit = True
            await serving

    def stop(self) -> None:
        with suppress(RuntimeError):  # the loop has closed already
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join()


@contextmanager
def serve(
    data_dir: Path,
    first: tuple[Network, Plan] | None = None,
    host: str = "127.0.0.1",
    port: int | None = None,
) -> Iterator[Service]:
    """`first` is the network and plan of a new log. With no `port`, the default one or else any."""
    folder = DataFolder(data_dir)
    if not first and not folder.has_log:
        raise InputError(f"{data_dir} holds no plan yet: give a network with --network")
    with ExitStack() as stack:
        address = stack.enter_context(folder.own())
        listener = stack.enter_context(_listen(host, port))
        # Accepted sockets inherit this; without it, small answers wait 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        stack.enter_context(log_to(folder.agents_log))
        runner = _Runner(folder, address, listener, first)
        stack.callback(runner.stop)
        service = runner.started.result()
        folder.announce(address)
        stack.callback(folder.withdraw)
        write_private(folder.connection_file, json.dumps({"url": service.url, "key": service.key}).encode())
        yield service
