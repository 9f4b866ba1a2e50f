"""The one place that imports and starts Ray, so that it contacts nothing but its own cluster.

Left alone, Ray learns its address by contacting a public resolver, listens on that address, and asks
cloud metadata services. Import `ray` from this module, never directly.
"""

import ipaddress
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from domain.model.errors import InputError
from optimizer.runtime.processes import exit_on_sigterm, signals_held
from optimizer.runtime.ray_folder import marking, ray_folder
from optimizer.runtime.ray_head import LOOPBACK, Head, listening_address

# Ray reads these on import, and its child processes inherit them.
os.environ.update(
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # Ray then takes 127.0.0.1 wherever it is not told an address
    RAY_USAGE_STATS_ENABLED="0",
    RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",  # else `uv run` uploads the folder and builds a second environment
    RAY_ENABLE_AUTO_CONNECT="0",  # else a call made before the start would start Ray with its defaults
    RAY_DISABLE_FAILURE_SIGNAL_HANDLER="1",  # else SIGTERM prints a stack trace
    SPT_NOENV="1",  # else a process that sets its title overwrites its environment, and so its mark
    RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO="0",
)
os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # else each stop prints gRPC's own remarks

import ray
from ray._private import services, utils, worker
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._raylet import GcsClient  # type: ignore[attr-defined]

__all__ = ["cluster_cores", "is_joined", "local_ray", "own_node", "ray", "ray_node", "spans_machines"]

_NODE_SETTINGS: dict[str, Any] = {
    "num_gpus": 0,
    "resources": {"TPU": 0},  # else Ray asks a metadata address whether there is one
    "include_dashboard": False,
    "object_store_memory": 512 * 2**20,
}
# A node is given up after 2 s if its ports are closed, and after 10 s if it is silent.
_HEALTH_CHECKS = {"initial_delay_ms": 1000, "period_ms": 500, "timeout_ms": 2000, "failure_threshold": 4}

# The API server asks the metadata addresses even with the dashboard off, and has no switch.
Node.start_api_server = lambda *_, **__: None  # type: ignore[method-assign]
# The autoscaler's monitor has nothing to scale, and takes a second of each start.
Node.start_monitor = lambda *_, **__: None  # type: ignore[method-assign]
# Ray's handler would end the process halfway through a start.
utils.set_sigterm_handler = lambda *_, **__: None


@contextmanager
def _starting() -> Iterator[None]:
    try:
        with signals_held():
            yield
    except InputError:
        raise
    except Exception as error:  # Ray raises plain ones
        raise InputError(f"Ray did not start: {error}") from error


def _start(folder: Path) -> None:
    # Only the nodes of a joined cluster need the process that collects actors' output.
    Node.start_log_monitor = lambda *_, **__: None  # type: ignore[method-assign]
    with marking(folder):
        ray.init(
            address="local",
            logging_level=logging.ERROR,
            log_to_driver=False,
            _node_ip_address=LOOPBACK,
            _temp_dir=str(folder),
            **_NODE_SETTINGS,
        )


def _join(head: Head) -> None:
    nodes = _client_of(head).get_all_node_info(timeout=10).values()
    here = services.find_node_ids()  # type: ignore[no-untyped-call]
    if not any(node.state == node.ALIVE and node.node_id.hex() in here for node in nodes):
        raise InputError(
            f"Ray needs a node of its cluster on this machine: start `chainplan node --ray-address {head}`"
        )
    ray.init(address=str(head), logging_level=logging.ERROR, log_to_driver=True)


def _client_of(head: Head) -> Any:
    head.reach()
    try:
        ensure_token_if_auth_enabled(create_token_if_missing=False)
        return GcsClient(address=str(head))
    except ray.exceptions.AuthenticationError as error:
        raise InputError(
            f"Ray at {head} needs its token: set RAY_AUTH_TOKEN, or name its file in RAY_AUTH_TOKEN_PATH"
        ) from error
    except ray.exceptions.RayError as error:
        raise InputError(
            f"{head} does not answer as a Ray head; are the RAY_*TLS* settings its own?"
        ) from error


@contextmanager
def local_ray(
    address: str | None = None, folder: Path | None = None, on_output: Callable[[str], None] | None = None
) -> Iterator[None]:
    """Ray for the length of the block: the cluster at `address`, or else a node of its own in `folder`.

    One that is already running is used, and left running. `on_output` gets what a joined cluster's
    actors print.
    """
    if ray.is_initialized():
        yield
        return

    def take_output(data: Any, ignore_prefix: bool) -> None:
        if on_output:
            for line in data["lines"]:
                on_output(line)

    worker.print_to_stdstream = take_output  # else Ray's notices land in the command's output
    with exit_on_sigterm(), ExitStack() as stack:
        with _starting():
            if address:
                start = partial(_join, Head.parse(address))
            else:
                start = partial(_start, folder or stack.enter_context(ray_folder()))
            stack.callback(signals_held()(ray.shutdown))
            start()
        yield


@contextmanager
def ray_node(address: str | None, host: str | None, port: int, cores: int | None) -> Iterator[Any]:
    """A node for others to use: one that joins the head at `address`, or else a head on `port`."""
    if address:
        _client_of(head := Head.parse(address))
        place: dict[str, Any] = {
            "gcs_address": str(head),
            "node_ip_address": listening_address(host or head.reach()),
        }
    else:
        place = {"gcs_server_port": port, "node_ip_address": listening_address(host or LOOPBACK, port)}
        ensure_token_if_auth_enabled(create_token_if_missing=True)
        for name, value in _HEALTH_CHECKS.items():
            os.environ.setdefault(f"RAY_health_check_{name}", str(value))
    with ray_folder() as folder:
        settings = RayParams(num_cpus=cores, temp_dir=str(folder), **place, **_NODE_SETTINGS)
        with _starting(), marking(folder):
            node = Node(settings, head=not address, shutdown_at_exit=False)
        try:
            yield node
        finally:
            node.kill_all_processes(check_alive=False, allow_graceful=True)


def own_node() -> Any:
    """The node that this process started or joined."""
    return worker._global_node


def is_joined() -> bool:
    return not own_node().is_head()


def spans_machines() -> bool:
    return not ipaddress.ip_address(own_node().node_ip_address).is_loopback


def cluster_cores() -> list[str]:
    """The node of each core, each node's first core first. Empty unless Ray has several nodes."""
    known = ray.nodes() if ray.is_initialized() else []  # type: ignore[no-untyped-call]
    nodes = [node for node in known if node["Alive"]]
    cores = [(core, node["NodeID"]) for node in nodes for core in range(int(node["Resources"].get("CPU", 0)))]
    return [node for _, node in sorted(cores)] if len(nodes) > 1 else []
