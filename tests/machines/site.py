"""A whole installation on loopback: three NATS servers, two Ray nodes and a launcher, all under TLS."""

import asyncio
import itertools
import secrets
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import psutil

from events.schema.commands import ReportRevision, Request
from events.store import bus
from events.store.connection import connect
from events.store.retry import with_retries
from events.store.server import MASTER_PASSWORD
from events.store.streams import STREAM
from gateway.client import ApiError, Client
from optimizer.runtime.processes import end
from tests.chain import RESIN
from tests.live_cluster import eventually, move
from tests.machines.commands import Command, write_chain
from tests.machines.servers import PASSWORDS, NatsCluster, certify


class Site:
    def __init__(self, folder, stack):
        self.folder, self.data, self._stack = folder, folder / "data", stack
        self.network, self.plan = write_chain(folder)
        ca, cert, key = certify(folder / "ray-tls", "127.0.0.1")
        self.ray_settings = {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_USE_TLS": 1}
        self.ray_settings |= {"RAY_TLS_CA_CERT": ca, "RAY_TLS_SERVER_CERT": cert, "RAY_TLS_SERVER_KEY": key}
        self.head = self._start("node", "--port", 0, "--cores", 1)
        self.nats = stack.enter_context(NatsCluster(folder))
        self.ray_address = self.head.ready().split()[-1]
        self.worker = self.add_worker()
        self.launcher = self.launch(self.data)
        self.launcher.ready()
        self.client = stack.enter_context(Client.from_folder(self.data))

    def _start(self, *arguments, **environment):
        return self._stack.enter_context(Command(*arguments, **self.ray_settings, **environment))

    def add_worker(self):
        worker = self._start("node", "--ray-address", self.ray_address, "--cores", 2)
        worker.ready()
        return worker

    def launch(self, data):
        _, cert, key = certify(self.folder / f"{data.name}-tls", "planner.example")
        passwords, secret = dict(PASSWORDS), self.folder / "master.password"
        secret.write_text(passwords.pop(MASTER_PASSWORD) + "\n")
        return self._start(
            *("up", "--data", data, "--port", 0, "--network", self.network, "--plan", self.plan),
            *("--ray-address", self.ray_address, "--nats-url", self.nats.url, "--nats-ca", self.nats.ca),
            *("--tls-cert", cert, "--tls-key", key),
            **passwords | {f"{MASTER_PASSWORD}_FILE": secret},
        )

    def _ask(self, question):
        async def ask():
            async with connect(self.nats.address.for_agents()) as connection:
                return await question(connection)

        return asyncio.run(ask())

    def replicas(self):
        """Once all three are up to date."""

        def settled():
            found = self._ask(
                lambda link: with_retries(lambda: link.jetstream(2).stream_info(STREAM))
            ).cluster
            return found.leader and sum(bool(peer.current) for peer in found.replicas) == 2 and found

        return eventually(settled)

    def master_process(self):
        return self._ask(lambda link: bus.ask(link, bus.MASTER, Request(ReportRevision(), "test")))["process"]

    def move_master_to_worker(self):
        """Ray starts a killed actor again on any node."""
        for _ in range(30):
            master = self.master_process()
            if not (on_head := [process for process in self.head.family() if process.pid == master]):
                return
            end(on_head)
        raise AssertionError("the master never left the head")

    def lose_worker(self):
        for process in (self.worker.process, *self.worker.family()):
            with suppress(psutil.NoSuchProcess):
                process.kill()


@contextmanager
def running_site(folder):
    with ExitStack() as stack:
        yield Site(folder, stack)


class Planner(threading.Thread):
    """Changes the plan without a pause, and repeats a change with the same id until it is answered."""

    def __init__(self, client):
        super().__init__(daemon=True)
        self._client, self._stopping = client, threading.Event()
        self.acknowledged = {}  # the revision, by the change's id
        self.times = []
        self.failure = None

    def __enter__(self):
        self._token = self._client.take_token(RESIN, ttl_seconds=3600)["token"]
        self.start()
        self.goes_on()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.join()
        assert self.failure is None
        self._client.release_token(RESIN, self._token)

    def goes_on(self):
        """Waits for a few more changes."""
        before = len(self.times)
        eventually(lambda: len(self.times) > before + 5 or self.failure)
        assert self.failure is None

    def longest_pause(self):
        return max(later - earlier for earlier, later in itertools.pairwise(self.times))

    def run(self):
        try:
            revision = self._client.plan()["revision"]
            for hour in itertools.cycle((9, 8)):
                if self._stopping.wait(0.02):
                    return
                revision = self._change(secrets.token_hex(8), hour, revision)
        except Exception as error:
            self.failure = error

    def _change(self, id, hour, base):
        while True:
            try:
                answer = self._client.change(
                    RESIN, [move("R1", hour)], token=self._token, base_revision=base, id=id
                )
            except ApiError as error:
                if error.status != 503 or self._stopping.wait(0.1):
                    raise
            else:
                self.acknowledged[id] = answer["revision"]
                self.times.append(time.monotonic())
                return answer["revision"]
