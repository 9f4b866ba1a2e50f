"""Notices that a Ray node's core has died. Ray itself lets its callers wait."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from optimizer.runtime.ray_folder import ClusterLostError
from optimizer.runtime.ray_runtime import own_node, ray

_CORE = ("gcs_server", "raylet")
_WATCH_SECONDS = 0.5
_ANSWER_SECONDS = 2
_UNANSWERED = 8  # counted, not timed, so that a pause of this process is no loss


def watch(node: Any, stopping: threading.Event) -> None:
    """Returns when `stopping` is set, or raises ClusterLostError."""
    started_head = node.is_head()
    unanswered = 0
    while not stopping.wait(_WATCH_SECONDS):
        for name, process in node.dead_processes():
            if name in _CORE:
                raise _lost(node, f"its {name} ended with status {process.returncode}")
        if started_head:
            continue
        try:
            alive = node.get_gcs_client().check_alive([ray.NodeID.from_hex(node.node_id)], _ANSWER_SECONDS)
        except ray.exceptions.RayError as error:
            if (unanswered := unanswered + 1) == _UNANSWERED:
                raise _lost(node, f"its head at {node.gcs_address} does not answer") from error
        else:
            unanswered = 0
            if not all(alive):
                raise _lost(node, "its head has given up this machine's node")


@contextmanager
def watching(on_loss: Callable[[ClusterLostError], None]) -> Iterator[None]:
    """Watches the node that this process uses."""
    node, stopping = own_node(), threading.Event()

    def keep_watch() -> None:
        try:
            watch(node, stopping)
        except ClusterLostError as error:
            on_loss(error)

    watcher = threading.Thread(target=keep_watch, name="ray-watch", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopping.set()
        watcher.join()


def _lost(node: Any, cause: str) -> ClusterLostError:
    return ClusterLostError(f"Ray has stopped: {cause}. Its logs are in {node.get_logs_dir_path()}")
