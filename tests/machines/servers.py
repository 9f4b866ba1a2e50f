"""NATS servers of a test's own, on loopback."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

import psutil
import trustme

from events.store.server import AGENT_PASSWORD, MASTER_PASSWORD, Address
from events.store.server_process import find_binary
from tests.live_cluster import eventually
from tests.machines.relay import Relay
from tests.ports import free_port

DEPLOYED = Path(__file__).resolve().parents[2] / "deploy" / "nats"
PASSWORDS = {AGENT_PASSWORD: "agentSecret41", MASTER_PASSWORD: "masterSecret42"}

_UNGUARDED = """
listen: "127.0.0.1:-1"
ports_file_dir: "."
jetstream { store_dir: "." }
mappings { "chainplan.js.>": "$JS.API.>" }
"""


@contextmanager
def unguarded(folder):
    """A server without accounts, on which anyone may do anything."""
    (folder / "unguarded.conf").write_text(_UNGUARDED)
    with subprocess.Popen([find_binary(), "-c", "unguarded.conf"], cwd=folder) as server:
        try:
            ports = folder / f"nats-server_{server.pid}.ports"
            eventually(lambda: ports.exists() and ports.read_text())
            yield Address(json.loads(ports.read_text())["nats"][0], "any", "any")
        finally:
            server.terminate()


def certify(folder, *names):
    """A new authority, and a certificate from it. Returns the files of both, and of the key."""
    folder.mkdir()
    authority = trustme.CA()
    issued = authority.issue_cert(*names)
    files = [folder / name for name in ("ca.pem", "cert.pem", "key.pem")]
    blobs = (authority.cert_pem, issued.cert_chain_pems[0], issued.private_key_pem)
    for file, blob in zip(files, blobs, strict=True):
        blob.write_to_path(file)
    return files


class NatsCluster:
    """Three servers that run deploy/nats/ as it is shipped. Their routes pass through relays."""

    def __init__(self, folder):
        self.ca, self._cert, self._key = certify(folder / "nats-tls", "127.0.0.1")
        self._folder = folder
        self._relays = {f"nats-{number}": Relay(self._may_pass) for number in range(3)}
        self._ports = {name: (free_port(), free_port()) for name in self._relays}
        self._cut_off = None
        self.servers = {}
        self.urls = {name: f"tls://127.0.0.1:{port}" for name, (port, _) in self._ports.items()}
        self.url = ",".join(self.urls.values())
        self.address = Address(self.url, *PASSWORDS.values(), self.ca.read_text(), joined=True)

    def __enter__(self):
        for name, relay in self._relays.items():
            relay.forward_to(self._ports[name][1])
            self.start(name)
        return self

    def __exit__(self, *_):
        for name in list(self.servers):
            self.kill(name)
        for relay in self._relays.values():
            relay.close()

    def start(self, name):
        settings = {
            "NAME": name,
            "STORE": str(self._folder / name),
            "LISTEN": f"127.0.0.1:{self._ports[name][0]}",
            "ROUTE_LISTEN": f"127.0.0.1:{self._ports[name][1]}",
            "ROUTE": f"127.0.0.1:{self._relays[name].port}",
            "ROUTES": [f"tls://127.0.0.1:{relay.port}" for relay in self._relays.values()],
            "CERT": str(self._cert),
            "KEY": str(self._key),
            "CA": str(self.ca),
        }
        environment = {f"CHAINPLAN_NATS_{key}": json.dumps(value) for key, value in settings.items()}
        log = self._folder / f"{name}.log"
        with log.open("w") as output:
            self.servers[name] = server = psutil.Popen(
                [find_binary(), "-c", DEPLOYED / "cluster.conf"], env=environment | PASSWORDS, stderr=output
            )
        eventually(lambda: "Server is ready" in log.read_text() or server.poll() is not None)
        assert server.poll() is None, log.read_text()

    def kill(self, name):
        server = self.servers.pop(name)
        server.kill()
        server.wait()

    @contextmanager
    def cut_off(self, name):
        """Nothing passes between this server and the others, and no one is told. Its clients stay."""
        self._callers = {}  # by port: whether it is this server that calls
        self._cut_off = name
        try:
            yield
        finally:
            self._cut_off = None

    def _may_pass(self, relay, caller_port):
        if (name := self._cut_off) is None:
            return True
        if caller_port not in self._callers:
            links = self.servers[name].net_connections()
            self._callers[caller_port] = any(link.laddr.port == caller_port for link in links)
        return relay is not self._relays[name] and not self._callers[caller_port]
